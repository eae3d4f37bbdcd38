//! Degree correction: an effect for each node, and for each side if the network is directed.
//!
//! The search over blocks holds the effects at their one-block estimates, which depend little on the
//! blocks. Each fit that it keeps is then completed by turns of EM and of new effects. Effects have
//! a prior, learnt from the data, that draws them towards their block's average.

use std::sync::Arc;

use super::effect_prior::{charge, learnt_strength, Exposure};
use super::hidden_counts::hidden_counts;
use crate::law::AnyLaw;
use crate::limits::LARGE;
use crate::model::{Completion, Model};
use crate::numeric::{dot, map_chunks, scalars_mut, Lane, Table};
use crate::pairs::{Effects, Statistics, REST, TOTAL};
use crate::vem::{Fit, Likelihood, State, Stopping};

/// The most turns on other networks, and on large ones.
const TURNS: [usize; 2] = [12, 2];

/// Turns end when they change the bound by less than this for each node.
const GAIN_PER_NODE: f64 = 2e-3;

/// The strength of the prior during the search: enough to keep a node with no edge off zero.
const WEAK: f64 = 0.1;

/// Effects that differ from 1 by less than this, in root mean square, are all but equal.
const EVEN: f64 = 0.02;

/// Where the strength of the effects' prior comes from.
#[derive(Clone, Copy)]
enum Strength<'s> {
    Weak,
    Learnt,
    /// For each side and mode.
    Given(&'s [f64]),
}

/// What one update of a term's effects found.
struct Update {
    effects: Effects,
    /// For each side and mode.
    strengths: Vec<f64>,
    /// By side: what each node's pairs said, and the old average effect of each block.
    exposures: Vec<Vec<Exposure>>,
    averages: Vec<Vec<Lane>>,
    /// See `Statistics::effect_doubt`.
    doubt: f64,
}

impl Update {
    /// What the evidence charges for the effects.
    fn charge(&self, state: &State) -> f64 {
        let labels = state.tau().labels();
        let of_mode = |mode: usize| {
            let nodes = state.network.mode_nodes(mode);
            let exposures: Vec<_> = self.exposures.iter().map(|all| &all[nodes.clone()]).collect();
            let effects: Vec<_> =
                self.effects.by_side.iter().map(|all| &all[nodes.clone()]).collect();
            charge(self.effects.additive, &exposures, &effects, &labels[nodes])
        };
        state.network.modes().map(of_mode).sum()
    }
}

/// The model of these terms, whose effects start even; and whether they stay all but equal.
pub fn corrected_model<'a>(terms: Vec<Statistics<'a>>, laws: Likelihood) -> (Model<'a>, bool) {
    let (network, model) = (terms[0].network, Model::of_terms(terms, laws, None));
    let (mut fit, terms) = (model.one_block(&model.likelihood(), 0.0), 0..model.terms.len());
    let adds = |term: usize| model.terms[term].effects_on(0, true).is_some();
    // An effect also depends on those of the partners that were seen.
    for _ in 0..TURNS[usize::from(network.nodes() >= LARGE)] {
        let before = fit.bound;
        let of_term =
            |term| with_effects(&fit, term, &next_effects(&fit, term, None, Strength::Weak));
        let next = terms.clone().map(of_term).collect();
        fit = refitted(next, &fit.likelihood, fit.state.into_tau());
        let whole = model.terms.iter().all(|term| term.network.missing_pairs() == 0.0);
        let exact = whole && !terms.clone().any(adds);
        if exact || fit.bound - before < GAIN_PER_NODE * network.nodes() as f64 {
            break;
        }
    }
    // Effects that multiply are shrunk alike in every fit. Otherwise it would pay to give the hubs
    // blocks of their own, only to shrink the others more.
    let learnt: Vec<Update> = match network.nodes() < LARGE {
        true => completed(&fit, &vec![Strength::Learnt; terms.len()]).1,
        // A network this large is sparse, so its hidden counts are all near 1.
        false => terms.map(|term| next_effects(&fit, term, None, Strength::Learnt)).collect(),
    };
    let even = learnt.iter().all(|update| update.effects.spread() < EVEN);
    let shared: Vec<Option<Vec<f64>>> =
        learnt.into_iter().map(|it| (!it.effects.additive).then_some(it.strengths)).collect();
    let completion: Completion = Box::new(move |fit| {
        let strengths =
            shared.iter().map(|it| it.as_deref().map_or(Strength::Learnt, Strength::Given));
        let (fit, updates) = completed(fit, &strengths.collect::<Vec<_>>());
        // The bound has already paid for the doubt.
        let paid = |update: &Update, law: &dyn AnyLaw| 0.5 * update.doubt * law.nature().precision;
        let terms = updates.iter().zip(fit.likelihood.laws());
        let charge = terms.map(|(update, law)| update.charge(&fit.state) - paid(update, law)).sum();
        (fit, charge)
    });
    (Model::of_terms(fit.state.terms([0, 0]), fit.likelihood, Some(completion)), even)
}

