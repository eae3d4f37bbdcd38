//! Entry points that fit missSBM's models and derive from their estimates.

use varsbm_core::{all_split, merge_losses, random_for, Bernoulli, Splitter, State, Target};
use varsbm_core::{choose, Candidate, Control, Criteria, Design, Imputer, MissModel, Parameters};
use varsbm_core::{Covariates, PairColumn, ScoredEstimate, Settings};

use crate::blocks::read_draws;
use crate::input::Input;
use crate::network::read_network;
use crate::output::{
    column, counts, list_of, matrix, memberships, positions, reals, record, Output,
};

fn with_model(model: &Input, work: impl FnOnce(&MissModel) -> Output) -> Output {
    let network = read_network(&model["network"]);
    let columns = model["dyadCovariates"].reals().chunks(network.nodes().pow(2));
    let columns = columns.map(|values| PairColumn::Pairs(values.into(), network.nodes()));
    let of_pairs = Covariates::new(network.relation.clone(), columns.collect());
    let of_nodes = model["nodeCovariates"].reals();
    let design = Design::named(model["sampling"].text(), &network, &of_pairs, of_nodes);
    work(&MissModel::new(&network, design, model["useCov"].flag().then_some(&of_pairs)))
}

pub fn read_settings(control: &Input) -> Settings {
    Settings {
        threshold: control["threshold"].number(),
        max_iterations: control["maxIter"].count(),
        sweeps: control["fixPointIter"].count(),
        restarts: control.get("restarts").map(Input::count),
        seed: control.seed(),
        reports_progress: true,
    }
}

fn read_control(control: &Input) -> Control {
    let (exploration, stops) = (control["exploration"].text(), control["stopOnDegenerate"].flag());
    Control {
        settings: read_settings(control),
        passes: if exploration == "none" { 0 } else { control["iterates"].count() },
        forward: exploration != "backward",
        backward: exploration != "forward",
        polish: control["polish"].flag(),
        most_merges: control["maxMergeCandidates"].count(),
        degenerate_run: stops.then(|| control["maxConsecutiveDegenerate"].count()),
        chain_only: control["warmChain"].flag(),
    }
}

fn criteria_to_r(criteria: &Criteria) -> Output {
    record!(
        observed = criteria.observed,
        entropy = criteria.entropy,
        imputed = criteria.imputed.unwrap_or(0.0),
        imputedEntropy = criteria.imputed_entropy,
        mask = criteria.mask,
        observedOnly = criteria.imputed.is_none(),
        blockPenalty = criteria.block_penalty,
        maskParameters = criteria.mask_parameters as f64,
        maskPenalty = criteria.mask_penalty,
        ICL = criteria.icl()
    )
}

fn estimate_to_r((fit, parameters, criteria): ScoredEstimate, settings: &Settings) -> Output {
    let (converged, labels, blocks) = (fit.converged(settings), fit.tau.labels(), fit.tau.blocks());
    let sizes = counts(&fit.history, |point| point.0 as u32);
    record!(
        tau = memberships(fit.tau.into(), 0..labels.len(), 0..blocks),
        labels = positions(&labels),
        blockProp = parameters.proportions,
        connectivity = matrix(&parameters.connectivity),
        logOdds = matrix(&parameters.log_odds),
        covarParam = parameters.slopes,
        samplingParam = reals(parameters.sampling),
        criteria = criteria_to_r(&criteria),
        evidence = fit.evidence,
        history = record!(blocks = sizes, bound = column(&fit.history, |point| point.1)),
        bounds = column(&fit.trace, |step| step.bound),
        changes = column(&fit.trace[1..], |step| step.change),
        converged = converged
    )
}

pub fn fits(
    model: &Input,
    control: &Input,
    fit: impl FnOnce(&MissModel, &Control) -> Vec<ScoredEstimate>,
) -> Output {
    let control = read_control(control);
    with_model(model, |it| list_of(fit(it, &control), |fit| estimate_to_r(fit, &control.settings)))
}

/// `starts` has memberships for each number of blocks, or for none.
pub fn read_targets(blocks: &Input, starts: &Input) -> Vec<Target> {
    let mut starts = starts.items().map(|tau| tau.table().into());
    blocks.integers().iter().map(|&count| (count as usize, starts.next())).collect()
}

/// The `request` also has the settings of each chain's search.
pub fn sample(model: &Input, request: &Input) -> Output {
    let (draws, control) = (read_draws(request), read_control(request));
    with_model(model, |it| list_of(it.drawn_labels(&draws, &control), |labels| positions(&labels)))
}

/// Among estimates, each of which says whether it is `degenerate`.
pub fn choice(fits: &Input, capped: bool) -> Output {
    let candidates = fits.items().map(|fit| Candidate {
        blocks: fit["blockProp"].reals().len(),
        degenerate: fit["degenerate"].flag(),
        icl: fit["criteria"]["ICL"].reals()[0],
        evidence: fit["evidence"].reals()[0],
    });
    let choice = choose(&Vec::from_iter(candidates), capped);
    let [best, most_evident] = [choice.best, choice.most_evident].map(|at| at as i32 + 1);
    record!(best = best, mostEvident = most_evident, tooLarge = choice.too_large)
}

/// `fit` has the fields of a model and those of an estimate.
pub fn with_imputer(fit: &Input, derive: impl FnOnce(&Imputer) -> Output) -> Output {
    let parameters = Parameters {
        proportions: fit["blockProp"].reals().to_vec(),
        connectivity: fit["connectivity"].table(),
        log_odds: fit["logOdds"].table(),
        slopes: fit["covarParam"].reals().to_vec(),
        sampling: fit["samplingParam"].reals().to_vec(),
    };
    with_model(fit, |it| derive(&it.at(&State::new(it.network, fit["tau"].table()), &parameters)))
}

pub fn criteria(fit: &Imputer) -> Output {
    let criteria = fit.criteria();
    record!(criteria = criteria_to_r(&criteria), bound = fit.bound(&criteria))
}

/// The memberships after the best split of each of these blocks that has one.
pub fn splits(network: &Input, tau: &Input, request: &Input) -> Output {
    let (network, random) = (read_network(network), &mut random_for(request.seed(), 0));
    let state = State::new(&network, tau.table());
    let splitter = Splitter::of_state(&state, vec![&Bernoulli]);
    let mut found = splitter.best_of_each(f64::NEG_INFINITY, random);
    found.retain(|split| request["blocks"].positions().contains(&split.block));
    found.sort_by_key(|split| split.block);
    list_of(found.chunks(1), |split| matrix(&all_split(state.memberships(), split).to_table()))
}

/// Pairs of blocks, one after another, the cheapest merge first.
pub fn merge_order(network: &Input, tau: &Input) -> Output {
    let merges = merge_losses(&State::new(&read_network(network), tau.table()), &[&Bernoulli]);
    positions(&merges.iter().flat_map(|merge| merge.1).collect::<Vec<_>>())
}
