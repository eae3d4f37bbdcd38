//! Low-rank factors of the observed scores, drawn by Gibbs sampling.
//!
//! A cell is the product of its two ends' factors, plus normal noise whose precision is the product
//! of theirs. The first two factors are an end's own effect, and a 1 that meets the other's.

use std::iter::zip;
use std::ops::Range;

use ndarray::Array1;
use rand::Rng;
use rand_distr::{Exp1, Gamma, StandardNormal};

use crate::data::Network;
use crate::numeric::{add_scaled, dot, random_for, scalars, scalars_mut, vectorised};
use crate::numeric::{Lane, Random, Table, LANES};
use crate::parallel;
use crate::ranking::Bilinear;
use crate::task;

/// The priors on a node's two precisions are worth this many observations; that on its noise, at least.
/// With fewer, one outlying count can take its node's whole fit.
const PRIOR_COUNTS: [f64; 2] = [8.0, 20.0];

/// A draw overshoots its mean by this share of the way there (Adler's overrelaxation), so chains move faster.
const OVERSHOOT: f64 = 0.5;

#[derive(Clone, Copy)]
struct Precisions {
    noise: f64,
    factors: f64,
    /// Of a prediction, which is in doubt for both.
    prediction: f64,
}

/// The senders or the receivers. Tables have a row for every node, with zeros for those that are no such end.
struct End {
    index: usize,
    nodes: Range<usize>,
    factors: Table,
    of_nodes: Vec<Precisions>,
    /// A factor that the data do not need gets a high precision.
    of_factors: Vec<f64>,
    /// The factors' prior means are a regression on these, with a ridge for each.
    features: Table,
    slopes: Table,
    ridges: Vec<f64>,
}

/// Draws a precision, given a sum of so many squares.
fn precision(count: f64, squares: f64, random: &mut Random) -> f64 {
    random.sample(Gamma::new(0.5 * count, 2.0 / squares).expect("a positive shape and scale"))
}

/// The step to a draw from a normal law, given its precision and the gradient of its logarithm here.
#[inline(always)]
fn step(gradient: f64, precision: f64, random: &mut Random) -> f64 {
    let noise = random.sample::<f64, _>(StandardNormal) * (1.0 - OVERSHOOT.powi(2)).sqrt();
    ((1.0 + OVERSHOOT) * gradient + noise * precision.sqrt()) / precision
}

/// A standard normal number above `least`. Far out, it is drawn by Marsaglia's method.
#[inline(always)]
pub fn beyond(least: f64, random: &mut Random) -> f64 {
    loop {
        let drawn = match least < 0.5 {
            true => random.sample(StandardNormal),
            false => (least * least + 2.0 * random.sample::<f64, _>(Exp1)).sqrt(),
        };
        if drawn >= least && (least < 0.5 || random.random::<f64>() * drawn < least) {
            return drawn;
        }
    }
}

/// Writes the partners' factors, one column after the other, and then the residuals that a node's `own` factors
/// leave of its `values`. Each partner's are times its weight.
#[inline(always)]
fn gather(
    (partners, values): (&[u32], &[f64]),
    (theirs, weights): (&Table, &[f64]),
    own: &[f64],
    columns: &mut [Lane],
) {
    let length = partners.len().div_ceil(LANES);
    for (group, (partners, values)) in zip(partners.chunks(LANES), values.chunks(LANES)).enumerate()
    {
        let mut residuals = Lane::ZERO;
        for (residual, (&to, value)) in zip(&mut residuals.0, zip(partners, values)) {
            *residual = value * weights[to as usize];
        }
        for lane in 0..theirs.width() {
            let mut rows = [Lane::ZERO; LANES];
            for (row, &to) in zip(&mut rows, partners) {
                *row = theirs.row(to as usize)[lane] * weights[to as usize];
            }
            for (k, column) in zip(lane * LANES.., Lane::transposed(rows)) {
                columns[k * length + group] = column;
                residuals = residuals - column * own[k];
            }
        }
        columns[own.len() * length + group] = residuals;
    }
}

