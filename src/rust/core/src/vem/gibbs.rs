//! Gibbs sampling of a block model of edges or counts.
//!
//! Averaging over sampled partitions predicts better than any one optimum does. A chain is EM with
//! draws in place of its two steps, so it runs on the same state and the same scores.

use rand_distr::{Distribution, Gamma};

use super::{Expectation, Likelihood, Maximum, State};
use crate::law::{weights_of, Law};
use crate::nested::Tree;
use crate::numeric::{Random, Table};
use crate::pairs::{Shape, Statistics};

pub struct Chain<'a, L: Law> {
    state: State<'a>,
    law: L,
    tree: Tree,
    sweeps: usize,
}

fn gamma(shape: f64, random: &mut Random) -> f64 {
    Gamma::new(shape, 1.0).map_or(0.0, |law| law.sample(random)).max(1e-12)
}

impl<'a, L: Law> Chain<'a, L> {
    pub fn new(statistics: &Statistics<'a>, shape: Shape, labels: &[usize]) -> Chain<'a, L> {
        let tau = Table::indicators(labels, shape[0] + shape[1]);
        let state = State::new(statistics.with_shape(shape), tau);
        Chain { state, law: L::new(statistics), tree: Tree::default(), sweeps: 0 }
    }

    /// The means under the nested prior. `noise` gives a factor for each statistic from its size.
    fn means_with(&self, mut noise: impl FnMut(f64) -> f64) -> Table {
        let (counts, blocks) = (self.state.nested_counts(0, &self.law), self.state.blocks());
        let [totals, pairs] = self.tree.shrunk_cells(self.tree.best_variant(&counts), L::BINARY);
        let sum = |table: &Table| table.lanes().iter().map(|lane| lane.sum()).sum::<f64>() + 0.5;
        let (overall, mut means) =
            (sum(&totals) / (sum(&pairs) + 0.5), Table::zeros(blocks, blocks));
        for (a, b) in self.state.block_pairs() {
            let (seen, all) = (counts.totals[(a, b)], counts.pairs[(a, b)]);
            let mean = if all > 1e-6 { totals[(a, b)] / pairs[(a, b)] } else { overall };
            let drawn = mean.max(1e-12) * noise(seen);
            means[(a, b)] = match L::BINARY {
                true => crate::numeric::clip(drawn / (drawn + (1.0 - mean) * noise(all - seen))),
                false => drawn,
            };
            if !counts.directed {
                means[(b, a)] = means[(a, b)];
            }
        }
        means
    }

    /// Draws the means and the proportions, then every label. The tree follows the labels now and then.
    pub fn sweep(&mut self, random: &mut Random) {
        if self.sweeps == 0 || self.sweeps >= 8 && self.sweeps.is_power_of_two() {
            self.tree = Tree::grown(&self.state.nested_counts(0, &self.law));
        }
        self.sweeps += 1;
        // The prior of a mean is exponential, so its posterior is a Gamma law of this shape.
        let means = self.means_with(|count| gamma(count + 1.0, random) / (count + 1.0));
        let [of_total, of_rest] = weights_of(&self.law, &means);
        let weights = [Some(of_total), Some(of_rest), None];
        let drawn = Maximum::from_weights(self.state.network, self.state.counts(), means, weights);
        let sizes = self.state.sizes().iter();
        let proportions: Vec<f64> = sizes.map(|size| gamma(size + 1.0, random)).collect();
        let likelihood = Likelihood::new(vec![Box::new(self.law.clone())]);
        Expectation::with_proportions(&self.state, &likelihood, &[drawn], &proportions)
            .draw(&mut self.state, random);
    }

    pub fn labels(&self) -> Vec<usize> {
        self.state.tau().labels()
    }

    /// The posterior means given the labels, by sender's block and then receiver's.
    pub fn means(&self) -> Table {
        self.means_with(|_| 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::law::Bernoulli;
    use crate::numeric::random_for;
    use crate::testing::{assert_near, Dense};

    /// The chain's weights have the planted rates to within a few percent, so a node's share of the
    /// samples should be near its exact chance given those rates and the others' planted blocks.
    #[test]
    fn a_node_visits_each_block_as_often_as_its_pairs_say() {
        let rates: [&[f64]; 2] = [&[0.6, 0.2], &[0.2, 0.6]];
        let planted = Dense::planted(200, false, &rates, |_, _, _| 1.0, 1);
        // Node 0 is seen with two nodes only: an edge with one of block 0, and none with one of block 1.
        let dense = Dense::new(200, false, |i, j| match (i.min(j), i.max(j)) {
            (0, 2) => Some(true),
            (0, 3) => Some(false),
            (0, _) => None,
            _ => planted.cells[i][j],
        });
        let (network, labels) = (dense.network(), (0..200).map(|i| i % 2).collect::<Vec<_>>());
        let mut chain = Chain::<Bernoulli>::new(&(&network).into(), [0, 2], &labels);
        let mut random = random_for(1, 0);
        let visits = (0..1500).filter(|_| {
            chain.sweep(&mut random);
            chain.labels()[0] == 0
        });
        let exact = 0.6 * 0.8 / (0.6 * 0.8 + 0.2 * 0.4);
        assert_near(visits.count() as f64 / 1500.0, exact, 0.03);
        assert_near(chain.means()[(0, 1)], 0.2, 0.02);
    }
}
