//! Entry points that fit block models and derive from their estimates.

use extendr_api::prelude::*;
use varsbm_core::design::{BlockDyad, BlockNode, Degree, Design, DoubleStandard, Ignorable};
use varsbm_core::{
    all_split, choose, find_blocks, merge_losses, random_for, refit, search, with_merge, Bernoulli,
    Candidate, Control, Covariates, Criteria, MissModel, Network, PairColumn, Parameters,
    ScoredEstimate, Settings, Splitter, State, Table, Target,
};

use crate::convert::{
    column, integers, list_of, lists_to_r, memberships_to_r, positions, reals, run, zero_based,
    Fields, MatrixRef, NetworkRef, Pairs,
};
use crate::predict::{links_to_r, read_ranking};

pub struct ModelRef<'a> {
    network: NetworkRef<'a>,
    sampling: String,
    node_covariates: &'a [f64],
    dyad_covariates: &'static [f64],
    use_covariates: bool,
}

impl ModelRef<'_> {
    pub fn read(model: &Robj) -> Self {
        ModelRef {
            network: NetworkRef::read(&model.field("network")),
            sampling: model.text("sampling"),
            node_covariates: model.reals("nodeCovariates"),
            dyad_covariates: model.reals("dyadCovariates"),
            use_covariates: model.flag("useCov"),
        }
    }

    fn design(&self, network: &Network, covariates: &Covariates) -> Box<dyn Design> {
        match self.sampling.as_str() {
            "dyad" => Box::new(Ignorable::dyad(network)),
            "node" | "snowball" => Box::new(Ignorable::node(network)),
            "covar-dyad" => Box::new(Ignorable::covar_dyad(network, covariates)),
            "covar-node" => Box::new(Ignorable::covar_node(network, self.node_covariates)),
            "double-standard" => Box::new(DoubleStandard::new(network)),
            "block-dyad" => Box::<BlockDyad>::default(),
            "block-node" => Box::new(BlockNode::new(network)),
            "degree" => Box::new(Degree::new(network)),
            _ => unreachable!("R checks the design"),
        }
    }

    pub fn with<T>(&self, work: impl FnOnce(&MissModel) -> T) -> T {
        let network = self.network.network();
        let nodes = network.nodes();
        let of_matrix = |values: &'static [f64]| PairColumn::Pairs(values.into(), network.nodes());
        let covariates = Covariates::new(
            network.relation.clone(),
            self.dyad_covariates.chunks(nodes * nodes).map(of_matrix).collect(),
        );
        let design = self.design(&network, &covariates);
        work(&MissModel::new(&network, design, self.use_covariates.then_some(&covariates)))
    }
}

pub fn read_settings(control: &Robj) -> Settings {
    Settings {
        threshold: control.number("threshold"),
        max_iterations: control.count("maxIter"),
        sweeps: control.count("fixPointIter"),
        restarts: control.optional_count("restarts"),
        seed: control.seed(),
        reports_progress: true,
    }
}

fn read_control(control: &Robj) -> Control {
    let exploration = control.text("exploration");
    Control {
        settings: read_settings(control),
        passes: if exploration == "none" { 0 } else { control.count("iterates") },
        forward: exploration != "backward",
        backward: exploration != "forward",
        polish: control.flag("polish"),
        most_merges: control.count("maxMergeCandidates"),
        degenerate_run: control
            .flag("stopOnDegenerate")
            .then(|| control.count("maxConsecutiveDegenerate")),
        chain_only: control.flag("warmChain"),
    }
}