impl End {
    fn noises(&self) -> Array1<f64> {
        self.of_nodes[self.nodes.clone()].iter().map(|it| it.noise).collect()
    }

    /// For each column, the sum over the nodes of its squares, each with its node's weight.
    fn squares(&self, table: &Table, weight: impl Fn(Precisions) -> f64) -> Vec<f64> {
        let (mut sums, squares) = (table.zero_row(), table.zip(table, |a, b| a * b));
        self.nodes.clone().for_each(|it| squares.add_row(it, weight(self.of_nodes[it]), &mut sums));
        scalars(&sums).to_vec()
    }

    /// Each factor's mean square, in units of the noise.
    fn strengths(&self) -> Vec<f64> {
        self.squares(&self.factors, |it| it.noise / self.nodes.len() as f64)
    }

    /// Draws the slopes and the factors' precisions, and returns each node's prior means. A factor's sum of squares counts as
    /// at least `least`, or one that has shrunk could not grow again.
    fn draw_prior(&mut self, least: f64, random: &mut Random) -> Table {
        let (features, rank) = (&self.features, self.factors.columns());
        let weighted = Table::from_fn(features.rows(), features.columns(), |node, at| {
            features[(node, at)] * self.of_nodes[node].factors
        });
        let [gram, sums] = [features, &self.factors].map(|it| weighted.cross_product(it));
        for (feature, ridge) in self.ridges.iter_mut().enumerate() {
            let (mut explained, mut squares) = (self.slopes.zero_row(), 0.002);
            self.slopes.add_weighted_rows(gram.row(feature), &mut explained);
            for (k, own) in self.of_factors.iter().enumerate().filter(|it| it.0 != 1 - self.index) {
                let slope = &mut self.slopes[(feature, k)];
                let gradient = sums[(feature, k)] - scalars(&explained)[k] - *ridge * *slope;
                *slope += step(gradient * own, (gram[(feature, feature)] + *ridge) * own, random);
                squares += own * slope.powi(2);
            }
            *ridge = precision(rank as f64, squares, random);
        }
        let (means, count) = (features.product(&self.slopes), self.nodes.len() as f64 + 2.0);
        let squares = self.squares(&self.factors.zip(&means, |a, b| a - b), |it| it.factors);
        self.of_factors = squares.iter().map(|it| precision(count, it + least, random)).collect();
        means
    }

    /// Draws each node's factors and precisions, given the `other` end's.
    fn draw(&mut self, other: &End, cells: &Network, floor: f64, random: &mut Random) {
        let (noises, weights) =
            (self.noises(), Vec::from_iter(other.of_nodes.iter().map(|it| it.noise.sqrt())));
        let [usual, theirs] = [&noises, &other.noises()].map(|it| it.mean().expect("nodes"));
        // The Gamma law that has the spread of the precisions as they are.
        let prior_count = (1.0 + 2.0 / (0.02 + noises.mapv(f64::ln).var(0.0))).max(PRIOR_COUNTS[0]);
        let (means, seed) =
            (self.draw_prior(0.4 / (usual * theirs).sqrt(), random), random.random());
        let (side, width, rank) = (self.index * cells.opposite(0), means.width(), means.columns());
        let (lists, strengths) = (&cells.sides()[side].edges, other.strengths());
        let rows = self.factors.lanes_mut()[width * self.nodes.start..].chunks_mut(width);
        let mut all = Vec::from_iter(zip(
            self.nodes.clone(),
            zip(rows, &mut self.of_nodes[self.nodes.start..]),
        ));
        parallel::map(all.chunks_mut(32), |run| {
            let (random, mut columns) = (&mut random_for(seed, run[0].0), Vec::new());
            vectorised!(for (node, (row, own)) in run {
                task::checkpoint();
                let values = &cells.values(side).expect("values")[lists.span(*node)];
                let (row, length) = (scalars_mut(row), values.len().div_ceil(LANES));
                columns.resize(columns.len().max((rank + 1) * length), Lane::ZERO);
                gather((lists.of(*node), values), (&other.factors, &weights), row, &mut columns);
                let (columns, residuals) =
                    columns[..(rank + 1) * length].split_at_mut(rank * length);
                let root = own.noise.sqrt();
                for (residual, _) in zip(scalars_mut(residuals), values).filter(|it| *it.1 == floor)
                {
                    *residual = -beyond(-*residual * root, random) / root;
                }
                let (mut offsets, mut doubt) = (PRIOR_COUNTS[1], 0.0);
                for k in (0..rank).filter(|&k| k != 1 - self.index) {
                    let (column, prior) =
                        (&columns[k * length..][..length], self.of_factors[k] * own.factors);
                    let (offset, all) =
                        (row[k] - means[(*node, k)], own.noise * dot(column, column) + prior);
                    let change =
                        step(own.noise * dot(column, residuals) - prior * offset, all, random);
                    add_scaled(residuals, column, -change);
                    row[k] += change;
                    offsets += self.of_factors[k] * (offset + change).powi(2);
                    doubt += strengths[k] / all;
                }
                let squares = prior_count / usual + dot(residuals, residuals);
                own.noise = precision(prior_count + values.len() as f64, squares, random);
                own.factors = precision(PRIOR_COUNTS[1] + (rank - 1) as f64, offsets, random);
                own.prediction = 1.0 / (1.0 / own.noise + doubt);
            })
        });
    }
}

