//! The nodes' attributes as R holds them.

use std::sync::Arc;

use extendr_api::prelude::*;
use varsbm_core::attributes::{Attributes, Column, Traits};

use crate::convert::Fields;

/// One mode's list has its number of `nodes`, a `dense` matrix, and the compressed columns `p`, `i` and
/// `x` of a sparse one. The dense columns come first.
pub fn read_columns<'a>(mode: &Robj) -> (usize, Vec<Column<'a>>) {
    let (nodes, starts) = (mode.count("nodes"), mode.integers("p"));
    let (places, values) = (mode.integers("i"), mode.reals("x"));
    let dense = mode.reals("dense").chunks(nodes).map(|values| Column { nodes: None, values });
    let spans = starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
    let sparse =
        spans.map(|span| Column { nodes: Some(&places[span.clone()]), values: &values[span] });
    (nodes, dense.chain(sparse).collect())
}

/// For each mode, what `read` makes of its entry in `list$attributes`: `row` or `col`. A network of one
/// mode has only the second.
pub fn by_mode<T>(list: &Robj, read: impl Fn(&Robj) -> T) -> [Option<T>; 2] {
    ["row", "col"].map(|mode| list.optional("attributes")?.optional(mode).map(|it| read(&it)))
}

pub fn attributes_reader<'a>(list: &Robj) -> impl FnOnce() -> Attributes + Send + 'a {
    let given = by_mode(list, read_columns);
    || given.map(|mode| mode.map(|(nodes, columns)| Arc::new(Traits::new(nodes, &columns))))
}
