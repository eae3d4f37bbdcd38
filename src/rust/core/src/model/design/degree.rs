//! A node is sampled with probability σ(a + b·degree), where its degree counts missing edges too.
//!
//! Each missing pair gets a probability ν of being an edge, and the logistic terms are replaced by
//! their Jaakkola–Jordan bound, which is quadratic in the degree.

use std::sync::Arc;

use ndarray::{arr2, array, Array1};

use super::{ignorable::regression, sampled_nodes, MaskFit};
use crate::data::{Adjacency, Network};
use crate::infer::em::{Maximum, Parameters, State, Term};
use crate::model::law::{log_rates, rates};
use crate::model::pairs::{PairCounts, Statistics, MISSING, REST, TOTAL};
use crate::numeric::{dot, logit, sigmoid, softplus, solve_positive, vectorised, Lane, Table};
use crate::task::Held;

struct Data {
    _held: Held,
    /// Whether a pair counts in the degrees of both its nodes, or only in its sender's.
    both_ends: bool,
    /// With none of the missing pairs.
    observed: Vec<Moments>,
    /// Every missing pair once, and then the transpose of those lists.
    missing: [Adjacency; 2],
}

/// Of a node's degree.
#[derive(Clone, Copy)]
struct Moments {
    mean: f64,
    variance: f64,
    /// ½ if the node was sampled, and −½ if not.
    sign: f64,
}

impl Data {
    fn moments(&self, imputed: &[Vec<f64>; 2]) -> Vec<Moments> {
        let mut moments = self.observed.clone();
        for side in 0..=usize::from(self.both_ends) {
            for (node, own) in moments.iter_mut().enumerate() {
                for nu in &imputed[side][self.missing[side].span(node)] {
                    (own.mean, own.variance) = (own.mean + nu, own.variance + nu * (1.0 - nu));
                }
            }
        }
        moments
    }
}

#[derive(Clone)]
pub struct Degree {
    data: Arc<Data>,
    /// The intercept and the slope.
    line: Array1<f64>,
    /// ν, for each entry of `missing`.
    imputed: [Vec<f64>; 2],
    /// Under ν.
    moments: Vec<Moments>,
    /// The blocks' log-odds γ and their transpose, once there has been an M-step.
    log_odds: Option<[Table; 2]>,
}

impl Degree {
    pub fn new(network: &Network) -> Degree {
        // The lists both ways, and ν for the few fits that live at once.
        let _held = Held::new(96.0 * network.missing_pairs());
        let of_node = |(node, sampled): (usize, bool)| {
            let mean = network.sides()[0].edges.of(node).len() as f64;
            Moments { mean, variance: 0.0, sign: f64::from(sampled) - 0.5 }
        };
        let observed = sampled_nodes(network).into_iter().enumerate().map(of_node).collect();
        let lists = network.missing_lists();
        let imputed = [(); 2].map(|_| vec![network.density(); lists.entries()]);
        let missing = [lists.clone(), lists.transposed()];
        let data = Data { _held, both_ends: !network.directed(), observed, missing };
        let moments = data.moments(&imputed);
        Degree { data: data.into(), line: Array1::zeros(2), imputed, moments, log_odds: None }
    }

    /// Sets `sum` to the sum of the memberships of the node's missing partners on one side, each times its ν.
    #[inline(always)]
    fn gather(&self, tau: &Table, side: usize, node: usize, sum: &mut [Lane]) {
        let lists = &self.data.missing[side];
        let imputed = &self.imputed[side][lists.span(node)];
        for (lane, sum) in sum.iter_mut().enumerate() {
            *sum = tau.gather(lists.of(node), lane, |at| imputed[at]);
        }
    }

    /// The point ξ at which a node's bound is tight.
    fn pivot(&self, node: &Moments) -> f64 {
        let (a, b) = (self.line[0], self.line[1]);
        ((a + b * node.mean).powi(2) + b * b * node.variance).sqrt().max(1e-6)
    }

    fn curvature(&self, node: &Moments) -> f64 {
        let pivot = self.pivot(node);
        (sigmoid(pivot) - 0.5) / (2.0 * pivot)
    }

    fn mask_bound(&self) -> f64 {
        let term = |node: &Moments| {
            let pivot = self.pivot(node);
            node.sign * (self.line[0] + self.line[1] * node.mean) - softplus(-pivot) - pivot / 2.0
        };
        self.moments.iter().map(term).sum()
    }

