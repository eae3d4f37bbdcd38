//! The block model with covariates: a pair is an edge with probability σ(γ[blocks] + slopes·x).

mod newton;

use std::sync::Arc;

use ndarray::{Array1, Array2};

use crate::data::{below, ends, Adjacency, Network};
use crate::infer::em::{Maximum, State, Term};
use crate::model::law::rates;
use crate::model::pairs::{
    Covariates, Memberships, PairCounts, Residuals, Scale, Slopes, Statistics, EDGE, NON_EDGE,
};
use crate::numeric::{
    clip, dot, lane_by_lane, logit, scalars, scalars_mut, sigmoid, vectorised, Lane, Table, LANES,
};
use crate::task::Held;
use newton::Quadratic;

/// Where the data separate, the maximum lies at infinity. Log-odds stay within this instead, so that
/// their exponentials and products remain exact.
const WIDEST_LOG_ODDS: f64 = crate::model::pairs::WIDEST_EFFECT;

const MOST_STEPS: usize = 100;

/// A smaller gain than this share of the log-likelihood is lost in rounding.
const ROUNDING: f64 = 1e-13;

pub struct Logistic {
    /// Observed partners, by side.
    observed: Arc<(Vec<Adjacency>, Held)>,
    slopes: Slopes,
    /// Where the covariates say most about the slopes. Newton's steps are measured from here.
    centre: Vec<f64>,
    /// Whether it reports the rates of a typical pair, rather than of one whose covariates are 0.
    typical: bool,
    /// See `Term::typical_non_edges`.
    non_edges: Option<Table>,
    /// γ less the log-odds of the plain edge rates. It changes little, so it starts the next M-step.
    correction: Option<Table>,
    /// By side, exp(γ) by the partner's block, then the node's.
    odds: Vec<Table>,
    /// By side, the exponential of the covariates' effect for each entry of `observed`.
    factors: Vec<Vec<f64>>,
}

/// The mean of the table's cells, with these weights.
fn weighted_mean(table: &Table, weights: &Table) -> f64 {
    let cells = || (0..table.rows()).flat_map(|a| table.values(a).iter().zip(weights.values(a)));
    let all: f64 = cells().map(|(_, weight)| weight).sum();
    cells().map(|(value, weight)| value * weight).sum::<f64>() / all.max(1e-300)
}

impl Logistic {
    /// The covariates must be `on` the network.
    pub fn new(network: &Network, covariates: &Covariates) -> Logistic {
        // Each observed pair is listed under both its ends, and a fit has a factor for each entry.
        let (held, covariates) = (Held::new(24.0 * network.observed_pairs()), covariates.clone());
        let lists = (0..network.sides().len()).map(|side| network.observed_lists(side)).collect();
        let (non_edges, correction, odds, factors) = Default::default();
        Logistic {
            observed: Arc::new((lists, held)),
            centre: covariates.means().to_vec(),
            slopes: Slopes::flat(covariates, Scale::Logit),
            typical: false,
            non_edges,
            correction,
            odds,
            factors,
        }
    }

    /// The same model with `typical` rates, which starts from these slopes.
    pub fn starting_from(&self, slopes: Slopes) -> Logistic {
        Logistic { slopes, typical: true, ..self.restart() }
    }

    pub fn covariates(&self) -> &Covariates {
        &self.slopes.covariates
    }

    /// What takes a typical pair's log-odds to those that it reports.
    fn offset(&self) -> f64 {
        f64::from(!self.typical) * self.slopes.intercept
    }