fn with_effects<'a>(fit: &Fit<'a>, term: usize, update: &Update) -> Statistics<'a> {
    let statistics = fit.state.tallies()[term].statistics.with_effects(update.effects.clone());
    Statistics { effect_doubt: update.doubt, ..statistics }
}

fn refitted<'a>(terms: Vec<Statistics<'a>>, like: &Likelihood, tau: Table) -> Fit<'a> {
    let laws = like.0.iter().zip(&terms).map(|(law, term)| law.renewed(term)).collect();
    Fit::from_state(State::of_terms(terms, tau), Likelihood(laws), 0.0)
}

/// `strengths` and the updates are by term.
fn completed<'a>(start: &Fit<'a>, strengths: &[Strength]) -> (Fit<'a>, Vec<Update>) {
    let nodes = start.state.network.nodes();
    let stopping = Stopping {
        max_iterations: 1,
        sweeps: 2,
        gain_per_node: 0.1 * GAIN_PER_NODE,
        threshold: f64::INFINITY,
        rival: f64::NEG_INFINITY,
    };
    let (mut latest, mut shares) = (None::<(Fit, Vec<Update>)>, vec![None; strengths.len()]);
    let brief = nodes >= LARGE || start.state.is_rough();
    for turn in 1..=TURNS[usize::from(brief)] {
        let fit = latest.as_ref().map_or(start, |(fit, _)| fit);
        let before = fit.bound;
        let of_term = |(term, shares): (usize, &mut Option<Vec<Vec<f64>>>)| {
            let update = next_effects(fit, term, shares.as_ref(), strengths[term]);
            let mut statistics = with_effects(fit, term, &update);
            if fit.likelihood.laws()[term].nature().hidden_counts {
                let (counts, informative) = hidden_counts(fit, term, &statistics, &update.averages);
                (statistics.hidden_counts, *shares) = (Some(Arc::new(counts)), Some(informative));
            }
            (statistics, update)
        };
        let (terms, updates) = shares.iter_mut().enumerate().map(of_term).unzip();
        let tau = latest.map_or_else(|| start.state.tau().clone(), |(fit, _)| fit.state.into_tau());
        let mut next = Fit { tree: start.tree.clone(), ..refitted(terms, &start.likelihood, tau) };
        if !brief && next.blocks() > next.state.network.modes().len() {
            next.run(&stopping);
        }
        let settled =
            (turn > 1 || brief) && (next.bound - before).abs() < GAIN_PER_NODE * nodes as f64;
        latest = Some((next, updates));
        if settled {
            break;
        }
    }
    latest.expect("at least one turn")
}

