//! A node is sampled with probability σ(a + b·degree), where its degree counts missing edges too.
//!
//! Each missing pair gets a probability ν of being an edge, and the logistic terms are replaced by
//! their Jaakkola–Jordan bound, which is quadratic in the degree.

use std::sync::Arc;

use ndarray::{array, Array1, Array2};

use super::{sampled_nodes, Design, MaskFit, Shift, Size};
use crate::data::{Adjacency, Network};
use crate::infer::em::Parameters;
use crate::infer::em::{Maximum, State, Term};
use crate::model::law::{log_rates, rates, Bernoulli};
use crate::model::pairs::{PairCounts, Statistics, EDGE, MISSING, NON_EDGE};
use crate::numeric::{
    dot, logistic_regression, logit, sigmoid, softplus, solve_positive, vectorised, Lane, Table,
    LANES,
};
use crate::task::Held;

struct Data {
    _held: Held,
    directed: bool,
    /// ½ for a sampled node, −½ for another.
    signs: Vec<f64>,
    observed_degrees: Vec<f64>,
    /// Every missing pair once. Its position in these lists indexes ν.
    missing: Adjacency,
    /// For each node, (partner, position) of the missing pairs listed under the partner.
    reverse: Vec<Vec<(u32, u32)>>,
}

#[derive(Clone)]
pub struct Degree {
    data: Arc<Data>,

    /// The intercept and the slope.
    line: [f64; 2],
    /// ν, padded with zeros to whole lanes.
    imputed: Vec<f64>,
    /// The blocks' log-odds γ and their transpose, once there has been an M-step.
    log_odds: Option<[Table; 2]>,
}

impl Degree {
    pub fn new(network: &Network) -> Degree {
        // The lists both ways, and ν for the few fits that live at once.
        let _held = Held::new(64.0 * network.missing_pairs());
        let (nodes, missing) = (network.nodes(), network.missing_lists());
        let mut reverse = vec![Vec::new(); nodes];
        for node in 0..nodes {
            for position in missing.span(node) {
                reverse[missing.partners[position] as usize].push((node as u32, position as u32));
            }
        }
        let mut imputed = vec![network.density(); missing.entries()];
        imputed.resize(missing.entries().next_multiple_of(LANES), 0.0);
        let data = Data {
            _held,
            directed: network.directed(),
            signs: sampled_nodes(network).iter().map(|&sampled| f64::from(sampled) - 0.5).collect(),
            observed_degrees: (0..nodes)
                .map(|node| network.sides()[0].edges.of(node).len() as f64)
                .collect(),
            missing,
            reverse,
        };
        Degree { data: Arc::new(data), line: [0.0; 2], imputed, log_odds: None }
    }

    /// The mean and the variance of each node's degree.
    fn moments(&self) -> Vec<[f64; 2]> {
        let mut moments: Vec<[f64; 2]> =
            self.data.observed_degrees.iter().map(|&degree| [degree, 0.0]).collect();
        for node in 0..moments.len() {
            let mut own = [0.0; 2];
            for (&partner, &nu) in
                self.data.missing.of(node).iter().zip(&self.imputed[self.data.missing.span(node)])
            {
                own = [own[0] + nu, own[1] + nu * (1.0 - nu)];
                if !self.data.directed {
                    let other = &mut moments[partner as usize];
                    *other = [other[0] + nu, other[1] + nu * (1.0 - nu)];
                }
            }
            moments[node] = [moments[node][0] + own[0], moments[node][1] + own[1]];
        }
        moments
    }

    /// The point ξ at which a node's bound is tight.
    fn pivot(&self, [mean, variance]: [f64; 2]) -> f64 {
        let [a, b] = self.line;
        ((a + b * mean).powi(2) + b * b * variance).sqrt().max(1e-6)
    }

    fn curvature(&self, moments: [f64; 2]) -> f64 {
        let pivot = self.pivot(moments);
        (sigmoid(pivot) - 0.5) / (2.0 * pivot)
    }

