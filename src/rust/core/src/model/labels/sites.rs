//! Proportions that differ by site. They have a Dirichlet law around the overall ones, whose concentration is
//! learnt, so sites that are alike pay nothing for the freedom.

use libm::lgamma;

use crate::data::Relation;
use crate::infer::em::{LabelPrior, State};
use crate::numeric::{Lane, Table};

/// The range of the concentration, in nodes.
const CONCENTRATIONS: [f64; 2] = [0.25, 1e6];

#[derive(Clone)]
pub struct SiteProportions {
    relation: Relation,
    /// By set.
    concentrations: Vec<f64>,
    /// By site, the logarithms of its proportions over the overall ones.
    scores: Table,
    value: f64,
}

impl SiteProportions {
    pub fn new(relation: &Relation) -> SiteProportions {
        let usual = |set| (relation.sets.count(set) / relation.site_count()) as f64;
        let concentrations = relation.sets.sets().map(usual).collect();
        SiteProportions {
            relation: relation.clone(),
            concentrations,
            scores: Table::zeros(0, 0),
            value: 0.0,
        }
    }
}

impl LabelPrior for SiteProportions {
    fn maximise(&mut self, state: &State, _: &[Box<dyn LabelPrior>], _: f64) {
        let (relation, shares) = (&self.relation, state.proportions());
        let mut sizes = Table::zeros(relation.site_count(), state.blocks());
        for node in 0..relation.sets.total() {
            let site = relation.site_of(node).expect("a site");
            state.memberships().add_row(node, 1.0, sizes.row_mut(site));
        }
        (self.scores, self.value) = (Table::zeros(sizes.rows(), sizes.columns()), 0.0);
        for (set, concentration) in self.concentrations.iter_mut().enumerate() {
            let blocks = || state.shape().range(set).filter(|&block| shares[block] > 1e-12);
            let nodes = |site: usize| relation.span(site, set).1 as f64;
            // The gain of the Dirichlet-multinomial law over the multinomial one.
            let gain = |all: f64| {
                let rising = |start: f64, steps: f64| {
                    lgamma(start + steps) - lgamma(start) - steps * start.ln()
                };
                let of_blocks = |site| {
                    blocks().map(|it| rising(all * shares[it], sizes[(site, it)])).sum::<f64>()
                };
                (0..sizes.rows())
                    .map(|site| of_blocks(site) - rising(all, nodes(site)))
                    .sum::<f64>()
            };
            let mut best = gain(*concentration);
            for factor in [2.0, 0.5] {
                while (CONCENTRATIONS[0]..CONCENTRATIONS[1]).contains(&(*concentration * factor)) {
                    let Some(better) = Some(gain(*concentration * factor)).filter(|&it| it > best)
                    else {
                        break;
                    };
                    (best, *concentration) = (better, *concentration * factor);
                }
            }
            self.value += best;
            for (site, block) in
                (0..sizes.rows()).flat_map(|site| blocks().map(move |it| (site, it)))
            {
                let ratio = (*concentration + sizes[(site, block)] / shares[block])
                    / (*concentration + nodes(site));
                self.scores[(site, block)] = ratio.ln();
            }
        }
    }

    fn value(&self) -> f64 {
        self.value
    }

    fn add_scores(&self, node: usize, scores: &mut [Lane]) {
        self.relation.site_of(node).inspect(|&site| self.scores.add_row(site, 1.0, scores));
    }

    fn copied(&self) -> Box<dyn LabelPrior> {
        Box::new(self.clone())
    }
}
