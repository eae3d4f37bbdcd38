//! Gibbs sampling of a block model, with or without degree correction.
//!
//! Averaging over sampled partitions predicts better than any one optimum does. Labels are hard,
//! so a move changes one number for each partner.

use rand::Rng;

use super::prior::{gamma, Counts, Prior};
use crate::network::{Mask, Network};
use crate::numeric::{scalars, scalars_mut, vectorised, Lane, Random, Table};

/// How much more than the average each node sends (side 0) and receives.
pub fn propensities(network: &Network) -> Vec<Vec<f64>> {
    let of_side = |side: usize| {
        let count = |node: usize| {
            let partners = network.nodes() - 1 - network.missing_degree(side, node);
            (network.sides()[side].edges.of(node).len() as f64, partners as f64 * network.density())
        };
        let counts: Vec<(f64, f64)> = (0..network.nodes()).map(count).collect();
        // Degrees are shrunk by as much as chance explains of their spread.
        let excess: f64 =
            counts.iter().map(|(seen, expected)| (seen - expected).powi(2) - expected).sum();
        let scale: f64 = counts.iter().map(|(_, expected)| expected * expected).sum();
        let worth = (scale / excess.max(1e-9)).clamp(0.3, 1e4);
        counts.iter().map(|(seen, expected)| (seen + worth) / (expected + worth)).collect()
    };
    (0..network.sides().len()).map(of_side).collect()
}

/// What each node sees of each block on one side.
struct Tallies {
    edges: Table,
    /// The propensities of the listed partners, with the edges' if the observed pairs are listed.
    listed: Table,
    /// The propensities of all possible partners, and of the hidden ones.
    totals: [Vec<Lane>; 2],
}

pub struct Sampler<'a> {
    network: &'a Network,
    propensities: Option<&'a [Vec<f64>]>,
    labels: Vec<u8>,
    sizes: Vec<f64>,
    tallies: Vec<Tallies>,
    /// For pairs of different blocks, and for the inside of blocks.
    priors: [Prior; 2],
    sweeps: usize,
}

