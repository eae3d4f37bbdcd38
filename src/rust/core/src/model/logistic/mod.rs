//! The block model with covariates: a pair is an edge with probability σ(γ[blocks] + slopes·x).

mod quadratic;

use std::sync::Arc;

use crate::data::{Adjacency, Network};
use crate::infer::em::{Maximum, State, Term};
use crate::model::law::{rates, Bernoulli};
use crate::model::pairs::{Covariates, PairCounts, Scale, Slopes, Statistics};
use crate::model::pairs::{REST, TOTAL, WIDEST_EFFECT};
use crate::numeric::{clip, dot, logit, sigmoid, vectorised, Lane, Table, ROUNDING};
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
    /// γ. The next M-step starts here, so that the bound cannot fall.
    log_odds: Option<Table>,
    /// By side, exp(γ) by the partner's block, then the node's.
    odds: Vec<Table>,
    /// By side, the exponential of the covariates' effect for each entry of `observed`.
    factors: Vec<Vec<f64>>,
}

/// Beyond this, a pair's log-normaliser is a line in its effect whatever its blocks, whose log-odds are
/// far smaller. Up to it, the odds fit in a double.
#[inline(always)]
fn within_curve(effect: f64) -> f64 {
    effect.min(3.0 * WIDEST_EFFECT)
}

/// The mean of the table's cells, with these weights, whose padding must be 0.
fn weighted_mean(table: &Table, weights: &Table) -> f64 {
    dot(table.lanes(), weights.lanes()) / weights.sum().max(1e-300)
}

impl Logistic {
    /// The covariates must be `on` the network.
    pub fn new(network: &Network, covariates: &Covariates) -> Logistic {
        let slopes = Slopes::flat(covariates.clone(), Scale::Logit);
        Logistic { typical: false, ..Logistic::starting_from(network, slopes) }
    }

    /// The same model with `typical` rates.
    pub fn starting_from(network: &Network, slopes: Slopes) -> Logistic {
        // Each observed pair is listed under both its ends, and a fit has a factor for each entry.
        let held = Held::new(24.0 * network.observed_pairs());
        let lists = (0..network.sides().len()).map(|side| network.observed_lists(side)).collect();
        let (observed, centre) = (Arc::new((lists, held)), slopes.covariates.means());
        Logistic { observed, slopes, centre, typical: true, last: Arc::default() }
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
        let edges = state.counts()[TOTAL].map(|edges| edges * state.network.pair_weight());
        let intercept = weighted_mean(log_odds, &edges);
        let slopes = Slopes { values: slopes.to_vec(), intercept, ..self.slopes.clone() };
        Quadratic::new(
            self,
            (state.network, state.tau()),
            &edges,
            &log_odds.map(|x| x - intercept),
            &slopes,
        )
        .value
    }

    /// For one lane of the node's blocks, the expected log-normaliser of its pairs on this side.
    #[inline(always)]
    fn normaliser(&self, tau: &Table, side: usize, node: usize, lane: usize) -> Lane {
        let (odds, lists) = (&self.last.odds[side], &self.observed.0[side]);
        let (mut sum, factors) = (Lane::ZERO, &self.last.factors[side][lists.span(node)]);
        for (&partner, &factor) in lists.of(node).iter().zip(factors) {
            for (block, &share) in tau.values(partner as usize).iter().enumerate() {
                if share > 0.0 {
                    sum += (Lane::ONE + odds.row(block)[lane] * factor).ln() * share;
                }
            }
        }
        sum
    }
}

impl Term for Logistic {
    fn maximise(
        &mut self,
        state: &State,
        statistics: &Statistics,
        counts: &PairCounts,
        precision: f64,
    ) -> Maximum {
        let (network, tau) = (statistics.network, state.tau());
        let edges = counts[TOTAL].map(|edges| edges.max(0.0) * network.pair_weight());
        let plain = rates(&counts[TOTAL], &counts[REST], network.density()).map(logit);
        let mut log_odds = self.last.log_odds.clone().unwrap_or_else(|| plain.clone());
        let mut here = Quadratic::new(self, (network, tau), &edges, &log_odds, &self.slopes);
        // Slopes that separated other blocks can put these so far out that Newton's method makes no way.
        if here.value < 2.0 * Bernoulli.maximise(state, statistics, counts, 0.0).value - 1.0 {
            (log_odds, self.slopes) =
                (plain.clone(), Slopes::flat(self.covariates().clone(), Scale::Logit));
            here = Quadratic::new(self, (network, tau), &edges, &log_odds, &self.slopes);
        }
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
                (Quadratic::new(self, (network, tau), &edges, &blocks, &slopes), blocks, slopes)
            });
            let Some(better) = trials.find(|trial| trial.0.value > here.value) else { break };
            (here, log_odds, self.slopes) = better;
        }
        // A typical pair has about the plain rate of its blocks.
        let shift = weighted_mean(&log_odds.zip(&plain, |a, b| a - b), &here.curvature);
        self.slopes.intercept += shift;
        log_odds = log_odds.map(|log_odds| log_odds - shift);

        let odds = log_odds.map(f64::exp);
        // An undirected pair of two blocks is shared between two cells.
        let share = |a: usize, b: usize| if a == b { 1.0 } else { network.pair_weight() };
        let non_edges = |a: usize, b: usize| here.expected[(a, b)] / (odds[(a, b)] * share(a, b));
        let non_edges = Some(Table::from_fn(odds.rows(), odds.rows(), non_edges));
        let on_side = |(side, lists): (usize, &Adjacency)| {
            lists.map_entries(|i, j| within_curve(self.slopes.on(side, i, j)).exp())
        };
        let factors = self.observed.0.iter().enumerate().map(on_side).collect();
        let odds = vec![odds.transposed(), odds];
        self.last =
            Arc::new(Maximised { non_edges, log_odds: Some(log_odds.clone()), odds, factors });
        let connectivity = log_odds.map(|log_odds| clip(sigmoid(log_odds + self.offset())));
        Maximum { value: here.value, connectivity, weights: [Some(log_odds), None, None] }
    }

    fn add_node_scores(&self, state: &State, node: usize, scale: f64, scores: &mut [Lane]) {
        vectorised!(for side in 0..self.last.factors.len() {
            for (lane, score) in scores.iter_mut().enumerate() {
                *score = *score - self.normaliser(state.tau(), side, node, lane) * scale;
            }
        });
    }

    fn log_odds(&self, maximum: &Maximum) -> Table {
        maximum.weights[TOTAL].as_ref().expect("edges have weights").map(|it| it + self.offset())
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
