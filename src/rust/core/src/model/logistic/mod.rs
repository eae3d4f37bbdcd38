//! The block model with covariates: a pair is an edge with probability σ(γ[blocks] + slopes·x).

mod quadratic;

use std::sync::Arc;

use crate::data::{ends, Adjacency, Network};
use crate::infer::em::{Maximum, State, Term};
use crate::model::law::rates;
use crate::model::pairs::{Covariates, Memberships, PairCounts, Residuals, Scale, Slopes};
use crate::model::pairs::{Statistics, EDGE, NON_EDGE, WIDEST_EFFECT};
use crate::numeric::{add_scaled, Lane, Table, LANES, ROUNDING};
use crate::numeric::{clip, lane_by_lane, logit, scalars, scalars_mut, sigmoid, vectorised};
use crate::task::Held;
use quadratic::Quadratic;

const MOST_STEPS: usize = 100;

#[derive(Clone)]
pub struct Logistic {
    /// Observed partners, by side.
    observed: Arc<(Vec<Adjacency>, Held)>,
    slopes: Slopes,
    /// Where the covariates say most about the slopes. Newton's steps are measured from here.
    centre: Vec<f64>,
    /// Whether it reports the rates of a typical pair, rather than of one whose covariates are 0.
    typical: bool,
    last: Arc<Maximised>,
}

/// What an M-step leaves.
#[derive(Default)]
struct Maximised {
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
        let held = Held::new(24.0 * network.observed_pairs());
        let lists = (0..network.sides().len()).map(|side| network.observed_lists(side)).collect();
        let (observed, centre) = (Arc::new((lists, held)), covariates.means().to_vec());
        let slopes = Slopes::flat(covariates.clone(), Scale::Logit);
        Logistic { observed, slopes, centre, typical: false, last: Arc::default() }
    }

    /// The same model with `typical` rates, which starts from these slopes.
    pub fn starting_from(&self, slopes: Slopes) -> Logistic {
        Logistic { slopes, typical: true, last: Arc::default(), ..self.clone() }
    }

    pub fn covariates(&self) -> &Covariates {
        &self.slopes.covariates
    }

    /// What takes a typical pair's log-odds to those that it reports.
    fn offset(&self) -> f64 {
        f64::from(!self.typical) * self.slopes.intercept
    }

    /// The expected log-likelihood of the observed pairs at these parameters.
    pub fn value_at(&self, state: &State, log_odds: &Table, slopes: &[f64]) -> f64 {
        let edges = state.counts()[EDGE].map(|edges| edges * state.network.pair_weight());
        let intercept = weighted_mean(log_odds, &edges);
        let slopes = Slopes { values: slopes.to_vec(), intercept, ..self.slopes.clone() };
        Quadratic::new(self, state, &edges, &log_odds.map(|x| x - intercept), &slopes).value
    }

    /// For each entry of these lists on this side, the exponential of the covariates' effect.
    #[inline(always)]
    fn factors(&self, side: usize, lists: &Adjacency) -> Vec<f64> {
        let (mut all, mut factors) = (Vec::with_capacity(lists.entries()), Vec::new());
        for node in 0..lists.nodes() {
            write_factors(&self.slopes, side, node, lists.of(node), &mut factors);
            all.extend(&scalars(&factors)[..lists.of(node).len()]);
        }
        all
    }

    /// The node's observed partners on this side, each with its factor.
    #[inline(always)]
    fn partners(&self, side: usize, node: usize) -> impl Iterator<Item = (&u32, &f64)> {
        let lists = &self.observed.0[side];
        lists.of(node).iter().zip(&self.last.factors[side][lists.span(node)])
    }

    /// For one lane of the node's blocks, the expected log-normaliser of its pairs on this side.
    #[inline(always)]
    fn normaliser(&self, tau: &Table, side: usize, node: usize, lane: usize) -> Lane {
        let odds = &self.last.odds[side];
        let top = odds.lanes().iter().fold(Lane::ZERO, |top, lane| top.max(*lane)).largest();
        // Partners sure of their block share one logarithm, of a running product.
        let (mut sum, mut product, mut largest) = (Lane::ZERO, Lane::ONE, 1.0);
        for (&partner, &factor) in self.partners(side, node) {
            for (block, &share) in tau.values(partner as usize).iter().enumerate() {
                if share == 1.0 {
                    product = product * (Lane::ONE + odds.row(block)[lane] * factor);
                    largest *= 1.0 + top * factor;
                } else if share > 0.0 {
                    sum += (Lane::ONE + odds.row(block)[lane] * factor).ln() * share;
                }
            }
            if largest > 1e100 {
                (sum, product, largest) = (sum + product.ln(), Lane::ONE, 1.0);
            }
        }
        sum + product.ln()
    }
}

