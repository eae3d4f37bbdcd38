//! A node is sampled with probability σ(a + b·degree), where its degree counts missing edges too.
//!
//! Each missing pair gets a probability ν of being an edge, and the logistic terms are replaced by
//! their Jaakkola–Jordan bound, which is quadratic in the degree.

use std::sync::Arc;

use ndarray::{arr2, array, Array1, Array2};

use super::{sampled_nodes, MaskFit};
use crate::data::{Adjacency, Network};
use crate::infer::em::{Maximum, Parameters, State, Term};
use crate::model::law::{log_rates, rates};
use crate::model::pairs::{PairCounts, Statistics, MISSING, REST, TOTAL};
use crate::numeric::{dot, logistic_regression, logit, sigmoid, softplus, solve_positive};
use crate::numeric::{vectorised, Lane, Table, LANES};
use crate::task::Held;

struct Data {
    _held: Held,
    /// 1 if a pair counts in the degrees of both its nodes, and 0 if only in its sender's.
    both_ends: f64,
    /// With none of the missing pairs.
    observed: Vec<Moments>,
    /// Every missing pair once. Its position in these lists indexes ν.
    missing: Adjacency,
    /// For each node, (partner, position) of the missing pairs listed under the partner.
    reverse: Vec<Vec<(u32, u32)>>,
}

/// Of a node's degree.
#[derive(Clone, Copy)]
struct Moments {
    mean: f64,
    variance: f64,
    /// ½ if the node was sampled, and −½ if not.
    sign: f64,
}

#[derive(Clone)]
pub struct Degree {
    data: Arc<Data>,
    /// The intercept and the slope.
    line: Array1<f64>,
    /// ν, padded with zeros to whole lanes.
    imputed: Vec<f64>,
    /// The blocks' log-odds γ and their transpose, once there has been an M-step.
    log_odds: Option<[Table; 2]>,
}

impl Degree {
    pub fn new(network: &Network) -> Degree {
        // The lists both ways, and ν for the few fits that live at once.
        let _held = Held::new(64.0 * network.missing_pairs());
        let (missing, both_ends) = (network.missing_lists(), f64::from(!network.directed()));
        let (mut observed, mut reverse) = (Vec::new(), vec![Vec::new(); network.nodes()]);
        for (node, sampled) in sampled_nodes(network).into_iter().enumerate() {
            let mean = network.sides()[0].edges.of(node).len() as f64;
            observed.push(Moments { mean, variance: 0.0, sign: f64::from(sampled) - 0.5 });
            for position in missing.span(node) {
                reverse[missing.partners[position] as usize].push((node as u32, position as u32));
            }
        }
        let mut imputed = vec![network.density(); missing.entries()];
        imputed.resize(missing.entries().next_multiple_of(LANES), 0.0);
        let data = Arc::new(Data { _held, both_ends, observed, missing, reverse });
        Degree { data, line: Array1::zeros(2), imputed, log_odds: None }
    }

    /// The missing partners that are listed under the node, each with its ν.
    #[inline(always)]
    fn listed(&self, node: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let imputed = &self.imputed[self.data.missing.span(node)];
        self.data.missing.of(node).iter().zip(imputed).map(|(&it, &nu)| (it as usize, nu))
    }