    fn expand(&self, state: &State, edges: &Table, log_odds: &Table, slopes: &Slopes) -> Quadratic {
        let (network, tau, count) = (state.network, state.tau(), slopes.values.len());
        let (odds, empty) = (log_odds.map(f64::exp), Table::zeros(tau.columns(), tau.columns()));
        let (mut expected, mut curvature, mut mixed) =
            (empty.clone(), empty.clone(), vec![empty; count]);
        let mut slope_gradient = Array1::zeros(count);
        let mut slope_curvature = Array2::zeros((count, count));
        let (mut normaliser, mut value) = (Lane::ZERO, dot(edges.lanes(), log_odds.lanes()));
        vectorised(
            #[inline(always)]
            || {
                let (mut factors, mut means, mut variances) = (Vec::new(), Vec::new(), Vec::new());
                let mut centred = Vec::new();
                for from in 0..network.nodes() {
                    crate::task::checkpoint();
                    let limit = network.partner_limit(from);
                    let centred_with = |to: u32| {
                        self.centre.iter().enumerate().map(move |(at, centre)| {
                            slopes.covariates.at(from, to as usize, at) - centre
                        })
                    };
                    for &to in below(network.sides()[0].edges.of(from), limit) {
                        value += slopes.effect(from, to as usize);
                        slope_gradient
                            .iter_mut()
                            .zip(centred_with(to))
                            .for_each(|(sum, x)| *sum += x);
                    }
                    let partners = below(self.observed.0[0].of(from), limit);
                    value -= write_factors(slopes, 0, from, partners, &mut factors);
                    centred.clear();
                    centred.extend(partners.iter().flat_map(|&to| centred_with(to)));
                    for list in [&mut means, &mut variances] {
                        list.clear();
                        list.resize(partners.len(), Lane::ZERO);
                    }
                    let x = |pair: usize| &centred[pair * count..][..count];
                    for (block, &share) in
                        tau.values(from).iter().enumerate().filter(|(_, &share)| share > 0.0)
                    {
                        for (lane, &odds) in odds.row(block).iter().enumerate() {
                            for (pair, (&to, &factor)) in
                                partners.iter().zip(scalars(&factors)).enumerate()
                            {
                                let weight = tau.row(to as usize)[lane] * share;
                                let total = Lane::ONE + odds * factor;
                                let no = Lane::ONE / total;
                                let mean = weight * odds * factor * no;
                                normaliser += weight * total.ln();
                                expected.row_mut(block)[lane] += mean;
                                curvature.row_mut(block)[lane] += mean * no;
                                for (table, &x) in mixed.iter_mut().zip(x(pair)) {
                                    table.row_mut(block)[lane] += mean * no * x;
                                }
                                means[pair] += mean;
                                variances[pair] += mean * no;
                            }
                        }
                    }
                    for m in 0..count {
                        let weighted = |lanes: &[Lane], weight: &dyn Fn(usize) -> f64| {
                            (0..lanes.len())
                                .fold(Lane::ZERO, |sum, pair| sum + lanes[pair] * weight(pair))
                                .sum()
                        };
                        slope_gradient[m] -= weighted(&means, &|pair| x(pair)[m]);
                        for l in 0..=m {
                            slope_curvature[(m, l)] +=
                                weighted(&variances, &|pair| x(pair)[m] * x(pair)[l]);
                            slope_curvature[(l, m)] = slope_curvature[(m, l)];
                        }
                    }
                }
            },
        );
        // Each undirected pair was met once, in either order of its blocks: share it between both.
        let shared = |table: Table| match network.directed() {
            true => table,
            false => table.zip(&table.transposed(), |a, b| (a + b) * 0.5),
        };
        let expected = shared(expected);
        Quadratic {
            value: value - normaliser.sum(),
            block_gradient: edges.zip(&expected, |seen, expected| seen - expected),
            expected,
            block_curvature: shared(curvature).map(|curvature| curvature + 1e-9),
            slope_gradient,
            slope_curvature,
            mixed: mixed.into_iter().map(shared).collect(),
        }
    }

    /// The expected log-likelihood of the observed pairs at these parameters.
    pub fn value_at(&self, state: &State, log_odds: &Table, slopes: &[f64]) -> f64 {
        let edges = state.counts()[EDGE].map(|edges| edges * state.network.pair_weight());
        let intercept = weighted_mean(log_odds, &edges);
        let slopes = Slopes { values: slopes.to_vec(), intercept, ..self.slopes.clone() };
        self.expand(state, &edges, &log_odds.map(|x| x - intercept), &slopes).value
    }

