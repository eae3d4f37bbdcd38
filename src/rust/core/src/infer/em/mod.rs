//! Variational EM for a fixed number of blocks.

mod evidence;
mod expectation;
mod paths;
mod propagation;
mod state;
mod term;
#[cfg(test)]
mod tests;

use rand::Rng;

use crate::data::Shape;
use crate::limits::{CHEAP_SWEEP, LARGE, ROUGH_STEPS};
use crate::model::labels::proportions::label_log_likelihood;
use crate::model::pairs::{Memberships, Slopes, TermEstimate};
use crate::model::prior::Tree;
use crate::numeric::{random_for, Table};
use expectation::Expectation;

pub use expectation::{softmax, NEGLIGIBLE, NEGLIGIBLE_IF_ROUGH};

pub use paths::{log_likelihood, Joint, Transitions};
pub use propagation::UNSETTLED;
pub use state::State;
pub use term::{LabelPrior, Likelihood, Maximum, Parameters, Term};

/// A run gives up when this many more gains like its last would not reach its rival.
const PATIENCE: f64 = 12.0;

/// When a run stops.
#[derive(Clone, Copy)]
pub struct Stopping {
    pub max_iterations: usize,
    /// The most sweeps over the nodes in one E-step.
    pub sweeps: usize,
    /// The run goes on while the bound gains more than this for each node,
    pub gain_per_node: f64,
    /// or the bound or the connectivity changes by more than this share.
    pub threshold: f64,
    /// It gives up when it is clearly not going to pass this bound.
    pub rival: f64,
}

/// One row of a run's trace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub bound: f64,
    /// The relative change in the first term's connectivity.
    pub change: f64,
}

/// Memberships and the parameters that maximise the bound for them.
pub struct Fit<'a> {
    pub state: State<'a>,
    pub likelihood: Likelihood,
    /// One for each term.
    pub maxima: Vec<Maximum>,
    pub bound: f64,
    /// Before each iteration that EM has run on this fit, and on those that it was made from.
    pub history: History,
    /// Under the nested prior, a tree over the blocks to start from; empty if there is none.
    pub tree: Tree,
    /// Whether a completion must leave the memberships as they are.
    pub held: bool,
}

/// Numbers of blocks, each with a bound.
pub type History = Vec<(usize, f64)>;

impl<'a> Fit<'a> {
    pub fn from_state(state: State<'a>, mut likelihood: Likelihood, precision: f64) -> Fit<'a> {
        let maxima = likelihood.maximise(&state, precision, None);
        let bound = bound(&state, &maxima) + likelihood.node_value();
        let (history, tree) = Default::default();
        Fit { state, likelihood, maxima, bound, history, tree, held: false }
    }

    pub fn blocks(&self) -> usize {
        self.state.blocks()
    }

    pub fn shape(&self) -> &Shape {
        self.state.shape()
    }

    /// See `State::is_rough`. The logistic model is so too, if it has many pairs to visit.
    pub fn is_rough(&self) -> bool {
        let visits = |term: usize| self.likelihood.terms[term].typical_non_edges().is_some();
        self.state.is_rough()
            || self.state.statistics().nested
                && self.state.network.pairs() > CHEAP_SWEEP
                && (0..self.maxima.len()).any(visits)
    }

    /// What it says of a term, with the means of the M-step.
    pub fn estimate(&self, term: usize) -> TermEstimate {
        TermEstimate {
            means: self.maxima[term].connectivity.clone(),
            effects: self.state.tallies()[term].statistics().effects.clone(),
            slopes: self.slopes(term),
            shared: self.likelihood.terms[term].parameters(),
        }
    }

    pub fn slopes(&self, term: usize) -> Option<Slopes> {
        let fixed = || self.state.tallies()[term].statistics().slopes().cloned();
        self.likelihood.terms[term].slopes().or_else(fixed)
    }

    /// The history of a fit that is made from this one.
    pub fn lineage(&self) -> History {
        [&self.history[..], &[(self.blocks(), self.bound)]].concat()
    }

    pub fn descended_from(mut self, lineage: &History) -> Fit<'a> {
        self.history.splice(..0, lineage.iter().copied());
        self
    }

    /// Each node's log-memberships given the others', up to a constant.
    pub fn scores(&self) -> Table {
        Expectation::new(&self.state, &self.likelihood, &self.maxima).all_scores(&self.state)
    }

    /// The M-step.
    pub fn maximise(&mut self, precision: f64) {
        self.maxima = self.likelihood.maximise(&self.state, precision, None);
        self.bound = bound(&self.state, &self.maxima) + self.likelihood.node_value();
    }

    /// Iterates, and returns the trace, whose first row is the start.
    pub fn run(&mut self, stopping: &Stopping) -> Vec<Step> {
        let large = self.state.network.nodes() >= LARGE && self.likelihood.transitions().is_none();
        self.run_with(stopping, large && self.state.memberships().table().is_some())
    }