impl<'a> Sampler<'a> {
    pub fn new(
        network: &'a Network,
        propensities: Option<&'a [Vec<f64>]>,
        labels: &[usize],
        blocks: usize,
    ) -> Sampler<'a> {
        let empty = || Table::zeros(network.nodes(), blocks);
        let tally = |_| {
            let edges = empty();
            Tallies { totals: [edges.zero_row(), edges.zero_row()], edges, listed: empty() }
        };
        let mut sampler = Sampler {
            network,
            propensities,
            labels: labels.iter().map(|&label| label as u8).collect(),
            sizes: vec![0.0; blocks],
            tallies: network.sides().iter().map(tally).collect(),
            priors: [Prior::vague(false, &[]); 2],
            sweeps: 0,
        };
        labels.iter().enumerate().for_each(|(node, &label)| sampler.tally(node, label, 1.0));
        sampler.priors = sampler
            .grouped(&sampler.counts())
            .map(|cells| Prior::vague(propensities.is_some(), &cells));
        sampler
    }

    #[inline(always)]
    fn propensity(&self, side: usize, node: usize) -> f64 {
        self.propensities.map_or(1.0, |by_side| by_side[side][node])
    }

    /// Adds the node to a block, or with a sign of −1 takes it out.
    fn tally(&mut self, node: usize, block: usize, sign: f64) {
        crate::task::checkpoint();
        self.sizes[block] += sign;
        for (index, side) in self.network.sides().iter().enumerate() {
            let weight = sign * self.propensity(index, node);
            let Tallies { edges, listed, totals } = &mut self.tallies[self.network.opposite(index)];
            edges.add_to_column(side.edges.of(node), block, sign);
            listed.add_to_column(side.listed.of(node), block, weight);
            if *self.network.mask() == Mask::NonEdgesListed {
                listed.add_to_column(side.edges.of(node), block, weight);
            }
            scalars_mut(&mut totals[0])[block] += weight;
            scalars_mut(&mut totals[1])[block] +=
                weight * f64::from(self.network.is_hidden(index, node));
        }
    }

    /// The node's observed pairs with each block, weighted by both ends.
    #[inline(always)]
    fn observed(&self, side: usize, node: usize, row: &mut [Lane]) {
        let Tallies { listed, totals, .. } = &self.tallies[side];
        let (own, hidden) = (self.propensity(side, node), self.network.is_hidden(side, node));
        let direct = *self.network.mask() == Mask::NonEdgesListed;
        for (lane, (cell, &listed)) in row.iter_mut().zip(listed.row(node)).enumerate() {
            *cell = if direct {
                listed
            } else {
                totals[0][lane] - if hidden { totals[1][lane] } else { listed }
            } * own;
        }
        let counts_itself = !(hidden && self.network.is_hidden(self.network.opposite(side), node));
        if !direct && counts_itself {
            scalars_mut(row)[self.labels[node] as usize] -=
                own * self.propensity(self.network.opposite(side), node);
        }
    }

    /// Edges and observed pairs for each ordered pair of blocks.
    fn counts(&self) -> [Table; 2] {
        let mut counts = [(); 2].map(|()| Table::zeros(self.sizes.len(), self.sizes.len()));
        let mut observed = counts[0].zero_row();
        vectorised(
            #[inline(always)]
            || {
                for (node, &label) in self.labels.iter().enumerate() {
                    self.observed(0, node, &mut observed);
                    for (table, row) in
                        counts.iter_mut().zip([self.tallies[0].edges.row(node), &observed])
                    {
                        table
                            .row_mut(label as usize)
                            .iter_mut()
                            .zip(row)
                            .for_each(|(sum, lane)| *sum += *lane);
                    }
                }
            },
        );
        counts
    }

    fn cell(&self, counts: &[Table; 2], a: usize, b: usize) -> Counts {
        let share = if a == b { self.network.pair_weight() } else { 1.0 };
        counts.each_ref().map(|table| share * table[(a, b)].max(0.0))
    }

    /// Every pair of blocks once.
    fn cells(&self) -> impl Iterator<Item = (usize, usize)> {
        let (blocks, directed) = (self.sizes.len(), self.network.directed());
        (0..blocks).flat_map(move |a| (if directed { 0 } else { a }..blocks).map(move |b| (a, b)))
    }

    /// The block pairs with data, under each of the two priors.
    fn grouped(&self, counts: &[Table; 2]) -> [Vec<Counts>; 2] {
        [false, true].map(|inside| {
            let cells = self
                .cells()
                .filter(|(a, b)| (a == b) == inside)
                .map(|(a, b)| self.cell(counts, a, b));
            cells.filter(|cell| cell[1] > 1e-6).collect()
        })
    }

    /// Draws the priors, the rates and the proportions, then every label.
    pub fn sweep(&mut self, random: &mut Random) {
        let (counts, blocks) = (self.counts(), self.sizes.len());
        if self.sweeps % 2 == 0 {
            let groups = self.grouped(&counts);
            self.priors
                .iter_mut()
                .zip(&groups)
                .for_each(|(prior, cells)| prior.update(cells, random));
        }
        self.sweeps += 1;
        // By side, then for edges and observed pairs: a row for each partner's block.
        let mut weights = [(); 2].map(|()| [(); 2].map(|()| Table::zeros(blocks, blocks)));
        for (a, b) in self.cells() {
            let drawn =
                self.priors[usize::from(a == b)].draw_weights(self.cell(&counts, a, b), random);
            for (value, weight) in drawn.into_iter().enumerate() {
                weights[0][value][(b, a)] = weight;
                weights[self.network.opposite(0)][value][(a, b)] = weight;
            }
        }
        let mut log_proportions = vec![Lane::splat(-1e200); counts[0].width()];
        for (log, size) in scalars_mut(&mut log_proportions).iter_mut().zip(&self.sizes) {
            *log = gamma(size + 1.0, random).ln();
        }
        let (mut scores, mut observed) = (log_proportions.clone(), log_proportions.clone());
        vectorised(
            #[inline(always)]
            || {
                for node in 0..self.labels.len() {
                    scores.copy_from_slice(&log_proportions);
                    for (side, [of_edges, of_observed]) in
                        weights[..self.tallies.len()].iter().enumerate()
                    {
                        self.observed(side, node, &mut observed);
                        let partners = self.network.sides()[side].edges.of(node);
                        if partners.len() < blocks {
                            for &partner in partners {
                                let row = of_edges.row(self.labels[partner as usize].into());
                                scores
                                    .iter_mut()
                                    .zip(row)
                                    .for_each(|(score, lane)| *score += *lane);
                            }
                        } else {
                            of_edges
                                .add_weighted_rows(self.tallies[side].edges.row(node), &mut scores);
                        }
                        of_observed.add_weighted_rows(&observed, &mut scores);
                    }
                    let (old, new) =
                        (self.labels[node] as usize, draw(&mut scores, blocks, random));
                    if new != old {
                        self.tally(node, old, -1.0);
                        self.tally(node, new, 1.0);
                        self.labels[node] = new as u8;
                    }
                }
            },
        );
        crate::task::checkpoint();
    }

    pub fn labels(&self) -> &[u8] {
        &self.labels
    }

    /// The posterior mean rates given the labels, by sender's block and then receiver's.
    pub fn rates(&self) -> Vec<f64> {
        let (counts, blocks) = (self.counts(), self.sizes.len());
        let rate = |cell: usize| {
            let (a, b) = (cell / blocks, cell % blocks);
            let (a, b) = if self.network.directed() { (a, b) } else { (a.min(b), a.max(b)) };
            self.priors[usize::from(a == b)].mean(self.cell(&counts, a, b))
        };
        (0..blocks * blocks).map(rate).collect()
    }
}

/// A block drawn with probability proportional to the exponential of its score.
#[inline(always)]
fn draw(scores: &mut [Lane], blocks: usize, random: &mut Random) -> usize {
    let mut top = scores[0];
    for score in scores.iter() {
        top = top.max(*score);
    }
    let (top, mut total) = (Lane::splat(top.largest()), Lane::ZERO);
    for score in scores.iter_mut() {
        *score = (*score - top).exp();
        total += *score;
    }
    let mut left = random.random::<f64>() * total.sum();
    let drawn = scalars(scores)[..blocks].iter().position(|chance| {
        left -= chance;
        left < 0.0
    });
    drawn.unwrap_or(blocks - 1)
}