    fn restart(&self) -> Logistic {
        let (observed, slopes) = (self.observed.clone(), self.slopes.clone());
        let (non_edges, correction, odds, factors) = Default::default();
        let (centre, typical) = (self.centre.clone(), self.typical);
        Logistic { observed, slopes, centre, typical, non_edges, correction, odds, factors }
    }
}

/// Writes the exponential of the covariates' effect for these partners of the node, seen from this side.
/// Returns the sum of what the effects have above `WIDEST_LOG_ODDS`, which the factors leave out.
#[inline(always)]
fn write_factors(
    slopes: &Slopes,
    side: usize,
    node: usize,
    partners: &[u32],
    factors: &mut Vec<Lane>,
) -> f64 {
    factors.clear();
    factors.resize(partners.len().div_ceil(LANES), Lane::ZERO);
    for (effect, &partner) in scalars_mut(factors).iter_mut().zip(partners) {
        let (from, to) = ends(side, node, partner as usize);
        *effect = slopes.effect(from, to);
    }
    let mut excess = Lane::ZERO;
    for factor in factors {
        lane_by_lane();
        let held = factor.at_most(WIDEST_LOG_ODDS);
        (*factor, excess) = (held.exp(), excess + (*factor - held));
    }
    excess.sum()
}

impl Term for Logistic {
    fn maximise(
        &mut self,
        state: &State,
        _: &Statistics,
        counts: &PairCounts,
        precision: f64,
    ) -> Maximum {
        let network = state.network;
        let edges = counts[EDGE].map(|edges| edges.max(0.0) * network.pair_weight());
        let plain = rates(&counts[EDGE], &counts[NON_EDGE], network.density()).map(logit);
        let mut log_odds =
            self.correction.as_ref().map_or(plain.clone(), |c| plain.zip(c, |a, b| a + b));
        let mut here = self.expand(state, &edges, &log_odds, &self.slopes);
        // The slopes of one block start every other fit, and are cheap to find exactly.
        let least = if state.shape().most() == 1 { 0.0 } else { 0.01 * precision };
        for _ in 0..MOST_STEPS {
            let (block_step, slope_step, promise) = here.step();
            if promise < least.max(ROUNDING * (1.0 + here.value.abs())) {
                break;
            }
            let next_centre = here.centre(&self.centre);
            let centre = std::mem::replace(&mut self.centre, next_centre);
            let mut trials = (0..20).map(|halvings| {
                let length = 0.5f64.powi(halvings);
                let blocks = log_odds.zip(&block_step, |x, step| {
                    let moved = x + (step * length).at_least(-10.0).at_most(10.0);
                    moved.at_least(-WIDEST_LOG_ODDS).at_most(WIDEST_LOG_ODDS)
                });
                let slopes = self.slopes.stepped(&(&slope_step * length).to_vec(), &centre);
                (self.expand(state, &edges, &blocks, &slopes), blocks, slopes)
            });
            let Some(better) = trials.find(|trial| trial.0.value > here.value) else { break };
            (here, log_odds, self.slopes) = better;
        }
        // A typical pair has about the plain rate of its blocks.
        let shift = weighted_mean(&log_odds.zip(&plain, |a, b| a - b), &here.block_curvature);
        self.slopes.intercept += shift;
        log_odds = log_odds.map(|log_odds| log_odds - shift);
        self.correction = Some(log_odds.zip(&plain, |a, b| a - b));
        let odds = log_odds.map(f64::exp);
        // An undirected pair of two blocks is shared between two cells.
        let share = |a: usize, b: usize| if a == b { 1.0 } else { network.pair_weight() };
        let non_edges = |a: usize, b: usize| here.expected[(a, b)] / (odds[(a, b)] * share(a, b));
        self.non_edges = Some(Table::from_fn(odds.rows(), odds.rows(), non_edges));
        self.odds = vec![odds.transposed(), odds];
        let factors_on = |(side, observed): (usize, &Adjacency)| {
            let (mut all, mut factors) = (Vec::with_capacity(observed.entries()), Vec::new());
            vectorised(
                #[inline(always)]
                || {
                    for node in 0..network.nodes() {
                        write_factors(&self.slopes, side, node, observed.of(node), &mut factors);
                        all.extend(&scalars(&factors)[..observed.of(node).len()]);
                    }
                },
            );
            all
        };
        self.factors = self.observed.0.iter().enumerate().map(factors_on).collect();
        let offset = self.offset();
        let connectivity = log_odds.map(|log_odds| clip(sigmoid(log_odds + offset)));
        Maximum { value: here.value, connectivity, weights: [Some(log_odds), None, None] }
    }

