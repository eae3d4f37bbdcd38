//! Labels that are known, as a prior that allows their nodes no other block.

use std::sync::Arc;

use crate::data::{Network, Shape};
use crate::infer::em::{LabelPrior, State};
use crate::limits::MOST_SWEEPS;
use crate::model::pairs::Memberships;
use crate::numeric::{add_scaled, scalars_mut, Lane, Table};
use crate::score::matching;

/// What each step of a diffusion keeps of a node's own values.
const RESTART: f64 = 0.1;

#[derive(Clone)]
pub struct KnownLabels {
    sets: Shape,
    /// See `LabelPrior::known`.
    labels: Arc<[Option<usize>]>,
    /// The fewest blocks that hold them; 0 for a set that has none.
    pub least: Shape,
    /// That of the last M-step.
    shape: Shape,
}

impl KnownLabels {
    pub fn new(sets: &Shape, labels: &[Option<usize>]) -> KnownLabels {
        let least = sets
            .map(|set, _| labels[sets.range(set)].iter().flatten().max().map_or(0, |it| it + 1));
        KnownLabels { sets: sets.clone(), labels: labels.into(), least, shape: Shape::default() }
    }

    /// The search passes through shapes that are too small for a set's labels. That set is then free.
    pub fn block(&self, node: usize, shape: &Shape) -> Option<usize> {
        let (label, set) = (self.labels[node]?, self.sets.set_of(node));
        (shape.count(set) >= self.least.count(set)).then(|| shape.range(set).start + label)
    }

    /// Each node's shares of the known labels that reach it. Blocks that none has get an even share.
    pub fn propagated(&self, networks: &[&Network], shape: &Shape) -> Table {
        let seeds = Table::from_rows(self.labels.len(), shape.total(), |node, row| {
            self.block(node, shape).into_iter().for_each(|block| row[block] = 1.0)
        });
        let reached = diffused(networks, &seeds);
        Table::from_rows(seeds.rows(), seeds.columns(), |node, row| {
            let own = shape.range(self.sets.set_of(node));
            let total =
                reached.values(node)[own.clone()].iter().sum::<f64>() + 1e-9 * own.len() as f64;
            own.for_each(|block| row[block] = (reached[(node, block)] + 1e-9) / total);
        })
    }
}

/// The rows, spread over the edges of all these networks by personalised PageRank (Zhou et al. 2004).
pub fn diffused(networks: &[&Network], own: &Table) -> Table {
    let degree = |node: usize| 1 + networks.iter().map(|it| it.degree(node)).sum::<usize>();
    let weights = Vec::from_iter((0..own.rows()).map(|node| (degree(node) as f64).sqrt().recip()));
    (0..MOST_SWEEPS).fold(own.clone(), |last, _| {
        crate::task::checkpoint();
        let mut next = Table::zeros(own.rows(), own.columns());
        next.update_rows(|node, row| {
            let weight = (1.0 - RESTART) * weights[node];
            let partners =
                networks.iter().flat_map(|it| it.sides()).flat_map(|side| side.edges.of(node));
            let near = partners.map(|&it| it as usize).chain([node]);
            near.for_each(|it| last.add_row(it, weight * weights[it], row));
            add_scaled(row, own.row(node), RESTART);
        });
        next
    })
}

impl LabelPrior for KnownLabels {
    fn maximise(&mut self, state: &State, _: &[Box<dyn LabelPrior>], _: f64) {
        self.shape = state.shape().clone();
    }

    /// The proportions have already charged for them, as for any labels.
    fn value(&self) -> f64 {
        0.0
    }

    fn add_scores(&self, node: usize, scores: &mut [Lane]) {
        let Some(own) = self.block(node, &self.shape) else { return };
        let others = scalars_mut(scores).iter_mut().enumerate().filter(|it| it.0 != own);
        others.for_each(|(_, score)| *score -= 1e200);
    }

    fn copied(&self) -> Box<dyn LabelPrior> {
        Box::new(self.clone())
    }

    fn known(&self) -> Option<&[Option<usize>]> {
        Some(&self.labels)
    }

    /// The blocks are first numbered to agree with the known labels, so any start can serve.
    fn allowed(&self, tau: Memberships) -> Memberships {
        let (shape, labels) = (&tau.shape, tau.labels());
        let both =
            (0..labels.len()).filter_map(|node| Some((labels[node], self.block(node, shape)?)));
        let (found, known): (Vec<_>, Vec<_>) = both.unzip();
        let numbers = matching(&found, &known, shape, &[]);
        Memberships::from_rows(shape.clone(), labels.len(), |node, row| {
            match self.block(node, shape) {
                Some(block) => row[block] = 1.0,
                None => tau.for_each(node, |block, share| row[numbers[block]] = share),
            }
        })
    }
}