    fn mask_bound(&self, moments: &[[f64; 2]]) -> f64 {
        let term = |(sign, &moments): (&f64, &[f64; 2])| {
            let pivot = self.pivot(moments);
            sign * (self.line[0] + self.line[1] * moments[0]) - softplus(-pivot) - pivot / 2.0
        };
        self.data.signs.iter().zip(moments).map(term).sum()
    }

    fn improve_line(&mut self, moments: &[[f64; 2]]) {
        let (mut matrix, mut right) = ([0.0; 3], [0.0; 2]);
        for (sign, &[mean, variance]) in self.data.signs.iter().zip(moments) {
            let weight = 2.0 * self.curvature([mean, variance]);
            matrix = [
                matrix[0] + weight,
                matrix[1] + weight * mean,
                matrix[2] + weight * (mean * mean + variance),
            ];
            right = [right[0] + sign, right[1] + sign * mean];
        }
        let matrix = array![[matrix[0], matrix[1]], [matrix[1], matrix[2]]];
        let line = Array1::from(self.line.to_vec());
        let step = solve_positive(matrix.clone(), Array1::from(right.to_vec()) - matrix.dot(&line));
        self.line = [line[0] + step[0], line[1] + step[1]];
    }

    /// A plain logistic regression on the mean degrees, which the bound's own steps reach slowly.
    fn start_line(&mut self, moments: &[[f64; 2]]) {
        let features =
            Array2::from_shape_fn(
                (moments.len(), 2),
                |(i, j)| if j == 0 { 1.0 } else { moments[i][0] },
            );
        let sampled: Vec<bool> = self.data.signs.iter().map(|&sign| sign > 0.0).collect();
        let zeros = Array1::zeros(2);
        let (line, _) = logistic_regression(
            features.view(),
            &sampled,
            |_| 1.0,
            [&zeros, &zeros, &array![1e-3, 1.0]],
        );
        self.line = [line[0], line[1]];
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
        let [a, b] = self.line;
        // For each node: the bound's slope in its degree, and how fast that falls as the degree grows.
        let slope_of = |(&moments, sign): (&[f64; 2], &f64)| {
            let curvature = self.curvature(moments);
            [
                b * sign - curvature * (2.0 * a * b + b * b * (1.0 + 2.0 * moments[0])),
                2.0 * curvature * b * b,
            ]
        };
        let mut slopes: Vec<[f64; 2]> =
            self.moments().iter().zip(&self.data.signs).map(slope_of).collect();
        let both_ends = f64::from(!self.data.directed);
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

    /// The design with ν converged at these parameters, and the shifts that gave it.
    fn settled(&self, state: &State, parameters: &Parameters) -> (Degree, Vec<f64>) {
        let mut fitted =
            Degree { line: [parameters.sampling[0], parameters.sampling[1]], ..self.clone() };
        let block_log_odds = fitted.block_log_odds(state.tau(), &parameters.log_odds);
        let mut shifts = fitted.impute(&block_log_odds);
        for _ in 0..50 {
            let previous = std::mem::replace(&mut shifts, fitted.impute(&block_log_odds));
            if previous.iter().zip(&shifts).all(|(old, new)| (old - new).abs() < 1e-6) {
                break;
            }
        }
        (fitted, shifts)
    }

    /// Adds to `sum` the memberships of the missing partners listed under the node, times ν.
    #[inline(always)]
    fn add_listed(&self, tau: &Table, node: usize, sum: &mut [Lane]) {
        let pairs =
            self.data.missing.of(node).iter().zip(&self.imputed[self.data.missing.span(node)]);
        for (lane, sum) in sum.iter_mut().enumerate() {
            *sum = pairs
                .clone()
                .fold(*sum, |sum, (&partner, &nu)| sum + tau.row(partner as usize)[lane] * nu);
        }
    }

    /// The expected missing edges for each ordered pair of blocks, and the entropy of ν.
    fn imputed_edges(&self, tau: &Table) -> (Table, f64) {
        let mut sums = Table::zeros(tau.rows(), tau.columns());
        sums.update_rows(
            #[inline(always)]
            |node, sum| self.add_listed(tau, node, sum),
        );
        let mut edges = tau.cross_product(&sums);
        if !self.data.directed {
            edges.add(&edges.transposed());
        }
        let entropy = vectorised(
            #[inline(always)]
            || {
                let mut total = Lane::ZERO;
                for values in self.imputed.chunks_exact(LANES) {
                    let nu = Lane::load(values);
                    total += nu * nu.ln() + (Lane::ONE - nu) * (Lane::ONE - nu).ln();
                }
                -total.sum()
            },
        );
        (edges, entropy)
    }
}

impl Term for Degree {
    fn maximise(&mut self, state: &State, _: &Statistics, counts: &PairCounts, _: f64) -> Maximum {
        let (tau, density) = (state.tau(), state.network.density());
        if let Some([log_odds, _]) = &self.log_odds {
            let block_log_odds = self.block_log_odds(tau, log_odds);
            self.impute(&block_log_odds);
        } else {
            let block_log_odds = self
                .block_log_odds(tau, &rates(&counts[EDGE], &counts[NON_EDGE], density).map(logit));
            self.imputed
                .iter_mut()
                .zip(block_log_odds)
                .for_each(|(nu, log_odds)| *nu = sigmoid(log_odds));
            self.start_line(&self.moments());
        }
        let moments = self.moments();
        (0..2).for_each(|_| self.improve_line(&moments));

        let (imputed, entropy) = self.imputed_edges(tau);
        let mut with_nuisance = counts.clone();
        with_nuisance[EDGE].add(&imputed);
        with_nuisance[MISSING] = counts[MISSING].zip(&imputed, |missing, edges| missing - edges);
        let non_edges =
            with_nuisance[NON_EDGE].zip(&with_nuisance[MISSING], |seen, missing| seen + missing);
        let connectivity = rates(&with_nuisance[EDGE], &non_edges, density);
        let [edge, non_edge] = log_rates(&connectivity);
        let log_odds = edge.zip(&non_edge, |yes, no| yes - no);
        self.log_odds = Some([log_odds.clone(), log_odds.transposed()]);
        let mut maximum = Maximum::from_weights(
            state.network,
            &with_nuisance,
            connectivity,
            [edge, non_edge.clone(), non_edge].map(Some),
        );
        maximum.value += entropy + self.mask_bound(&moments);
        maximum
    }