fn criteria_to_r(criteria: &Criteria) -> Robj {
    list!(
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
    .into()
}

/// Runs `fit` and converts its estimates, whose matrices are laid out on the worker threads.
fn run_fits(
    [runner, model, control]: [&Robj; 3],
    fit: impl FnOnce(&MissModel, &Control) -> Vec<ScoredEstimate> + Send,
) -> List {
    let (model, control) = (ModelRef::read(model), read_control(control));
    let laid_out = |found: ScoredEstimate| {
        (
            [&found.1.connectivity, &found.1.log_odds].map(Table::to_column_major),
            found.0.tau.labels(),
            found,
        )
    };
    let work = || {
        Ok(model.with(|model| fit(model, &control)).into_iter().map(laid_out).collect::<Vec<_>>())
    };
    run(runner, work, |all| {
        list_of(all, |([connectivity, log_odds], labels, (fit, parameters, criteria))| {
            list!(
                tau = memberships_to_r(&fit.tau, 0..labels.len(), 0..fit.tau.blocks()),
                labels = positions(&labels),
                blockProp = parameters.proportions,
                connectivity = reals(&connectivity),
                logOdds = reals(&log_odds),
                covarParam = parameters.slopes,
                samplingParam = reals(&parameters.sampling),
                criteria = criteria_to_r(&criteria),
                evidence = fit.evidence,
                history = list!(
                    blocks = integers(fit.history.iter().map(|point| point.0 as u32)),
                    bound = column(&fit.history, |point| point.1)
                ),
                bounds = column(&fit.trace, |step| step.bound),
                changes = column(&fit.trace[1..], |step| step.change),
                converged = fit.converged(&control.settings)
            )
            .into()
        })
        .into()
    })
}

#[extendr]
fn rust_search(runner: Robj, model: Robj, blocks: &[i32], starts: List, control: Robj) -> List {
    let starts: Vec<_> =
        starts.values().map(|tau| (!tau.is_null()).then(|| MatrixRef::read(&tau))).collect();
    run_fits([&runner, &model, &control], |model, settings| {
        let target = |(&blocks, start): (&i32, &Option<MatrixRef>)| Target {
            blocks: blocks as usize,
            start: start.map(|tau| tau.table().into()),
        };
        search(model, &blocks.iter().zip(&starts).map(target).collect::<Vec<_>>(), settings)
    })
}

#[extendr]
fn rust_find_blocks(runner: Robj, model: Robj, most: i32, control: Robj) -> List {
    run_fits([&runner, &model, &control], |model, settings| {
        find_blocks(model, most as usize, settings)
    })
}

#[extendr]
fn rust_choose(runner: Robj, fits: Robj) -> List {
    let candidate = |index: usize| Candidate {
        blocks: fits.integers("blocks")[index] as usize,
        degenerate: fits.integers("degenerate")[index] == 1,
        icl: fits.reals("ICL")[index],
        evidence: fits.reals("evidence")[index],
    };
    let candidates: Vec<Candidate> = (0..fits.integers("blocks").len()).map(candidate).collect();
    let capped = fits.flag("capped");
    run(
        &runner,
        || Ok(choose(&candidates, capped)),
        |choice| {
            list!(
                best = choice.best as i32 + 1,
                mostEvident = choice.most_evident as i32 + 1,
                tooLarge = choice.too_large
            )
            .into()
        },
    )
}

#[extendr]
fn rust_refit(runner: Robj, model: Robj, starts: List, control: Robj) -> List {
    let starts: Vec<_> = starts.values().map(|tau| MatrixRef::read(&tau)).collect();
    run_fits([&runner, &model, &control], |model, settings| {
        refit(model, starts.iter().map(MatrixRef::table).collect(), &settings.settings)
    })
}

/// Runs `derive` on a model with a given estimate.
fn run_on_estimate<T: Send>(
    [runner, model, estimate]: [&Robj; 3],
    derive: impl FnOnce(&MissModel, &State, &Parameters) -> T + Send,
    to_r: impl FnOnce(T) -> Robj,
) -> List {
    let model = ModelRef::read(model);
    let [tau, connectivity, log_odds] =
        ["tau", "connectivity", "logOdds"].map(|name| MatrixRef::read(&estimate.field(name)));
    let [proportions, slopes, sampling] =
        ["blockProp", "covarParam", "samplingParam"].map(|name| estimate.reals(name).to_vec());
    let work = || {
        let parameters = Parameters {
            proportions,
            connectivity: connectivity.table(),
            log_odds: log_odds.table(),
            slopes,
            sampling,
        };
        Ok(model.with(|model| derive(model, &State::new(model.network, tau.table()), &parameters)))
    };
    run(runner, work, to_r)
}

#[extendr]
fn rust_criteria(runner: Robj, model: Robj, estimate: Robj) -> List {
    run_on_estimate(
        [&runner, &model, &estimate],
        |model, state, parameters| {
            let criteria = model.criteria(state, parameters);
            (model.bound(state, parameters, &criteria), criteria)
        },
        |(bound, criteria)| list!(criteria = criteria_to_r(&criteria), bound = bound).into(),
    )
}

#[extendr]
fn rust_predict_by_design(runner: Robj, model: Robj, estimate: Robj, pairs: Robj) -> List {
    let pairs = Pairs::read(&pairs);
    run_on_estimate(
        [&runner, &model, &estimate],
        |model, state, parameters| {
            model.predict(state, parameters, pairs.count(), |pair| pairs.get(pair))
        },
        |values| reals(&values),
    )
}

#[extendr]
fn rust_rank_by_design(runner: Robj, model: Robj, estimate: Robj, request: Robj) -> List {
    let (among, length) = read_ranking(&request);
    run_on_estimate(
        [&runner, &model, &estimate],
        |model, state, parameters| model.top(state, parameters, among, length),
        links_to_r,
    )
}

#[extendr]
fn rust_impute(runner: Robj, model: Robj, estimate: Robj) -> List {
    run_on_estimate(
        [&runner, &model, &estimate],
        |model, state, parameters| model.impute(state, parameters),
        |(missing, values)| list!(lists = lists_to_r(&missing), x = reals(&values)).into(),
    )
}

#[extendr]
fn rust_node_terms(runner: Robj, model: Robj, estimate: Robj) -> List {
    run_on_estimate(
        [&runner, &model, &estimate],
        |model, state, parameters| {
            model.node_terms(state, parameters).map_or(vec![0.0], |terms| terms.to_column_major())
        },
        |terms| reals(&terms),
    )
}

/// For each of these blocks, the memberships after its best split; empty if it has none.
#[extendr]
fn rust_split(runner: Robj, model: Robj, estimate: Robj, request: Robj) -> List {
    let (blocks, seed) = (zero_based(request.integers("blocks")), request.seed());
    run_on_estimate(
        [&runner, &model, &estimate],
        |_, state, _| {
            let splitter = Splitter::of_state(state, vec![&Bernoulli]);
            let found =
                splitter.best_of_each(blocks.clone(), f64::NEG_INFINITY, &mut random_for(seed, 0));
            let best = |&block: &usize| found.chunks(1).find(|split| split[0].block == block);
            let after = |split| all_split(state.memberships(), split).to_table().to_column_major();
            blocks
                .iter()
                .map(|block| best(block).map(after).unwrap_or_default())
                .collect::<Vec<_>>()
        },
        |memberships| List::from_values(memberships.iter().map(|tau| reals(tau))).into(),
    )
}

/// Pairs of blocks, one after another, the cheapest merge first.
#[extendr]
fn rust_merge_order(runner: Robj, model: Robj, estimate: Robj) -> List {
    run_on_estimate(
        [&runner, &model, &estimate],
        |_, state, _| {
            merge_losses(state, &[&Bernoulli]).iter().flat_map(|merge| merge.1).collect::<Vec<_>>()
        },
        |blocks| positions(&blocks),
    )
}

/// The memberships after merging two blocks, of which the lower comes first.
#[extendr]
fn rust_merged(runner: Robj, tau: Robj, blocks: &[i32]) -> List {
    let (tau, blocks) = (MatrixRef::read(&tau), zero_based(blocks));
    let work =
        || Ok(with_merge(&tau.table().into(), [blocks[0], blocks[1]]).to_table().to_column_major());
    run(&runner, work, |tau| reals(&tau))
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
