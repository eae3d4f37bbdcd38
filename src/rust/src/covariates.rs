//! Covariates as R holds them.

use std::borrow::Cow;
use std::sync::Arc;

use extendr_api::prelude::*;
use extendr_api::AsTypedSlice;
use varsbm_core::{Adjacency, Covariates, PairColumn, Relation};

use crate::convert::Fields;

/// A matrix, a sparse one, a numeric vector or a factor. Its values stay in R's memory.
pub fn read_column(column: Robj) -> PairColumn {
    if let Some([offsets, partners, values]) =
        column.is_s4().then(|| ["p", "i", "x"].map(|slot| column.get_attrib(slot).expect("a slot")))
    {
        let unsigned = |slot: Robj| {
            slot.as_integer_slice().expect("integers").iter().map(|&it| it as u32).collect()
        };
        let lists = Adjacency { offsets: unsigned(offsets), partners: unsigned(partners) };
        return PairColumn::Sparse(
            Arc::new(lists),
            Cow::Borrowed(values.as_typed_slice().expect("doubles")),
        );
    }
    let values: Option<&'static [f64]> = column.as_typed_slice();
    match values {
        Some(values) if column.is_matrix() => PairColumn::Pairs(values.into(), column.nrows()),
        Some(values) => PairColumn::Numbers(values.into()),
        None => PairColumn::Categories(Cow::Borrowed(column.as_typed_slice().expect("a factor"))),
    }
}

/// `list` may have a list of `covariates`, which are all of pairs if there are two modes. It must then have the
/// number of nodes in each mode as `modeSizes`.
pub fn read_covariates(list: &Robj) -> Option<Covariates> {
    let columns: Vec<PairColumn> = list.items("covariates").into_iter().map(read_column).collect();
    (!columns.is_empty())
        .then(|| Covariates::new(Relation::across(list.shape("modeSizes")), columns))
}