fn next_effects(
    fit: &Fit,
    term: usize,
    shares: Option<&Vec<Vec<f64>>>,
    strength: Strength,
) -> Update {
    let statistics = &fit.state.tallies()[term].statistics;
    let (network, additive) = (statistics.network, statistics.effects_on(0, true).is_some());
    let (effects, nature) =
        (Effects { by_side: Vec::new(), additive }, fit.likelihood.laws()[term].nature());
    let mut update = Update {
        effects,
        strengths: Vec::new(),
        exposures: Vec::new(),
        averages: Vec::new(),
        doubt: 0.0,
    };
    for side in 0..network.sides().len() {
        let averages = block_averages(&fit.state, statistics, side);
        let all = exposures(fit, term, side, &averages, shares.map(|shares| &*shares[side]));
        let mut effects = Vec::with_capacity(all.len());
        for nodes in network.modes().map(|mode| &all[network.mode_nodes(mode)]) {
            let strength = match strength {
                Strength::Weak if nature.doubts_effects => learnt_strength(additive, nodes),
                Strength::Weak if additive => {
                    1e-9 * nodes.iter().map(|node| node.expected).fold(1e-290, f64::max)
                }
                Strength::Weak => WEAK,
                Strength::Learnt => learnt_strength(additive, nodes),
                Strength::Given(given) => given[update.strengths.len()],
            };
            update.strengths.push(strength);
            if nature.doubts_effects {
                let learnt = nodes.iter().map(|node| node.expected / (node.expected + strength));
                update.doubt += learnt.sum::<f64>() / nature.precision;
            }
            effects.extend(nodes.iter().map(|node| node.shrunk(additive, strength)));
        }
        update.effects.by_side.push(effects);
        update.exposures.push(all);
        update.averages.push(averages);
    }
    update
}

fn block_averages(state: &State, statistics: &Statistics, side: usize) -> Vec<Lane> {
    let (mut sums, none) = (state.tau().zero_row(), statistics.effects_on(0, false).is_some());
    for node in 0..state.network.nodes() {
        let effect = statistics.effect(side, node);
        sums.iter_mut().zip(state.tau().row(node)).for_each(|(sum, lane)| *sum += *lane * effect);
    }
    for (sum, &size) in scalars_mut(&mut sums).iter_mut().zip(state.sizes()) {
        *sum = if size > 1e-6 { *sum / size } else { f64::from(none) };
    }
    sums
}

/// `shares` is how much of its count's information each node's edges hold, if counts are hidden.
fn exposures(
    fit: &Fit,
    term: usize,
    side: usize,
    averages: &[Lane],
    shares: Option<&[f64]>,
) -> Vec<Exposure> {
    let (state, means) = (&fit.state, &fit.maxima[term].connectivity);
    let (tally, precision) =
        (&state.tallies()[term], fit.likelihood.laws()[term].nature().precision);
    let by_own_block = if side == 0 { means.clone() } else { means.transposed() };
    let parts = map_chunks(state.network.nodes(), |nodes| {
        let (mut around, mut means) = (state.empty_neighbourhood(), state.tau().zero_row());
        let of_node = |node: usize| {
            tally.neighbourhood(state.tau(), side, node, &mut around);
            means.fill(Lane::ZERO);
            by_own_block.add_weighted_rows(state.tau().row(node), &mut means);
            let [total, pairs] = [TOTAL, REST]
                .map(|statistic| around[statistic].iter().fold(Lane::ZERO, |a, b| a + *b).sum());
            let (fitted, average) =
                (dot(&around[REST], &means), dot(state.tau().row(node), averages));
            let (effect, share) =
                (tally.statistics.effect(side, node), shares.map_or(1.0, |shares| shares[node]));
            if tally.statistics.effects_on(side, true).is_some() {
                let (effect, pairs) = (effect - average, pairs.max(0.0));
                Exposure {
                    seen: precision * (total - fitted + effect * pairs),
                    expected: precision * pairs,
                    effect,
                }
            } else {
                let (effect, fitted) = (effect / average, fitted.max(0.0));
                // Newton's step on the scale of logarithms, where no overshoot can reach 0.
                let ratio = (total / fitted.max(1e-300)).max(0.0);
                let seen = if share < 1.0 {
                    share * fitted * ratio * ratio.min(2.0).powf(1.0 / share - 1.0)
                } else {
                    total
                };
                Exposure {
                    seen: precision * seen.max(0.0),
                    expected: precision * share * fitted / effect,
                    effect,
                }
            }
        };
        nodes.map(of_node).collect::<Vec<_>>()
    });
    parts.concat()
}