    fn moments(&self) -> Vec<Moments> {
        let mut moments = self.data.observed.clone();
        for node in 0..moments.len() {
            let mut own = moments[node];
            for (partner, nu) in self.listed(node) {
                for (end, share) in
                    [(&mut own, nu), (&mut moments[partner], self.data.both_ends * nu)]
                {
                    end.mean += share;
                    end.variance += share * (1.0 - nu);
                }
            }
            moments[node] = own;
        }
        moments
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

    fn mask_bound(&self, moments: &[Moments]) -> f64 {
        let term = |node: &Moments| {
            let pivot = self.pivot(node);
            node.sign * (self.line[0] + self.line[1] * node.mean) - softplus(-pivot) - pivot / 2.0
        };
        moments.iter().map(term).sum()
    }

    fn improve_line(&mut self, moments: &[Moments]) {
        let mut sums = [0.0; 5];
        for node @ &Moments { mean, variance, sign } in moments {
            let (weight, square) = (2.0 * self.curvature(node), mean * mean + variance);
            let terms = [weight, weight * mean, weight * square, sign, sign * mean];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        let matrix = arr2(&[[sums[0], sums[1]], [sums[1], sums[2]]]);
        let gradient = array![sums[3], sums[4]] - matrix.dot(&self.line);
        self.line += &solve_positive(matrix, gradient);
    }

    /// A plain logistic regression on the mean degrees, which the bound's own steps reach slowly.
    fn start_line(&mut self, moments: &[Moments]) {
        let features =
            Array2::from_shape_fn((moments.len(), 2), |(i, j)| [1.0, moments[i].mean][j]);
        let sampled: Vec<bool> = moments.iter().map(|node| node.sign > 0.0).collect();
        let (zeros, ridge) = (Array1::zeros(2), array![1e-3, 1.0]);
        self.line =
            logistic_regression(features.view(), &sampled, |_| 1.0, [&zeros, &zeros, &ridge]).0;
    }

    /// Each missing pair's log-odds under the blocks alone.
    fn block_log_odds(&self, tau: &Table, log_odds: &Table) -> Vec<f64> {
        let senders = tau.product(log_odds);
        let mut values = Vec::with_capacity(self.imputed.len());
        vectorised(
            #[inline(always)]
            || {
                for node in 0..tau.rows() {
                    for &partner in self.data.missing.of(node) {
                        values.push(dot(senders.row(node), tau.row(partner as usize)));
                    }
                }
            },
        );
        values
    }

    /// Updates each ν in turn, which cannot lower the bound, and returns the shifts that it used.
    fn impute(&mut self, block_log_odds: &[f64]) -> Vec<f64> {
        let (a, b, both_ends) = (self.line[0], self.line[1], self.data.both_ends);
        // For each node: the bound's slope in its degree, and how fast that falls as the degree grows.
        let slope_of = |node: &Moments| {
            let (curvature, growth) = (self.curvature(node), b * b * (1.0 + 2.0 * node.mean));
            [b * node.sign - curvature * (2.0 * a * b + growth), 2.0 * curvature * b * b]
        };
        let mut slopes: Vec<[f64; 2]> = self.moments().iter().map(slope_of).collect();
        let mut shifts = Vec::with_capacity(block_log_odds.len());
        for node in 0..slopes.len() {
            crate::task::checkpoint();
            let mut own = slopes[node];
            for position in self.data.missing.span(node) {
                let other = &mut slopes[self.data.missing.partners[position] as usize];
                let nu = &mut self.imputed[position];
                let shift = own[0] + own[1] * *nu + both_ends * (other[0] + other[1] * *nu);
                let change = sigmoid(block_log_odds[position] + shift) - *nu;
                *nu += change;
                own[0] -= own[1] * change;
                other[0] -= both_ends * other[1] * change;
                shifts.push(shift);
            }
            slopes[node] = own;
        }
        shifts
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
        let log_likelihood = fitted.mask_bound(&fitted.moments());
        MaskFit { log_likelihood, shifts: Some(shifts), ..MaskFit::default() }
    }

    fn imputed_entropy(&self) -> f64 {
        let mut total = Lane::ZERO;
        vectorised(
            #[inline(always)]
            || {
                for nu in self.imputed.chunks_exact(LANES).map(Lane::load) {
                    total += nu * nu.ln() + (Lane::ONE - nu) * (Lane::ONE - nu).ln();
                }
            },
        );
        -total.sum()
    }
}

/// Sets `sum` to the sum of the partners' memberships, each times its ν.
#[inline(always)]
fn gather(tau: &Table, partners: impl Iterator<Item = (usize, f64)> + Clone, sum: &mut [Lane]) {
    for (lane, sum) in sum.iter_mut().enumerate() {
        *sum = partners.clone().fold(Lane::ZERO, |sum, (it, nu)| sum + tau.row(it)[lane] * nu);
    }
}

impl Term for Degree {
    fn maximise(&mut self, state: &State, _: &Statistics, counts: &PairCounts, _: f64) -> Maximum {
        let (tau, network) = (state.tau(), state.network);
        if let Some([log_odds, _]) = &self.log_odds {
            self.impute(&self.block_log_odds(tau, log_odds));
        } else {
            let plain = rates(&counts[TOTAL], &counts[REST], network.density()).map(logit);
            let log_odds = self.block_log_odds(tau, &plain);
            self.imputed.iter_mut().zip(log_odds).for_each(|(nu, it)| *nu = sigmoid(it));
            self.start_line(&self.moments());
        }
        let moments = self.moments();
        (0..2).for_each(|_| self.improve_line(&moments));

        let mut sums = Table::zeros(tau.rows(), tau.columns());
        sums.update_rows(
            #[inline(always)]
            |node, sum| gather(tau, self.listed(node), sum),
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
        maximum.value += self.imputed_entropy() + self.mask_bound(&moments);
        maximum
    }

    fn add_node_scores(&self, state: &State, node: usize, _: f64, scores: &mut [Lane]) {
        let (Some([received, sent]), tau) = (&self.log_odds, state.tau()) else { return };
        let (reverse, mut sum) = (self.data.reverse[node].iter(), tau.zero_row());
        let reverse = reverse.map(|&(partner, at)| (partner as usize, self.imputed[at as usize]));
        vectorised(
            #[inline(always)]
            || {
                gather(tau, self.listed(node), &mut sum);
                sent.add_weighted_rows(&sum, scores);
                gather(tau, reverse, &mut sum);
                received.add_weighted_rows(&sum, scores);
            },
        );
    }

    fn parameters(&self) -> Vec<f64> {
        self.line.to_vec()
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::new(Degree { log_odds: None, ..self.clone() })
    }
}
