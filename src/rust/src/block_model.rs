//! A fitted block model, to and from R.

use std::sync::Arc;

use varsbm_core::blocks::{BlockModel, Blocks, Family, Sizes};
use varsbm_core::{Covariates, Effects, Scale, Slopes, Table, TermEstimate};

use crate::covariates::read_covariates;
use crate::input::Input;
use crate::output::{integers, list_of, matrix, memberships, optional, reals, record, Output};

pub fn read_family(list: &Input) -> Family {
    Family::named(list["family"].text()).expect("a known family")
}

/// From a list with a vector for each side.
pub fn read_effects(sides: Option<&Input>, additive: bool) -> Option<Arc<Effects>> {
    let by_side = sides?.items().map(|side| side.reals().to_vec()).collect();
    Some(Arc::new(Effects { by_side, additive, tied: false }))
}

fn read_term(term: &Input, scale: Scale, covariates: &Option<Covariates>) -> TermEstimate {
    let values = term["slopes"].reals().to_vec();
    let intercept = term.get("intercept").map_or(0.0, Input::number);
    let covariates = covariates.clone().filter(|_| !values.is_empty());
    TermEstimate {
        means: term["means"].table(),
        effects: read_effects(term.get("effects"), scale == Scale::Identity),
        slopes: covariates.map(|covariates| Slopes { covariates, values, intercept, scale }),
        shared: term["variance"].reals().to_vec(),
    }
}

/// The caller reads the covariates, which layers share.
pub fn read_blocks(model: &Input, covariates: &Option<Covariates>) -> Blocks {
    let (family, samples) = (read_family(model), model.get("samples").map(Input::number));
    let pairs = read_term(model, family.scale(model.get("effects").is_some()), covariates);
    let sizes = model.get("sizes").map(|sizes| Sizes {
        factors: read_effects(sizes.get("factors"), false),
        scores: read_term(sizes, Scale::Identity, covariates),
        values: sizes["values"].reals().to_vec(),
        cuts: sizes["cuts"].reals().to_vec(),
    });
    Blocks { family, shape: model["shape"].shape(), pairs, sizes, samples }
}

pub fn read_model(model: &Input) -> BlockModel {
    let blocks = read_blocks(model, &read_covariates(model));
    BlockModel { tau: model["tau"].memberships(blocks.shape.clone()), blocks }
}

pub fn effects_to_r(effects: &Option<Arc<Effects>>) -> Output {
    list_of(effects.iter().flat_map(|it| it.by_side.clone()), reals)
}

/// The covariates are 0 in `means`. With slopes, it also has the means of a `typical` pair, and as `baseline`
/// those with the covariates at their means.
fn term_to_r(term: &TermEstimate, means: Table, baseline: Option<&Table>) -> Output {
    record!(
        means = matrix(&means),
        typical = optional(baseline.and(Some(&term.means)), matrix),
        baseline = optional(baseline, matrix),
        intercept = term.slopes.as_ref().map_or(0.0, |slopes| slopes.intercept),
        effects = effects_to_r(&term.effects),
        slopes = optional(term.slopes.as_ref(), |slopes| reals(slopes.values.clone())),
        variance = reals(term.shared.clone())
    )
}

pub fn model_to_r(BlockModel { blocks, tau }: BlockModel, with_tau: bool) -> Output {
    let (shape, baselines, tau) = (&blocks.shape, blocks.baselines(), Arc::new(tau));
    let labels = if with_tau { tau.labels() } else { Vec::new() };
    let nodes = shape.map(|set, _| labels.iter().filter(|&&it| shape.set_of(it) == set).count());
    let of_set = |set| memberships(tau.clone(), nodes.range(set), shape.range(set));
    let of_sizes = |sizes: &Sizes| {
        let scores = term_to_r(&sizes.scores, sizes.origin_scores(), baselines[1].as_ref());
        let (values, cuts) = (reals(sizes.values.clone()), reals(sizes.cuts.clone()));
        record!(
            scores = scores,
            factors = effects_to_r(&sizes.factors),
            values = values,
            cuts = cuts
        )
    };
    record!(
        family = blocks.family.name,
        shape = integers(shape.sets().map(|set| shape.count(set) as u32).collect()),
        tau = list_of(shape.sets().filter(|_| with_tau), of_set),
        Q = matrix(&blocks.means()),
        pairs = term_to_r(&blocks.pairs, blocks.first_means(|_, _| 0.0), baselines[0].as_ref()),
        sizes = optional(blocks.sizes.as_ref(), of_sizes)
    )
}