pub struct Sampler {
    ends: [End; 2],
    /// A cell with this score stands for any below it too.
    floor: f64,
    random: Random,
}

impl Sampler {
    /// It has no factors until it is widened.
    pub fn new(
        cells: &Network,
        features: impl Fn(usize) -> Table,
        floor: f64,
        seed: u64,
    ) -> Sampler {
        let ends = [0, 1].map(|index| {
            let (nodes, features) = (cells.relation.nodes(index), features(index));
            let one = |node, k| f64::from(k != index && nodes.contains(&node));
            let (factors, slopes) = (Table::from_fn(cells.nodes(), 2, one), Table::zeros(0, 0));
            let of_nodes =
                vec![Precisions { noise: 1.0, factors: 1.0, prediction: 1.0 }; cells.nodes()];
            let (of_factors, ridges) = (vec![1.0; 2], vec![PRIOR_COUNTS[1]; features.columns()]);
            End { index, nodes, factors, of_nodes, of_factors, features, slopes, ridges }
        });
        Sampler { ends, floor, random: random_for(seed, 0) }
    }

    /// Adds random factors up to this rank, which must fill its lanes. Much smaller ones would take long to grow.
    pub fn widen(&mut self, rank: usize) {
        let noise: f64 = self.ends.iter().filter_map(|it| it.noises().mean()).product();
        let size = 0.25 * noise.powf(-0.25);
        for end in &mut self.ends {
            let (old, seed) = (&end.factors, self.random.random());
            end.factors = Table::from_rows(old.rows(), rank, |node, row| {
                let (mut random, size) =
                    (random_for(seed, node), size * f64::from(end.nodes.contains(&node)));
                row.fill_with(|| size * random.sample::<f64, _>(StandardNormal));
                row[..old.columns()].copy_from_slice(old.values(node));
            });
            end.slopes = Table::zeros(end.features.columns(), rank);
            end.of_factors.resize(rank, size.powi(-2));
        }
    }

    /// How many factors stand well out from the noise of these `cells`. At a ratio of 1, they could just be detected.
    pub fn clear_factors(&self, cells: &Network) -> usize {
        let [senders, receivers] = self.ends.each_ref().map(End::strengths);
        let sizes: f64 = self.ends.iter().map(|it| it.nodes.len() as f64).product();
        let cells_of_a_node = cells.edges() / cells.pairs() * sizes.sqrt();
        zip(senders, receivers).skip(2).filter(|(a, b)| a * b * cells_of_a_node > 4.0).count()
    }