    fn improve_line(&mut self) {
        let mut sums = [0.0; 5];
        for node @ &Moments { mean, variance, sign } in &self.moments {
            let (weight, square) = (2.0 * self.curvature(node), mean * mean + variance);
            let terms = [weight, weight * mean, weight * square, sign, sign * mean];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        let matrix = arr2(&[[sums[0], sums[1]], [sums[1], sums[2]]]);
        let gradient = array![sums[3], sums[4]] - matrix.dot(&self.line);
        self.line += &solve_positive(matrix, gradient);
    }

    /// Each missing pair's log-odds under the blocks alone.
    fn block_log_odds(&self, tau: &Table, log_odds: &Table) -> Vec<f64> {
        let senders = tau.product(log_odds);
        self.data.missing[0].map_entries(|from, to| dot(senders.row(from), tau.row(to)))
    }

    /// Updates each ν in turn, which cannot lower the bound, and returns the shifts that it used.
    fn impute(&mut self, block_log_odds: &[f64]) -> Vec<f64> {
        let (a, b, both_ends) = (self.line[0], self.line[1], f64::from(self.data.both_ends));
        // For each node: the bound's slope in its degree, and how fast that falls as the degree grows.
        let slope_of = |node: &Moments| {
            let (curvature, growth) = (self.curvature(node), b * b * (1.0 + 2.0 * node.mean));
            [b * node.sign - curvature * (2.0 * a * b + growth), 2.0 * curvature * b * b]
        };
        let mut slopes: Vec<[f64; 2]> = self.moments.iter().map(slope_of).collect();
        let ([lists, reversed], mut shifts) = (&self.data.missing, block_log_odds.to_vec());
        for node in 0..slopes.len() {
            crate::task::checkpoint();
            let mut own = slopes[node];
            for position in lists.span(node) {
                let other = &mut slopes[lists.partners[position] as usize];
                let nu = &mut self.imputed[0][position];
                let shift = own[0] + own[1] * *nu + both_ends * (other[0] + other[1] * *nu);
                let change = sigmoid(block_log_odds[position] + shift) - *nu;
                *nu += change;
                own[0] -= own[1] * change;
                other[0] -= both_ends * other[1] * change;
                shifts[position] = shift;
            }
            slopes[node] = own;
        }
        self.imputed[1] = lists.transposed_values(reversed, &self.imputed[0]);
        self.moments = self.data.moments(&self.imputed);
        shifts
    }

    /// That of ν, whose log-odds x are these sums. With p = σ(|x|) it is (1 − p)|x| − log p, and p ≥ ½ lets a
    /// run of pairs share one logarithm.
    fn entropy(&self, block_log_odds: &[f64], shifts: &[f64]) -> f64 {
        let (all, p) = (&self.imputed[0], |nu: &f64| nu.max(1.0 - nu));
        let linear = |at: usize| (1.0 - p(&all[at])) * (block_log_odds[at] + shifts[at]).abs();
        let log = |run: &[f64]| run.iter().map(p).product::<f64>().ln();
        (0..all.len()).map(linear).sum::<f64>()
            - all.chunks(-f64::MIN_EXP as usize).map(log).sum::<f64>()
    }

    /// With ν converged at these parameters.
    pub(super) fn fit_mask(&self, state: &State, parameters: &Parameters) -> MaskFit {
        let mut fitted = Degree { line: parameters.sampling.clone().into(), ..self.clone() };
        let block_log_odds = fitted.block_log_odds(state.tau(), &parameters.log_odds);
        let mut shifts = fitted.impute(&block_log_odds);
        for _ in 0..50 {
            let previous = std::mem::replace(&mut shifts, fitted.impute(&block_log_odds));
            if previous.iter().zip(&shifts).all(|(old, new)| (old - new).abs() < 1e-6) {
                break;
            }
        }
        MaskFit { log_likelihood: fitted.mask_bound(), shifts: Some(shifts), ..MaskFit::default() }
    }
}

impl Term for Degree {
    fn maximise(&mut self, state: &State, _: &Statistics, counts: &PairCounts, _: f64) -> Maximum {
        let (tau, network) = (state.tau(), state.network);
        let plain = rates(&counts[TOTAL], &counts[REST], network.density()).map(logit);
        let before = self.block_log_odds(tau, self.log_odds.as_ref().map_or(&plain, |it| &it[0]));
        let shifts = self.impute(&before);

        if self.log_odds.is_none() {
            // The bound's own steps reach a plain regression on the mean degrees slowly.
            let sampled = sampled_nodes(network);
            self.line = regression(&sampled, array![1e-3, 1.0], |at, _| self.moments[at].mean).0;
        }
        (0..2).for_each(|_| self.improve_line());

        let mut sums = Table::zeros(tau.rows(), tau.columns());
        sums.update_rows(
            #[inline(always)]
            |node, sum| self.gather(tau, 0, node, sum),
        );
        let mut imputed = tau.cross_product(&sums);
        if !network.directed() {
            imputed.add(&imputed.transposed());
        }
        let mut all = counts.clone();
        all[TOTAL].add(&imputed);
        all[MISSING] = counts[MISSING].zip(&imputed, |missing, edges| missing - edges);
        let non_edges = all[REST].zip(&all[MISSING], |seen, missing| seen + missing);
        let connectivity = rates(&all[TOTAL], &non_edges, network.density());
        let [edge, non_edge] = log_rates(&connectivity);
        let log_odds = edge.zip(&non_edge, |yes, no| yes - no);
        self.log_odds = Some([log_odds.clone(), log_odds.transposed()]);
        let weights = [edge, non_edge.clone(), non_edge].map(Some);
        let mut maximum = Maximum::from_weights(network, &all, connectivity, weights);
        maximum.value += self.entropy(&before, &shifts) + self.mask_bound();
        maximum
    }

    fn add_node_scores(&self, state: &State, node: usize, _: f64, scores: &mut [Lane]) {
        let (Some(log_odds), mut sum) = (&self.log_odds, state.tau().zero_row()) else { return };
        vectorised!(for side in 0..2 {
            self.gather(state.tau(), side, node, &mut sum);
            log_odds[1 - side].add_weighted_rows(&sum, scores);
        });
    }

    fn parameters(&self) -> Vec<f64> {
        self.line.to_vec()
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::new(Degree { line: Array1::zeros(2), log_odds: None, ..self.clone() })
    }
}