    fn add_node_scores(&self, state: &State, node: usize, scale: f64, scores: &mut [Lane]) {
        vectorised(
            #[inline(always)]
            || {
                for ((observed, factors), odds) in
                    self.observed.0.iter().zip(&self.factors).zip(&self.odds)
                {
                    for (lane, score) in scores.iter_mut().enumerate() {
                        // Partners sure of their block share one logarithm, of a running product.
                        let (mut sum, mut product, mut largest) = (Lane::ZERO, Lane::ONE, 1.0);
                        let top = odds
                            .lanes()
                            .iter()
                            .fold(Lane::ZERO, |top, lane| top.max(*lane))
                            .largest();
                        for (&partner, &factor) in
                            observed.of(node).iter().zip(&factors[observed.span(node)])
                        {
                            for (block, &share) in
                                state.tau().values(partner as usize).iter().enumerate()
                            {
                                if share == 1.0 {
                                    product =
                                        product * (Lane::ONE + odds.row(block)[lane] * factor);
                                    largest *= 1.0 + top * factor;
                                } else if share > 0.0 {
                                    sum +=
                                        (Lane::ONE + odds.row(block)[lane] * factor).ln() * share;
                                }
                            }
                            if largest > 1e100 {
                                (sum, product, largest) = (sum + product.ln(), Lane::ONE, 1.0);
                            }
                        }
                        *score = *score - (sum + product.ln()) * scale;
                    }
                }
            },
        );
    }

    fn log_odds(&self, maximum: &Maximum) -> Table {
        let offset = self.offset();
        maximum.weights[EDGE].as_ref().expect("edges have weights").map(|typical| typical + offset)
    }

    fn residuals<'a>(&self, network: &'a Network) -> Option<Box<dyn Residuals + 'a>> {
        let state = State::new(network, Memberships::one_block(network.sets()));
        let mut fitted = self.restart();
        fitted.maximise(&state, state.statistics(), state.counts(), 0.01);
        Some(Box::new(LogisticResiduals { network, fitted }))
    }

    fn slopes(&self) -> Option<Slopes> {
        Some(self.slopes.clone())
    }

    fn typical_non_edges(&self) -> Option<&Table> {
        self.non_edges.as_ref()
    }

    /// Schwarz's approximation, which does not depend on the covariates' units.
    fn own_occam_factor(&self, _: &State, pairs: &Statistics) -> f64 {
        0.5 * self.covariates().varying() as f64 * pairs.network.observed_pairs().ln()
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::new(self.restart())
    }
}

struct LogisticResiduals<'a> {
    network: &'a Network,
    fitted: Logistic,
}

impl Residuals for LogisticResiduals<'_> {
    fn multiply(&mut self, side: usize, right: &mut Table, product: &mut Table) {
        let right = &*right;
        let (observed, odds) = (&self.fitted.observed.0[side], self.fitted.odds[0][(0, 0)]);
        product.update_rows(
            #[inline(always)]
            |node, row| {
                right.gather(self.network.sides()[side].edges.of(node), row);
                for (&partner, factor) in
                    observed.of(node).iter().zip(&self.fitted.factors[side][observed.span(node)])
                {
                    let probability = 1.0 - 1.0 / (1.0 + odds * factor);
                    for (cell, lane) in row.iter_mut().zip(right.row(partner as usize)) {
                        *cell = *cell - *lane * probability;
                    }
                }
            },
        );
    }
}
