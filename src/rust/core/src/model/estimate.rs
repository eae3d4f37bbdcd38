//! A fit that has been run to the user's tolerance.

use super::Model;
use crate::data::Shape;
use crate::infer::em::{meets_threshold, Fit, History, Joint, Likelihood, Step, Stopping};
use crate::limits::SMALL_WORK;
use crate::model::pairs::{Memberships, TermEstimate};
use crate::model::prior::Tree;
use crate::numeric::{argmax, decreasing_order, Table};

/// Differences in the bound under this much for each node do not matter to the search.
const GAIN_PER_NODE: f64 = 5e-4;
/// Of fits that are this close, the first is kept. Other seeds then find the others.
pub const TIE: f64 = 0.05;

/// While it is compared with others, EM on a rough fit stops at this gain for each node.
const COARSE_GAIN: f64 = 2e-2;

#[derive(Clone, Copy)]
pub struct Settings {
    /// The loosest relative change at which a final fit may stop.
    pub threshold: f64,
    pub max_iterations: usize,
    pub sweeps: usize,
    /// Whole searches, of which the best is kept. `None` leaves their number to the search.
    pub restarts: Option<usize>,
    pub seed: u64,
    /// False when the search is a part of other work, which counts its own steps.
    pub reports_progress: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            threshold: 1e-2,
            max_iterations: 50,
            sweeps: 3,
            restarts: None,
            seed: 0,
            reports_progress: false,
        }
    }
}

#[derive(Clone)]
pub struct Estimate {
    pub bound: f64,
    pub entropy: f64,
    pub evidence: f64,
    /// What the nodes' attributes add to the bound; `None` if the fit does not use them.
    pub of_attributes: Option<f64>,
    pub tau: Memberships,
    pub terms: Vec<TermEstimate>,
    /// Over waves, if EM has run.
    pub joint: Option<Joint>,
    /// For missSBM: the blocks' log-odds, and the number that each block had in the fit.
    pub(crate) log_odds: Table,
    pub(crate) order: Vec<usize>,
    /// Whether belief propagation made it, so that `bound` is the Bethe approximation.
    pub propagated: bool,
    pub tree: Tree,
    /// The search's way to the start of `trace`.
    pub history: History,
    pub trace: Vec<Step>,
}

impl Stopping {
    /// With no threshold and no rival.
    pub fn at_gain(max_iterations: usize, sweeps: usize, gain_per_node: f64) -> Stopping {
        let (threshold, rival) = (f64::INFINITY, f64::NEG_INFINITY);
        Stopping { max_iterations, sweeps, gain_per_node, threshold, rival }
    }
}

impl<'a> Model<'a> {
    pub(crate) fn precision(&self) -> f64 {
        GAIN_PER_NODE * self.network.nodes() as f64
    }

    /// Runs EM from each start until it settles or falls behind; the best, if its bound passes `rival`. With `polish`,
    /// nodes may first cross rates of 0 or 1.
    pub(crate) fn best_of(
        &self,
        starts: Vec<Memberships>,
        like: &Likelihood,
        (settings, polish): (&Settings, bool),
        mut rival: f64,
    ) -> Option<Fit<'a>> {
        let mut best = None;
        for tau in starts {
            let mut fit = self.fit(tau, like, self.precision());
            if polish && self.sweep_work(1) < SMALL_WORK {
                fit.loosen(GAIN_PER_NODE);
            }
            let gain_per_node = if fit.is_rough() { COARSE_GAIN } else { GAIN_PER_NODE };
            let stopping = Stopping::at_gain(settings.max_iterations, 1, gain_per_node);
            fit.run(&Stopping { rival, ..stopping });
            if fit.bound > rival {
                rival = fit.bound + TIE;
                best = Some(fit);
            }
        }
        best
    }

    /// Completes the fit and runs it; or if it is whole, runs it in place.
    pub(crate) fn finished(&self, fit: &mut Fit<'a>, settings: &Settings) -> Estimate {
        let mut completed = self.completed(fit);
        let fit = completed.as_mut().unwrap_or(fit);
        let (sweeps, gain_per_node) =
            if fit.is_rough() { (1, f64::INFINITY) } else { (settings.sweeps, 2e-5) };
        let stopping = Stopping::at_gain(settings.max_iterations, sweeps, gain_per_node);
        let trace = fit.run(&Stopping { threshold: settings.threshold, ..stopping });
        // A fit that is not run keeps the caller's order of blocks.
        Estimate::new(fit, trace, self.penalty(fit), settings.max_iterations > 0)
    }

    /// The estimates that these memberships give, with no E-step.
    pub(crate) fn at(&self, tau: Memberships) -> Estimate {
        let fit = &mut Fit { held: true, ..self.fit(tau, &self.likelihood, 0.0) };
        self.finished(fit, &Settings { max_iterations: 0, ..Settings::default() })
    }
}

