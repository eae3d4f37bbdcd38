//! A fitted block model, to and from R.

use std::sync::Arc;

use extendr_api::prelude::*;
use varsbm_core::blocks::{BlockModel, Blocks, Family, Sizes};
use varsbm_core::{Covariates, Effects, Memberships, Scale, Shape, Slopes, Table, TermEstimate};

use crate::convert::{integers, list_of, memberships_to_r, reals, Fields, MatrixRef};
use crate::covariates::read_covariates;

pub fn read_family(list: &Robj) -> Family {
    Family::named(&list.text("family")).expect("a known family")
}

/// The entry is absent, or a list with a vector for each side.
fn read_effects(term: &Robj, name: &str, additive: bool) -> Option<Arc<Effects>> {
    let read = |side: Robj| side.as_real_vector().expect("a double vector");
    let by_side = term.optional(name)?.as_list()?.values().map(read).collect();
    Some(Arc::new(Effects { by_side, additive }))
}

fn effects_to_r(effects: &Option<Arc<Effects>>) -> List {
    List::from_values(
        effects.iter().flat_map(|it| &it.by_side).map(|it| reals(it)).collect::<Vec<_>>(),
    )
}

fn term_reader<'a>(
    term: &Robj,
    scale: Scale,
) -> impl FnOnce(Option<Covariates>) -> TermEstimate + Send + 'a {
    let (additive, slopes) = (scale == Scale::Identity, term.optional_reals("slopes"));
    let effects = read_effects(term, "effects", additive);
    let (means, shared) = (MatrixRef::read(&term.field("means")), term.optional_reals("variance"));
    let intercept = term.optional_number("intercept").unwrap_or(0.0);
    move |covariates| {
        let covariates = covariates.filter(|_| !slopes.is_empty());
        let slopes = covariates.map(|covariates| Slopes {
            covariates,
            values: slopes.to_vec(),
            intercept,
            scale,
        });
        TermEstimate { means: means.table(), effects, slopes, shared: shared.to_vec() }
    }
}

/// The caller reads the covariates, which layers share.
pub fn layer_reader<'a>(model: &Robj) -> impl FnOnce(Option<Covariates>) -> Blocks + Send + 'a {
    let (family, shape) = (read_family(model), model.shape("shape"));
    let pairs = term_reader(model, family.scale(model.optional("effects").is_some()));
    let sizes = model.optional("sizes").map(|sizes| {
        let scores = term_reader(&sizes, Scale::Identity);
        let [values, cuts] = ["values", "cuts"].map(|name| sizes.optional_reals(name));
        let factors = read_effects(&sizes, "factors", false);
        move |covariates| Sizes {
            factors,
            scores: scores(covariates),
            values: values.to_vec(),
            cuts: cuts.to_vec(),
        }
    });
    let samples = model.optional_number("samples");
    move |covariates| {
        let pairs = pairs(covariates.clone());
        Blocks { family, shape, pairs, sizes: sizes.map(|it| it(covariates)), samples }
    }
}

pub fn blocks_reader<'a>(model: &Robj) -> impl FnOnce() -> Blocks + Send + 'a {
    let (layer, covariates) = (layer_reader(model), read_covariates(model));
    move || layer(covariates)
}

pub fn model_reader<'a>(model: &Robj) -> impl FnOnce() -> BlockModel + Send + 'a {
    let (blocks, tau) = (blocks_reader(model), MatrixRef::read(&model.field("tau")));
    move || {
        let blocks = blocks();
        BlockModel { tau: tau.memberships(blocks.shape.clone()), blocks }
    }
}

/// A model with its tables laid out as R holds them, which takes the worker threads.
pub struct LaidOut {
    blocks: Blocks,
    /// With the nodes of each set.
    tau: Option<(Memberships, Shape)>,
    /// Of a pair, of the first term, and of the second if there is one. Covariates are 0 in these.
    means: Vec<Vec<f64>>,
    /// Of each term with covariates: for a typical pair, and with the covariates at their means.
    references: Vec<[Vec<f64>; 2]>,
}

impl LaidOut {
    pub fn new(BlockModel { blocks, tau }: BlockModel, with_tau: bool) -> LaidOut {
        let scores = blocks.sizes.as_ref().map(Sizes::origin_scores);
        let means = [blocks.means(), blocks.first_means(|_, _| 0.0)].into_iter().chain(scores);
        let of_term = |(term, baseline): (&TermEstimate, Option<Table>)| {
            baseline.map(|it| [&term.means, &it].map(Table::to_column_major)).unwrap_or_default()
        };
        let references = blocks.terms().zip(blocks.baselines()).map(of_term).collect();
        let labels = if with_tau { tau.labels() } else { Vec::new() };
        let sets = tau
            .shape
            .map(|set, _| labels.iter().filter(|&&it| tau.shape.set_of(it) == set).count());
        let tau = with_tau.then_some((tau, sets));
        LaidOut { means: means.map(|it| it.to_column_major()).collect(), references, tau, blocks }
    }

    pub fn to_r(&self) -> List {
        let of_term = |term: &TermEstimate, at: usize| {
            list!(
                means = reals(&self.means[1 + at]),
                typical = reals(&self.references[at][0]),
                baseline = reals(&self.references[at][1]),
                intercept = term.slopes.as_ref().map_or(0.0, |slopes| slopes.intercept),
                effects = effects_to_r(&term.effects),
                slopes = reals(term.slopes.as_ref().map_or(&[], |slopes| &slopes.values)),
                variance = reals(&term.shared)
            )
        };
        let shape = &self.blocks.shape;
        let sizes = self.blocks.sizes.as_ref().map_or_else(List::default, |sizes| {
            let scores = of_term(&sizes.scores, 1);
            list!(
                scores = scores,
                factors = effects_to_r(&sizes.factors),
                values = reals(&sizes.values),
                cuts = reals(&sizes.cuts)
            )
        });
        list!(
            family = self.blocks.family.name,
            shape = integers(shape.sets().map(|set| shape.count(set) as u32)),
            tau = list_of(
                self.tau.iter().flat_map(|it| shape.sets().map(move |set| (it, set))),
                |((tau, sets), set)| memberships_to_r(tau, sets.range(set), shape.range(set))
            ),
            Q = reals(&self.means[0]),
            pairs = of_term(&self.blocks.pairs, 0),
            sizes = sizes
        )
    }
}