    fn run_with(&mut self, stopping: &Stopping, simultaneous: bool) -> Vec<Step> {
        let nodes = self.state.network.nodes();
        let tolerance = stopping.gain_per_node * nodes as f64;
        let least_gain = stopping.gain_per_node.min(stopping.threshold.powi(2));
        let mut spare = simultaneous.then(|| Table::zeros(nodes, self.blocks()));

        let mut trace = vec![Step { bound: self.bound, change: f64::NAN }];
        for _ in 0..stopping.max_iterations {
            let (before, connectivity) = (self.bound, self.maxima[0].connectivity.clone());
            self.history.push((self.blocks(), before));
            spare.take_if(|spare| !self.update_all(spare, tolerance));
            if spare.is_none() {
                let expectation = Expectation::new(&self.state, &self.likelihood, &self.maxima);
                for _ in 0..stopping.sweeps {
                    if expectation.sweep(&mut self.state, least_gain) < 10.0 * tolerance {
                        break;
                    }
                }
                self.maximise(tolerance.min(stopping.threshold));
            }
            let change = relative_change(&connectivity, &self.maxima[0].connectivity);
            trace.push(Step { bound: self.bound, change });
            let gain = self.bound - before;
            let settled = gain <= tolerance && meets_threshold(&trace, stopping.threshold);
            if settled || self.bound + PATIENCE * gain < stopping.rival {
                break;
            }
        }
        trace
    }

    /// Updates all nodes at once, which threads can share. That can overshoot; it is then undone, and `false` returned.
    fn update_all(&mut self, spare: &mut Table, precision: f64) -> bool {
        let least = self.bound - 1e-12 * self.bound.abs();
        Expectation::new(&self.state, &self.likelihood, &self.maxima).propose(&self.state, spare);
        let mut swapped = || {
            self.state.swap_tau(spare);
            self.maximise(precision);
            self.bound
        };
        let rose = swapped() >= least;
        if !rose {
            swapped();
        }
        rose
    }

    /// The memberships that these parameters give, when each node starts from the blocks' proportions. With a
    /// `seed`, it starts halfway from those to a block that is drawn at random.
    pub fn relabelled(&self, seed: Option<u64>) -> Memberships {
        let (sets, shape, shares) =
            (self.state.network.sets(), self.shape(), self.state.proportions());
        let fill = |node: usize, row: &mut [f64]| {
            let (own, kept) =
                (shape.range(sets.set_of(node)), if seed.is_some() { 0.5 } else { 1.0 });
            own.clone().for_each(|at| row[at] = kept * shares[at]);
            seed.inspect(|&seed| row[random_for(seed, node).random_range(own)] += 1.0 - kept);
        };
        let mut state = State::of_terms(
            self.state.terms(),
            Memberships::from_rows(shape.clone(), sets.total(), fill),
        );
        let expectation = Expectation::new(&state, &self.likelihood, &self.maxima);
        // All nodes move at once and only half of the way, so that none commits its partners early.
        let mut next = state.tau().clone();
        for _ in 0..ROUGH_STEPS {
            expectation.propose(&state, &mut next);
            next = next.zip(state.tau(), |new, old| (new + old) * 0.5);
            state.swap_tau(&mut next);
        }
        state.into_memberships()
    }

    /// One sweep as if every block pair had some edge and some non-edge. A rate of exactly 0 or 1
    /// bars moves that would pay once it was estimated again. The bound may fall.
    pub fn loosen(&mut self, least_gain: f64) {
        let precision = least_gain * self.state.network.nodes() as f64;
        let Fit { likelihood, state, .. } = self;
        let loose = likelihood.maximise(state, precision, Some(&|_, law, it| law.loosen(it)));
        Expectation::new(&self.state, &self.likelihood, &loose).sweep(&mut self.state, least_gain);
        self.maximise(precision);
    }
}

/// Whether the last iteration changed both the bound and the connectivity by less than this share.
pub fn meets_threshold(trace: &[Step], threshold: f64) -> bool {
    let [.., before, last] = trace else { return false };
    last.change <= threshold
        && (last.bound - before.bound).abs() <= threshold * last.bound.abs().max(1.0)
}

fn bound(state: &State, maxima: &[Maximum]) -> f64 {
    maxima.iter().map(|maximum| maximum.value).sum::<f64>()
        + label_log_likelihood(state.sizes(), &state.proportions())
        + state.entropy()
}

fn relative_change(old: &Table, new: &Table) -> f64 {
    let cells = (0..old.rows()).flat_map(|a| old.values(a).iter().zip(new.values(a)));
    let (change, size) =
        cells.fold((0.0, 0.0), |sums, (o, n)| (sums.0 + (n - o) * (n - o), sums.1 + o * o));
    (change / size.max(1e-20)).sqrt()
}
