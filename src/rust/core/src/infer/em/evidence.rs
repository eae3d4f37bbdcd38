//! The evidence of a fit: its bound with the rates and the block proportions integrated out.
//!
//! It is the bound less an Occam factor for each parameter, the gap between the likelihood's
//! maximum and its mean under the prior. For missSBM's plain model that is exactly the ILvb of Latouche,
//! Birmelé and Ambroise (2012). With covariates, and under the double-standard and degree designs,
//! the factors of the plain model stand in for integrals that have no closed form.

use super::Fit;
use crate::model::labels::proportions::label_occam_factor;
use crate::model::law::flat_occam_factor;
use crate::model::pairs::{REST, TOTAL};
use crate::model::prior::{each_once, Counts, Tree, NEXT_TO_NONE};
use crate::numeric::Table;

impl Fit<'_> {
    /// Node effects count as known: `offset::effects` charges for them.
    pub fn evidence(&self) -> f64 {
        self.evidence_and_tree().0
    }

    /// The tree is the best that was found for these memberships.
    pub fn evidence_and_tree(&self) -> (f64, Tree) {
        self.evidence_with(|tree, counts| match tree.levels.is_empty() {
            true => Tree::grown(counts),
            false => tree.refined(counts),
        })
    }

    /// What the evidence charges for a block on average, under the fit's tree as it is.
    pub fn block_cost(&self) -> f64 {
        (self.bound - self.evidence_with(|tree, _| tree).0) / self.blocks() as f64
    }

    fn evidence_with(&self, tree_for: impl Fn(Tree, &Counts) -> Tree) -> (f64, Tree) {
        let (state, mut of_events) = (&self.state, Vec::new());
        // Under the nested prior, a number of blocks is a limit. Those that stay empty are no part of
        // the model, and cost only enough to lose a tie.
        let counted =
            |&block: &usize| !state.statistics().nested || state.sizes()[block] > NEXT_TO_NONE;
        let used: Vec<usize> = (0..self.blocks()).filter(counted).collect();
        let sets = state.shape().owners();
        let of_set = |set: usize| {
            let own = used.iter().filter(|&&block| sets[block] == set);
            label_occam_factor(&own.map(|&block| state.sizes()[block]).collect::<Vec<_>>())
        };
        let mut evidence = self.bound - state.shape().sets().map(of_set).sum::<f64>();
        evidence -= ((1 + self.blocks() - used.len()) as f64).ln();
        for (term, tally) in self.likelihood.terms.iter().zip(state.tallies()) {
            let (statistics, law) = (tally.statistics(), term.law());
            let power = statistics.composite.power;
            evidence -= power * term.own_occam_factor(state, statistics);
            if !statistics.nested {
                let counts = [TOTAL, REST].map(|at| &tally.counts()[at]);
                evidence -= flat_occam_factor(statistics.network, state.shape(), counts);
                continue;
            }
            let cells = tally.cells();
            let once =
                cells.each_ref().map(|table| each_once(table, statistics.network.directed()));
            evidence += power
                * (law.family_gain(&once) - law.occam_factor(once.each_ref().map(Table::lanes)));
            if law.nature().counts_events {
                of_events.push(Counts::of_term(cells, statistics, state.shape()).among(&used));
            }
        }
        let tree = if of_events.is_empty() {
            Tree::default()
        } else {
            tree_for(self.tree.following(&used), &Counts::pooled(&of_events))
        };
        // An empty block takes the place in the tree of the nearest one of its mode.
        let like = |block: usize| {
            let apart = |at: usize| (sets[used[at]] != sets[block], used[at].abs_diff(block));
            (0..used.len()).min_by_key(|&at| apart(at)).expect("a block with a node")
        };
        let places: Vec<usize> = (0..self.blocks()).map(like).collect();
        (evidence + tree.shared_log_prior(&of_events), tree.following(&places))
    }

    /// A term's means, for a typical pair if there are covariates. Under the nested prior, those of
    /// thin cells are drawn towards their groups'.
    pub fn means(&self, term: usize, tree: &Tree) -> Table {
        let (tally, own) = (&self.state.tallies()[term], &self.likelihood.terms[term]);
        let statistics = tally.statistics();
        let (mut means, law) = (self.maxima[term].connectivity.clone(), own.law());
        if statistics.nested && law.nature().counts_events {
            let mut counts = Counts::of_term(tally.cells(), statistics, self.shape());
            if let Some(non_edges) = own.typical_non_edges() {
                let weight = statistics.composite.weight;
                counts.pairs = counts.totals.zip(non_edges, |edges, rest| edges + rest * weight);
            }
            let [totals, pairs] = tree.shrunk_cells(counts, statistics.binary);
            means =
                Table::from_fn(self.blocks(), self.blocks(), |a, b| match pairs[(a, b)] > 1e-6 {
                    true => (totals[(a, b)] / pairs[(a, b)]).max(f64::EPSILON),
                    false => means[(a, b)],
                });
        }
        means
    }
}
