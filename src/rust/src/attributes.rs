//! The nodes' attributes as R holds them.

use std::sync::Arc;

use extendr_api::prelude::*;
use varsbm_core::attributes::{Attributes, Column, Traits};
use varsbm_core::links::Given;

use crate::convert::{zero_based, Fields};
use crate::covariates::read_column;

/// One mode's list has its number of `nodes`, a `dense` matrix, and the compressed columns `p`, `i` and
/// `x` of a sparse one. The dense columns come first.
fn read_columns<'a>(mode: &Robj) -> (usize, Vec<Column<'a>>) {
    let (nodes, starts) = (mode.count("nodes"), mode.integers("p"));
    let (places, values) = (mode.integers("i"), mode.reals("x"));
    let dense = mode.reals("dense").chunks(nodes).map(|values| Column { nodes: None, values });
    let spans = starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
    let sparse =
        spans.map(|span| Column { nodes: Some(&places[span.clone()]), values: &values[span] });
    (nodes, dense.chain(sparse).collect())
}

/// For each of this many sets, what `read` makes of its entry in `list$attributes`: `row` or `col`. A network of
/// one mode has only the second.
fn by_set<T>(list: &Robj, sets: usize, read: impl Fn(&Robj) -> T) -> Vec<Option<T>> {
    ["row", "col"][2 - sets..]
        .iter()
        .map(|mode| list.optional("attributes")?.optional(mode).map(|it| read(&it)))
        .collect()
}

pub fn attributes_reader<'a>(list: &Robj, sets: usize) -> impl FnOnce() -> Attributes + Send + 'a {
    let given = by_set(list, sets, read_columns);
    || {
        given
            .into_iter()
            .map(|set| set.map(|(nodes, columns)| Arc::new(Traits::new(nodes, &columns))))
            .collect()
    }
}

/// Each of `list$sources` has either a `covariate`, which is a position in `list$covariates`, or a `mode`
/// of `list$attributes` and some of its `columns`.
pub fn sources_reader<'a>(list: &Robj, sets: usize) -> impl FnOnce() -> Vec<Given<'a>> + Send + 'a {
    let (covariates, modes) = (list.items("covariates"), by_set(list, sets, read_columns));
    let similarities =
        by_set(list, sets, |it| (it.text("kind") == "similarities").then(|| it.reals("dense")));
    let of_source = |source: Robj| -> Box<dyn FnOnce() -> Given<'a> + Send + 'a> {
        if let Some(at) = source.optional_count("covariate") {
            let column = read_column(covariates[at - 1].clone());
            return Box::new(move || Given::Covariate(Box::new(move |a, b| column.at(a, b))));
        }
        let mode = usize::from(source.text("mode") == "col") * (sets - 1);
        let &(nodes, ref all) = modes[mode].as_ref().expect("a mode");
        let similarities = similarities[mode].flatten();
        let columns: Vec<Column> =
            zero_based(source.integers("columns")).iter().map(|&at| all[at]).collect();
        Box::new(move || Given::Attributes {
            mode,
            traits: Traits::new(nodes, &columns),
            similarities,
        })
    };
    let sources: Vec<_> = list.items("sources").into_iter().map(of_source).collect();
    || sources.into_iter().map(|source| source()).collect()
}
