//! The values that R gets back, as the worker threads make them.

use std::ops::Range;
use std::sync::Arc;

use extendr_api::prelude::*;
use extendr_api::AsTypedSlice;
use varsbm_core::{task, Adjacency, Memberships, Table};

use crate::allocator::advise;
use crate::jumps::allocate;

/// Only R's thread may call R, so this owns the data of a value until that thread makes it. Making it must not
/// run the core's parallel loops: outside a task they start rayon's global pool, which hangs forked children.
pub struct Output(pub Box<dyn FnOnce() -> Robj + Send>);

/// For short values only. A long vector is made by one of the functions below.
impl<T: Into<Robj> + Send + 'static> From<T> for Output {
    fn from(value: T) -> Output {
        Output(Box::new(|| value.into()))
    }
}

/// A named list, written as with extendr's `list!`.
macro_rules! record {
    ($($name:ident = $value:expr),*) => {
        $crate::output::named(vec![$((stringify!($name), $value.into())),*])
    };
}
pub(crate) use record;

pub fn named(entries: Vec<(&'static str, Output)>) -> Output {
    let made = || Vec::from_iter(entries.into_iter().map(|(name, value)| (name, value.0())));
    Output(Box::new(|| List::from_pairs(made()).into()))
}

pub fn list_of<T>(items: impl IntoIterator<Item = T>, to_r: impl FnMut(T) -> Output) -> Output {
    let items: Vec<Output> = items.into_iter().map(to_r).collect();
    let made = || items.into_iter().map(|item| item.0()).collect::<Vec<_>>();
    Output(Box::new(|| List::from_values(made()).into()))
}

/// `NULL` for `None`.
pub fn optional<T>(value: Option<T>, to_r: impl FnOnce(T) -> Output) -> Output {
    value.map_or_else(|| ().into(), to_r)
}

/// `fill` must write every cell. If R has no room the vector is `NULL`, and `run` reports that.
fn filled<T: 'static>(
    kind: Rtype,
    length: usize,
    fill: impl FnOnce(&mut [T]) + Send + 'static,
) -> Output
where
    Robj: for<'a> AsTypedSlice<'a, T>,
{
    Output(Box::new(move || {
        let mut vector = allocate::<T>(kind, length);
        if let Some(cells) = vector.as_typed_slice_mut() {
            advise(cells.as_mut_ptr().cast(), size_of_val(cells));
            fill(cells);
        }
        vector
    }))
}

pub fn reals(values: Vec<f64>) -> Output {
    filled(Rtype::Doubles, values.len(), move |cells| cells.copy_from_slice(&values))
}

pub fn bytes(values: Vec<u8>) -> Output {
    filled(Rtype::Raw, values.len(), move |cells| cells.copy_from_slice(&values))
}

pub fn integers(values: Vec<u32>) -> Output {
    filled(Rtype::Integers, values.len(), move |cells: &mut [i32]| {
        cells.iter_mut().zip(values).for_each(|(cell, value)| *cell = value as i32)
    })
}

/// A number for each item.
pub fn column<T>(items: &[T], value: impl Fn(&T) -> f64) -> Output {
    task::require_more(8.0 * items.len() as f64);
    reals(items.iter().map(value).collect())
}

/// A whole number for each item.
pub fn counts<T>(items: &[T], value: impl Fn(&T) -> u32) -> Output {
    task::require_more(4.0 * items.len() as f64);
    integers(items.iter().map(value).collect())
}

/// Counted from 1.
pub fn positions(indices: &[usize]) -> Output {
    counts(indices, |&index| index as u32 + 1)
}

/// Its values by column.
pub fn matrix(table: &Table) -> Output {
    reals(table.to_column_major())
}

/// Those of these nodes in these blocks, by column. They can be sparse, so only R gets a dense copy.
pub fn memberships(tau: Arc<Memberships>, nodes: Range<usize>, blocks: Range<usize>) -> Output {
    filled(Rtype::Doubles, nodes.len() * blocks.len(), move |cells| {
        cells.fill(0.0);
        for (row, node) in nodes.clone().enumerate() {
            let cell = |block| row + nodes.len() * (block - blocks.start);
            tau.for_each(node, |block, share| cells[cell(block)] = share);
        }
    })
}

/// In the layout of the Matrix package: column pointers `p` and row indices `i`, from 0.
pub fn compressed(lists: Adjacency) -> Output {
    record!(p = integers(lists.offsets), i = integers(lists.partners))
}
