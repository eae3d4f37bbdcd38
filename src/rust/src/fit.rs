//! Entry points that fit missSBM's models and derive from their estimates.

use std::sync::Arc;

use extendr_api::prelude::*;
use varsbm_core::{all_split, merge_losses, random_for, with_merge, Bernoulli, Splitter, State};
use varsbm_core::{choose, Candidate, Control, Criteria, Design, Imputer, MissModel, Parameters};
use varsbm_core::{Covariates, PairColumn, ScoredEstimate, Settings};

use crate::input::Input;
use crate::network::read_network;
use crate::output::{column, compressed, counts, list_of, matrix, memberships, optional};
use crate::output::{positions, reals, record, Output};
use crate::predict::ranked;
use crate::run::run;

pub fn with_model(model: &Input, work: impl FnOnce(&MissModel) -> Output) -> Output {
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

pub fn read_control(control: &Input) -> Control {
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
        tau = memberships(Arc::new(fit.tau), 0..labels.len(), 0..blocks),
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

fn run_fits<F>(runner: Robj, model: Input, control: Input, fit: F) -> List
where
    F: FnOnce(&MissModel, &Control) -> Vec<ScoredEstimate> + Send,
{
    let control = read_control(&control);
    let to_r = |found| estimate_to_r(found, &control.settings);
    run(runner, || with_model(&model, |model| list_of(fit(model, &control), to_r)))
}

/// `starts` has memberships or `NULL` for each number of blocks.
#[extendr]
fn rust_search(runner: Robj, model: Input, blocks: &[i32], starts: Input, control: Input) -> List {
    let start = |tau: &Input| (!matches!(tau, Input::Null)).then(|| tau.table().into());
    let targets = || blocks.iter().map(|&it| it as usize).zip(starts.items().map(start));
    run_fits(runner, model, control, |it, control| it.search(targets().collect(), control))
}

#[extendr]
fn rust_find_blocks(runner: Robj, model: Input, most: i32, control: Input) -> List {
    run_fits(runner, model, control, |model, control| model.find_blocks(most as usize, control))
}

#[extendr]
fn rust_refit(runner: Robj, model: Input, starts: Input, control: Input) -> List {
    let starts = || starts.items().map(Input::table).collect();
    run_fits(runner, model, control, |model, control| model.refit(starts(), &control.settings))
}

#[extendr]
fn rust_choose(runner: Robj, fits: Input) -> List {
    let candidate = |at: usize| Candidate {
        blocks: fits["blocks"].integers()[at] as usize,
        degenerate: fits["degenerate"].integers()[at] == 1,
        icl: fits["ICL"].reals()[at],
        evidence: fits["evidence"].reals()[at],
    };
    run(runner, || {
        let candidates: Vec<_> = (0..fits["ICL"].reals().len()).map(candidate).collect();
        let choice = choose(&candidates, fits["capped"].flag());
        let [best, most_evident] = [choice.best, choice.most_evident].map(|at| at as i32 + 1);
        record!(best = best, mostEvident = most_evident, tooLarge = choice.too_large)
    })
}

/// Runs `derive` on a model at a given estimate.
fn run_at<F>(runner: Robj, model: Input, estimate: Input, derive: F) -> List
where
    F: FnOnce(&Imputer) -> Output + Send,
{
    let work = |model: &MissModel| {
        let parameters = Parameters {
            proportions: estimate["blockProp"].reals().to_vec(),
            connectivity: estimate["connectivity"].table(),
            log_odds: estimate["logOdds"].table(),
            slopes: estimate["covarParam"].reals().to_vec(),
            sampling: estimate["samplingParam"].reals().to_vec(),
        };
        derive(&model.at(&State::new(model.network, estimate["tau"].table()), &parameters))
    };
    run(runner, || with_model(&model, work))
}

#[extendr]
fn rust_criteria(runner: Robj, model: Input, estimate: Input) -> List {
    run_at(runner, model, estimate, |fit| {
        let criteria = fit.criteria();
        record!(criteria = criteria_to_r(&criteria), bound = fit.bound(&criteria))
    })
}

#[extendr]
fn rust_predict_by_design(runner: Robj, model: Input, estimate: Input, pairs: Input) -> List {
    let (count, pair) = pairs.pairs();
    run_at(runner, model, estimate, |fit| reals(fit.predict(count, pair)))
}

#[extendr]
fn rust_rank_by_design(runner: Robj, model: Input, estimate: Input, request: Input) -> List {
    run_at(runner, model, estimate, |fit| ranked(&request, |among, length| fit.top(among, length)))
}

#[extendr]
fn rust_impute(runner: Robj, model: Input, estimate: Input) -> List {
    run_at(runner, model, estimate, |fit| {
        let (missing, values) = fit.impute();
        record!(lists = compressed(missing), x = reals(values))
    })
}

#[extendr]
fn rust_node_terms(runner: Robj, model: Input, estimate: Input) -> List {
    run_at(runner, model, estimate, |fit| optional(fit.mask.node_terms.as_ref(), matrix))
}

/// The memberships after the best split of each of these blocks that has one.
#[extendr]
fn rust_split(runner: Robj, network: Input, tau: Input, request: Input) -> List {
    run(runner, || {
        let (network, blocks) = (read_network(&network), request["blocks"].positions());
        let (state, random) =
            (State::new(&network, tau.table()), &mut random_for(request.seed(), 0));
        let splitter = Splitter::of_state(&state, vec![&Bernoulli]);
        let mut found = splitter.best_of_each(blocks, f64::NEG_INFINITY, random);
        found.sort_by_key(|split| split.block);
        list_of(found.chunks(1), |split| matrix(&all_split(state.memberships(), split).to_table()))
    })
}

/// Pairs of blocks, one after another, the cheapest merge first.
#[extendr]
fn rust_merge_order(runner: Robj, network: Input, tau: Input) -> List {
    run(runner, || {
        let merges = merge_losses(&State::new(&read_network(&network), tau.table()), &[&Bernoulli]);
        positions(&merges.iter().flat_map(|merge| merge.1).collect::<Vec<_>>())
    })
}

/// The memberships after merging two blocks, counted from 1.
#[extendr]
fn rust_merged(runner: Robj, tau: Input, lower: i32, higher: i32) -> List {
    let blocks = [lower, higher].map(|block| block as usize - 1);
    run(runner, || matrix(&with_merge(&tau.table().into(), blocks).to_table()))
}

extendr_module! {
    mod fit;
    fn rust_search;
    fn rust_find_blocks;
    fn rust_choose;
    fn rust_refit;
    fn rust_criteria;
    fn rust_predict_by_design;
    fn rust_rank_by_design;
    fn rust_impute;
    fn rust_node_terms;
    fn rust_split;
    fn rust_merge_order;
    fn rust_merged;
}