    fn add_node_scores(&self, state: &State, node: usize, _: f64, scores: &mut [Lane]) {
        let (Some([received, sent]), tau) = (&self.log_odds, state.tau()) else { return };
        if self.data.missing.of(node).is_empty() && self.data.reverse[node].is_empty() {
            return;
        }
        let mut sum = tau.zero_row();
        vectorised(
            #[inline(always)]
            || {
                self.add_listed(tau, node, &mut sum);
                sent.add_weighted_rows(&sum, scores);
                for (lane, sum) in sum.iter_mut().enumerate() {
                    *sum = self.data.reverse[node].iter().fold(
                        Lane::ZERO,
                        |sum, &(partner, position)| {
                            sum + tau.row(partner as usize)[lane] * self.imputed[position as usize]
                        },
                    );
                }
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

impl Design for Degree {
    fn likelihood(&self) -> Option<Box<dyn Term>> {
        Some(self.restarted())
    }

    fn stand_in(&self) -> Option<Box<dyn Term>> {
        Some(Box::new(Bernoulli))
    }

    fn size(&self, network: &Network, _: usize) -> Size {
        Size { parameters: 2, trials: network.nodes() as f64 }
    }

    fn fit_mask(&self, state: &State, parameters: &Parameters) -> MaskFit {
        let (fitted, shifts) = self.settled(state, parameters);
        MaskFit {
            log_likelihood: fitted.mask_bound(&fitted.moments()),
            shift: Shift::PerPair(shifts),
        }
    }

    fn part_of_bound(&self, state: &State, parameters: &Parameters) -> f64 {
        let (fitted, _) = self.settled(state, parameters);
        let (edges, entropy) = fitted.imputed_edges(state.tau());
        let [_, non_edge] = log_rates(&parameters.connectivity);
        let pairs = dot(edges.lanes(), parameters.log_odds.lanes())
            + dot(state.counts()[MISSING].lanes(), non_edge.lanes());
        state.network.pair_weight() * pairs + entropy + fitted.mask_bound(&fitted.moments())
    }
}