    /// A pair's score in the current draw, with this much standard `noise`.
    pub fn drawn(&self, from: usize, to: usize, noise: f64) -> f64 {
        let [senders, receivers] = &self.ends;
        let precision = senders.of_nodes[from].noise * receivers.of_nodes[to].noise;
        dot(senders.factors.row(from), receivers.factors.row(to)) + noise / precision.sqrt()
    }

    /// The means of the factors over each of some `runs` of sweeps, side by side: the factors turn as the chain goes on, so
    /// one long run would blur them. And by end, each node's share in the deviation of a prediction.
    pub fn run(&mut self, cells: &Network, sweeps: usize, runs: usize) -> (Bilinear, Table) {
        let width = self.ends[0].factors.width();
        let mut sums = [(); 2].map(|()| Table::zeros(cells.nodes(), runs * width * LANES));
        let (mut variances, share) = (Table::zeros(cells.nodes(), 2), 1.0 / (sweeps * runs) as f64);
        task::plan(sweeps * runs);
        for run in (0..sweeps * runs).map(|sweep| sweep / sweeps) {
            let [senders, receivers] = &mut self.ends;
            senders.draw(receivers, cells, self.floor, &mut self.random);
            receivers.draw(senders, cells, self.floor, &mut self.random);
            for (sum, end) in zip(&mut sums, &self.ends) {
                for node in end.nodes.clone() {
                    let own = &mut sum.row_mut(node)[run * width..];
                    end.factors.add_row(node, share * (runs as f64).sqrt(), own);
                    variances[(node, end.index)] += share / end.of_nodes[node].prediction;
                }
            }
            task::advance(1);
        }
        let [senders, receivers] = sums;
        (Bilinear { senders, receivers }, variances.map(f64::sqrt))
    }
}

#[cfg(test)]
mod tests {
    use distrs::Normal;

    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn overrelaxed_steps_keep_a_normal_law() {
        let (random, mut x) = (&mut random_for(1, 0), 9.0);
        let chain = Array1::from_iter((0..100_000).map(|_| {
            x += step(4.0 * (3.0 - x), 4.0, random);
            x
        }));
        assert_near(chain.mean().unwrap(), 3.0, 0.005);
        assert_near(chain.std(0.0), 0.5, 0.005);
    }

    #[test]
    fn tails_have_the_mean_of_the_inverse_mills_ratio() {
        let random = &mut random_for(1, 0);
        for least in [-3.0, -0.2, 0.49, 0.5, 2.0, 5.0] {
            let drawn = Array1::from_iter((0..40_000).map(|_| beyond(least, random)));
            let expected = Normal::pdf(least, 0.0, 1.0) / Normal::cdf(-least, 0.0, 1.0);
            assert!(drawn.iter().all(|&it| it >= least));
            assert_near(drawn.mean().unwrap(), expected, 0.015);
        }
    }

    #[test]
    fn gathered_columns_are_the_weighted_design_and_its_residuals() {
        let theirs = Table::from_fn(30, 16, |i, k| ((7 * i + k * k) as f64).sin());
        let weights = Vec::from_iter((0..30).map(|it| 0.5 + f64::from(it)));
        let own = Vec::from_iter((0..16).map(|k| f64::from(k).cos()));
        let partners = Vec::from_iter((1..30).step_by(3));
        let values = Vec::from_iter(partners.iter().map(|&it| f64::from(it % 4)));
        let mut columns = vec![Lane::ONE; 17 * 2];
        gather((&partners, &values), (&theirs, &weights), &own, &mut columns);
        for (k, column) in scalars(&columns).chunks(16).enumerate() {
            for (at, &to) in partners.iter().enumerate() {
                let to = to as usize;
                let fitted: f64 = (0..16).map(|k| own[k] * theirs[(to, k)]).sum();
                let cell = if k < 16 { theirs[(to, k)] } else { values[at] - fitted };
                assert_near(column[at], weights[to] * cell, 1e-12);
            }
            assert!(column[partners.len()..].iter().all(|&it| it == 0.0));
        }
    }
}