/// Writes the exponential of the covariates' effect for these partners of the node, seen from this side.
/// Returns the sum of what the effects have above `WIDEST_EFFECT`, which the factors leave out.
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
        let held = factor.at_most(WIDEST_EFFECT);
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
        let corrected = self.last.correction.as_ref().map(|it| plain.zip(it, |a, b| a + b));
        let mut log_odds = corrected.unwrap_or_else(|| plain.clone());
        let mut here = Quadratic::new(self, state, &edges, &log_odds, &self.slopes);
        // The slopes of one block start every other fit, and are cheap to find exactly.
        let least = if state.shape().most() == 1 { 0.0 } else { 0.01 * precision };
        for _ in 0..MOST_STEPS {
            let (block_step, slope_step, promise) = here.step(&edges);
            if promise < least.max(ROUNDING * (1.0 + here.value.abs())) {
                break;
            }
            let next_centre = here.centre(&self.centre);
            let centre = std::mem::replace(&mut self.centre, next_centre);
            let mut trials = (0..20).map(|halvings| {
                let length = 0.5f64.powi(halvings);
                let blocks = log_odds.zip(&block_step, |x, step| {
                    let moved = x + (step * length).at_least(-10.0).at_most(10.0);
                    // Where the data separate, the maximum lies at infinity. This keeps exponentials exact.
                    moved.at_least(-WIDEST_EFFECT).at_most(WIDEST_EFFECT)
                });
                let slopes = self.slopes.stepped(&(&slope_step * length).to_vec(), &centre);
                (Quadratic::new(self, state, &edges, &blocks, &slopes), blocks, slopes)
            });
            let Some(better) = trials.find(|trial| trial.0.value > here.value) else { break };
            (here, log_odds, self.slopes) = better;
        }
        // A typical pair has about the plain rate of its blocks.
        let shift = weighted_mean(&log_odds.zip(&plain, |a, b| a - b), &here.curvature);
        self.slopes.intercept += shift;
        log_odds = log_odds.map(|log_odds| log_odds - shift);
        let correction = Some(log_odds.zip(&plain, |a, b| a - b));
        let odds = log_odds.map(f64::exp);
        // An undirected pair of two blocks is shared between two cells.
        let share = |a: usize, b: usize| if a == b { 1.0 } else { network.pair_weight() };
        let non_edges = |a: usize, b: usize| here.expected[(a, b)] / (odds[(a, b)] * share(a, b));
        let non_edges = Some(Table::from_fn(odds.rows(), odds.rows(), non_edges));
        let mut factors = Vec::new();
        for (side, lists) in self.observed.0.iter().enumerate() {
            vectorised(
                #[inline(always)]
                || factors.push(self.factors(side, lists)),
            );
        }
        let odds = vec![odds.transposed(), odds];
        self.last = Arc::new(Maximised { non_edges, correction, odds, factors });
        let connectivity = log_odds.map(|log_odds| clip(sigmoid(log_odds + self.offset())));
        Maximum { value: here.value, connectivity, weights: [Some(log_odds), None, None] }
    }

    fn add_node_scores(&self, state: &State, node: usize, scale: f64, scores: &mut [Lane]) {
        vectorised(
            #[inline(always)]
            || {
                for side in 0..self.last.factors.len() {
                    for (lane, score) in scores.iter_mut().enumerate() {
                        *score = *score - self.normaliser(state.tau(), side, node, lane) * scale;
                    }
                }
            },
        );
    }

    fn log_odds(&self, maximum: &Maximum) -> Table {
        maximum.weights[EDGE].as_ref().expect("edges have weights").map(|it| it + self.offset())
    }

    fn residuals<'a>(&self, network: &'a Network) -> Option<Box<dyn Residuals + 'a>> {
        let state = State::new(network, Memberships::one_block(network.sets()));
        let mut fitted = Logistic { last: Arc::default(), ..self.clone() };
        fitted.maximise(&state, state.statistics(), state.counts(), 0.01);
        Some(Box::new(LogisticResiduals { network, fitted }))
    }

    fn slopes(&self) -> Option<Slopes> {
        Some(self.slopes.clone())
    }

    fn typical_non_edges(&self) -> Option<&Table> {
        self.last.non_edges.as_ref()
    }

    /// Schwarz's approximation, which does not depend on the covariates' units.
    fn own_occam_factor(&self, _: &State, pairs: &Statistics) -> f64 {
        0.5 * self.covariates().varying() as f64 * pairs.network.observed_pairs().ln()
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::new(Logistic { last: Arc::default(), ..self.clone() })
    }
}

struct LogisticResiduals<'a> {
    network: &'a Network,
    fitted: Logistic,
}

impl Residuals for LogisticResiduals<'_> {
    fn multiply(&mut self, side: usize, right: &mut Table, product: &mut Table) {
        let (right, odds) = (&*right, self.fitted.last.odds[0][(0, 0)]);
        product.update_rows(
            #[inline(always)]
            |node, row| {
                right.gather(self.network.sides()[side].edges.of(node), row);
                for (&partner, factor) in self.fitted.partners(side, node) {
                    add_scaled(row, right.row(partner as usize), 1.0 / (1.0 + odds * factor) - 1.0);
                }
            },
        );
    }
}