impl Estimate {
    /// With `sort`, the best-connected block of each set comes first, unless some of its labels are known.
    pub(crate) fn new(fit: &Fit, trace: Vec<Step>, penalty: f64, sort: bool) -> Estimate {
        let (shape, network, (evidence, tree)) =
            (fit.shape(), fit.state.network, fit.evidence_and_tree());
        let (blocks, proportions, fitted) =
            (fit.blocks(), fit.state.proportions(), &fit.maxima[0].connectivity);
        let in_order = |set: usize| {
            let (own, partners) = (shape.range(set), network.relation.partner_set(set));
            let mut known =
                fit.likelihood.known().get(network.sets().range(set)).into_iter().flatten();
            let sort = sort && known.all(Option::is_none);
            let partners = partners.filter(|_| sort).map_or(0..0, |it| shape.range(it));
            let reach = |a: usize| partners.clone().map(|b| fitted[(a, b)] * proportions[b]).sum();
            let ranks = decreasing_order(&own.clone().map(reach).collect::<Vec<_>>());
            ranks.into_iter().map(move |rank| own.start + rank)
        };
        let order: Vec<usize> = shape.sets().flat_map(in_order).collect();
        let mut places = vec![0; blocks];
        order.iter().enumerate().for_each(|(place, &block)| places[block] = place);
        // Rounding must not leave an undirected fit asymmetric.
        let cell =
            |a: usize, b: usize| if network.directed() { (a, b) } else { (a.min(b), a.max(b)) };
        let reordered =
            |table: &Table| Table::from_fn(blocks, blocks, |a, b| table[cell(order[a], order[b])]);
        let of_term =
            |at| TermEstimate { means: reordered(&fit.means(at, &tree)), ..fit.estimate(at) };
        let by_block =
            |table: &Table| Table::from_fn(blocks, blocks, |a, b| table[(order[a], order[b])]);
        let in_order =
            |it: Joint| Joint { matrix: by_block(&it.matrix), counts: by_block(&it.counts), ..it };
        let earlier = (fit.history.len() + 1).saturating_sub(trace.len().max(1));

        Estimate {
            bound: fit.bound,
            entropy: fit.state.entropy(),
            evidence: evidence - penalty,
            of_attributes: fit.likelihood.of_nodes.iter().find_map(|prior| prior.of_attributes()),
            tau: fit.state.memberships().regrouped(shape.clone(), &places),
            terms: (0..fit.maxima.len()).map(of_term).collect(),
            joint: fit.state.joint.clone().map(in_order),
            log_odds: reordered(&fit.likelihood.terms[0].log_odds(&fit.maxima[0])),
            propagated: false,
            tree: tree.following(&order),
            history: fit.history[..earlier].to_vec(),
            order,
            trace,
        }
    }

    pub fn shape(&self) -> &Shape {
        &self.tau.shape
    }

    pub fn converged(&self, settings: &Settings) -> bool {
        meets_threshold(&self.trace, settings.threshold)
    }

    /// Whether the nodes have effects of their own.
    pub fn is_corrected(&self) -> bool {
        self.terms[0].effects.as_ref().is_some_and(|effects| !effects.tied)
    }
}

/// The position of the fit with most evidence.
pub fn most_evident(fits: &[Estimate]) -> usize {
    argmax(&fits.iter().map(|fit| fit.evidence).collect::<Vec<_>>())
}
