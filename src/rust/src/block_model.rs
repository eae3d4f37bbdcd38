//! A fitted block model, to and from R.

use std::sync::Arc;

use extendr_api::prelude::*;
use varsbm_core::blocks::{BlockModel, Blocks, Family, Sizes};
use varsbm_core::{Effects, Shape, TermEstimate};

use crate::convert::{reals, Fields, MatrixRef};

pub fn read_family(list: &Robj) -> Family {
    Family::named(&list.text("family")).expect("a known family")
}

/// The numbers of blocks in each mode, one shape after another.
pub fn read_shapes(numbers: &[i32]) -> Vec<Shape> {
    numbers.chunks_exact(2).map(|shape| [shape[0] as usize, shape[1] as usize]).collect()
}

/// `effects` is absent, or a list with a vector for each side.
fn term_reader<'a>(term: &Robj, additive: bool) -> impl FnOnce() -> TermEstimate + Send + 'a {
    let effects = term.optional("effects").and_then(|sides| sides.as_list()).map(|sides| {
        let read = |side: Robj| side.as_real_vector().expect("a double vector");
        Arc::new(Effects { by_side: sides.values().map(read).collect(), additive })
    });
    let (means, shared) = (MatrixRef::read(&term.field("means")), term.optional_reals("variance"));
    move || TermEstimate { means: means.table(), effects, shared: shared.to_vec() }
}

pub fn blocks_reader<'a>(model: &Robj) -> impl FnOnce() -> Blocks + Send + 'a {
    let (family, shape) = (read_family(model), read_shapes(model.integers("shape"))[0]);
    let pairs = term_reader(model, family.additive);
    let sizes = model.optional("sizes").map(|sizes| {
        let (scores, [values, cuts]) =
            (term_reader(&sizes, true), ["values", "cuts"].map(|name| sizes.optional_reals(name)));
        move || Sizes { scores: scores(), values: values.to_vec(), cuts: cuts.to_vec() }
    });
    move || Blocks { family, shape, pairs: pairs(), sizes: sizes.map(|sizes| sizes()) }
}

pub fn model_reader<'a>(model: &Robj) -> impl FnOnce() -> BlockModel + Send + 'a {
    let (blocks, tau) = (blocks_reader(model), MatrixRef::read(&model.field("tau")));
    move || BlockModel { blocks: blocks(), tau: tau.table() }
}

/// A model with its tables laid out as R holds them, which takes the worker threads.
pub struct LaidOut {
    blocks: Blocks,
    tau: Vec<f64>,
    /// Of a pair, of the first term, and of the second if there is one.
    means: Vec<Vec<f64>>,
}

impl LaidOut {
    pub fn new(BlockModel { blocks, tau }: BlockModel, with_tau: bool) -> LaidOut {
        let of_terms =
            [&blocks.pairs].into_iter().chain(blocks.sizes.as_ref().map(|it| &it.scores));
        let means = [blocks.means().to_column_major()]
            .into_iter()
            .chain(of_terms.map(|it| it.means.to_column_major()));
        let tau = if with_tau { tau.to_column_major() } else { Vec::new() };
        LaidOut { means: means.collect(), tau, blocks }
    }

    pub fn to_r(&self) -> List {
        let of_term = |term: &TermEstimate, means: &[f64]| {
            let effects = term.effects.iter().flat_map(|effects| &effects.by_side);
            let effects = List::from_values(effects.map(|side| reals(side)).collect::<Vec<_>>());
            list!(means = reals(means), effects = effects, variance = reals(&term.shared))
        };
        let sizes = self.blocks.sizes.as_ref().map_or_else(List::default, |sizes| {
            let scores = of_term(&sizes.scores, &self.means[2]);
            list!(scores = scores, values = reals(&sizes.values), cuts = reals(&sizes.cuts))
        });
        list!(
            family = self.blocks.family.name,
            shape = self.blocks.shape.map(|blocks| blocks as i32),
            tau = reals(&self.tau),
            Q = reals(&self.means[0]),
            pairs = of_term(&self.blocks.pairs, &self.means[1]),
            sizes = sizes
        )
    }
}
