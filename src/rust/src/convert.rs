//! Between R's values and the core's. R has checked types and ranges before they arrive.

use std::ops::Range;

use extendr_api::prelude::*;
use extendr_api::AsTypedSlice;
use varsbm_core::{
    task, Adjacency, Error, Mask, Memberships, Network, Relation, Shape, Side, Table,
};

use crate::allocator::advise;
use crate::jumps::{allocate, evaluate, take_refused};

/// Reads the entries of a named list. Slices borrow R's memory for the length of the call.
pub trait Fields {
    fn field(&self, name: &str) -> Robj;

    fn optional(&self, name: &str) -> Option<Robj> {
        Some(self.field(name)).filter(|value| !value.is_null())
    }

    fn reals<'a>(&self, name: &str) -> &'a [f64] {
        self.field(name).as_typed_slice().expect("a double vector")
    }

    /// Empty if the entry is absent.
    fn optional_reals<'a>(&self, name: &str) -> &'a [f64] {
        self.optional(name).map_or(&[], |_| self.reals(name))
    }

    fn integers<'a>(&self, name: &str) -> &'a [i32] {
        self.field(name).as_typed_slice().expect("an integer vector")
    }

    fn number(&self, name: &str) -> f64 {
        let value = self.field(name);
        value.as_real().or(value.as_integer().map(f64::from)).expect("a number")
    }

    fn count(&self, name: &str) -> usize {
        self.number(name) as usize
    }

    fn optional_count(&self, name: &str) -> Option<usize> {
        self.optional(name).map(|_| self.count(name))
    }

    fn optional_number(&self, name: &str) -> Option<f64> {
        self.optional(name).map(|_| self.number(name))
    }

    fn flag(&self, name: &str) -> bool {
        self.field(name).as_bool().expect("TRUE or FALSE")
    }

    fn text(&self, name: &str) -> String {
        self.field(name).as_str().expect("a string").to_owned()
    }

    /// Empty if the entry is absent.
    fn items(&self, name: &str) -> Vec<Robj> {
        self.optional(name)
            .and_then(|it| it.as_list())
            .map_or(Vec::new(), |it| it.values().collect())
    }

    /// A count for each set.
    fn shape(&self, name: &str) -> Shape {
        read_shape(&self.field(name))
    }

    /// R's integers hold 31 bits, so a seed comes as two of them.
    fn seed(&self) -> u64 {
        self.integers("seed").iter().fold(0, |seed, &part| (seed << 31) | part as u64)
    }
}

pub fn read_shape(counts: &Robj) -> Shape {
    counts.as_integer_slice().expect("an integer vector").iter().map(|&it| it as usize).collect()
}

/// The first `rows` nodes are a mode of their own, unless that is 0.
pub fn relation(rows: usize, nodes: usize) -> Relation {
    Relation::across([rows, nodes - rows].into_iter().filter(|&it| it > 0).collect::<Shape>())
}

impl Fields for Robj {
    fn field(&self, name: &str) -> Robj {
        let entries = self.as_list().expect("a list");
        entries.iter().find(|entry| entry.0 == name).map_or_else(|| ().into(), |entry| entry.1)
    }
}

/// Runs `work` on the threads that `runner` allows, and returns `value` or `failure` in a list.
/// `to_r` must not call the core: outside `work`, a parallel loop starts rayon's global pool, and
/// that hangs forked children.
pub fn run<T: Send>(
    runner: &Robj,
    work: impl FnOnce() -> std::result::Result<T, Error> + Send,
    to_r: impl FnOnce(T) -> Robj,
) -> List {
    let mut value = None;
    let outcome = watched(runner, Box::new(|| work().map(|found| value = Some(found))));
    reported(outcome.map(|()| to_r(value.expect("work that has ended"))))
}

/// The jump that stopped the work, or the core's error.
enum Failure {
    Jump(Robj),
    Core(Error),
}

/// This and `reported` are compiled once for all entry points.
fn watched(
    runner: &Robj,
    work: Box<dyn FnOnce() -> std::result::Result<(), Error> + Send + '_>,
) -> std::result::Result<(), Failure> {
    let (watcher, mut jump) = (runner.field("watch"), None);
    let watch = |task::Progress { done, planned, blocks, gain }| {
        let numbers = [done as f64, planned as f64, blocks as f64, gain].map(Robj::from);
        let call =
            Language::from_values([watcher.clone()].into_iter().chain(numbers).collect::<Vec<_>>());
        jump = evaluate(&call.into());
        jump.is_none()
    };
    let allowance =
        task::Allowance { threads: runner.count("threads"), bytes: runner.number("mostBytes") };
    let outcome = task::run(allowance, watch, work);
    jump.map_or(outcome.map_err(Failure::Core), |jump| Err(Failure::Jump(jump)))
}

fn reported(outcome: std::result::Result<Robj, Failure>) -> List {
    let cell = |kind: &str, row: usize, column: usize| {
        list!(failure = kind, cell = [row as f64 + 1.0, column as f64 + 1.0])
    };
    let error = match outcome.map(|value| (value, take_refused())) {
        Ok((value, None)) => return list!(value = value),
        Ok((partial, Some(bytes))) => {
            drop(partial);
            return list!(failure = "room", bytes = bytes as f64);
        }
        Err(Failure::Jump(jump)) => return list!(failure = "interrupted", jump = jump),
        Err(Failure::Core(error)) => error,
    };
    match error {
        Error::UnobservedEdge { from, to } => cell("unobserved_edge", from, to),
        Error::ObservedMissing { from, to } => cell("observed_missing", from, to),
        Error::Memory { bytes } => list!(failure = "memory", bytes = bytes as f64),
        Error::Threads => list!(failure = "threads"),
        Error::Interrupted => unreachable!("only a jump stops the work"),
        Error::Internal(detail) => list!(failure = "internal", detail = detail),
    }
}

/// Like `reals` and `bytes`, it gives `NULL` if R has no room, and `run` then reports that.
pub fn integers(values: impl ExactSizeIterator<Item = u32>) -> Robj {
    let mut vector = allocate::<i32>(Rtype::Integers, values.len());
    let cells = vector.as_integer_slice_mut().unwrap_or_default();
    advise(cells.as_mut_ptr().cast(), size_of_val(cells));
    cells.iter_mut().zip(values).for_each(|(cell, value)| *cell = value as i32);
    vector
}

pub fn reals(values: &[f64]) -> Robj {
    filled(values.len(), |cells| cells.copy_from_slice(values))
}

/// A value of each item.
pub fn column<T>(items: &[T], value: impl Fn(&T) -> f64) -> Robj {
    filled(items.len(), |cells| {
        cells.iter_mut().zip(items).for_each(|(cell, it)| *cell = value(it))
    })
}

/// `fill` must write every cell.
pub fn filled(length: usize, fill: impl FnOnce(&mut [f64])) -> Robj {
    let mut vector = allocate::<f64>(Rtype::Doubles, length);
    if let Some(cells) = vector.as_real_slice_mut() {
        advise(cells.as_mut_ptr().cast(), size_of_val(cells));
        fill(cells);
    }
    vector
}

/// The memberships of these nodes in these blocks, by column.
pub fn memberships_to_r(tau: &Memberships, nodes: Range<usize>, blocks: Range<usize>) -> Robj {
    filled(nodes.len() * blocks.len(), |cells| {
        cells.fill(0.0);
        for (row, node) in nodes.clone().enumerate() {
            tau.for_each(node, |block, share| {
                cells[row + nodes.len() * (block - blocks.start)] = share
            });
        }
    })
}

/// Counted from 1.
pub fn positions(indices: &[usize]) -> Robj {
    integers(indices.iter().map(|&index| index as u32 + 1))
}

pub fn list_of<T>(items: impl IntoIterator<Item = T>, to_r: impl FnMut(T) -> Robj) -> List {
    List::from_values(items.into_iter().map(to_r).collect::<Vec<_>>())
}

pub fn bytes(values: &[u8]) -> Robj {
    let mut vector = allocate::<u8>(Rtype::Raw, values.len());
    let cells: &mut [u8] = vector.as_typed_slice_mut().unwrap_or_default();
    cells.copy_from_slice(&values[..cells.len()]);
    vector
}

pub fn zero_based(indices: &[i32]) -> Vec<usize> {
    task::require_more(8.0 * indices.len() as f64);
    indices.iter().map(|&index| index as usize - 1).collect()
}

/// A list of `from` and `to`, counted from 1.
#[derive(Clone, Copy)]
pub struct Pairs<'a> {
    from: &'a [i32],
    to: &'a [i32],
}

impl Pairs<'_> {
    pub fn read(pairs: &Robj) -> Self {
        Pairs { from: pairs.integers("from"), to: pairs.integers("to") }
    }

    pub fn count(&self) -> usize {
        self.from.len()
    }

    pub fn get(&self, pair: usize) -> (u32, u32) {
        (self.from[pair] as u32 - 1, self.to[pair] as u32 - 1)
    }

    pub fn lists(&self, nodes: usize, directed: bool) -> Adjacency {
        Adjacency::from_links(nodes, directed, self.count(), |pair| self.get(pair))
    }
}

/// A double matrix, to be made a table on the worker threads.
#[derive(Clone, Copy)]
pub struct MatrixRef<'a> {
    rows: usize,
    values: &'a [f64],
}

impl MatrixRef<'_> {
    pub fn read(matrix: &Robj) -> Self {
        MatrixRef {
            rows: matrix.nrows(),
            values: matrix.as_typed_slice().expect("a double matrix"),
        }
    }

    pub fn table(&self) -> Table {
        Table::from_column_major(self.rows, self.values)
    }

    pub fn memberships(&self, shape: Shape) -> Memberships {
        Memberships::from_rows(shape, self.rows, |node, row| {
            row.iter_mut()
                .zip(self.values[node..].iter().step_by(self.rows))
                .for_each(|(a, b)| *a = *b)
        })
    }
}

/// Lists in the layout of the Matrix package: column pointers `p` and row indices `i`, from 0.
pub fn lists_to_r(lists: &Adjacency) -> Robj {
    list!(p = integers(lists.offsets.iter().copied()), i = integers(lists.partners.iter().copied()))
        .into()
}

/// The fields of a `partialNetwork`, to be made a network on the worker threads.
pub struct NetworkRef<'a> {
    directed: bool,
    edges: [&'a [i32]; 2],
    listed: [&'a [i32]; 2],
    mask: String,
    hidden: &'a [i32],
    values: &'a [f64],
    rows: usize,
}

impl NetworkRef<'_> {
    pub fn read(network: &Robj) -> Self {
        let lists = |name| ["p", "i"].map(|part| network.field(name).integers(part));
        NetworkRef {
            directed: network.flag("directed"),
            edges: lists("edges"),
            listed: lists("listed"),
            mask: network.text("mask"),
            hidden: network.integers("hidden"),
            values: network.optional_reals("values"),
            rows: network.optional_count("nbRows").unwrap_or(0),
        }
    }

    pub fn sets(&self) -> usize {
        1 + usize::from(self.rows > 0)
    }

    pub fn network(&self) -> Network {
        // The copies, and their transposes if there are two sides.
        let indices: usize = self.edges.iter().chain(&self.listed).map(|part| part.len()).sum();
        let copied = 4.0 * indices as f64 + 8.0 * self.values.len() as f64;
        task::require_more(copied * if self.directed { 2.0 } else { 1.0 });
        let hidden = self.hidden.iter().map(|&node| node as u32 - 1).collect();
        let mask = match self.mask.as_str() {
            "missing" => Mask::MissingListed,
            "nonEdges" => Mask::NonEdgesListed,
            "senders" => Mask::HiddenSenders(hidden),
            _ => Mask::HiddenNodes(hidden),
        };
        let lists =
            |[offsets, partners]: [&[i32]; 2]| Adjacency::from_compressed(offsets, partners);
        Network::new(
            relation(self.rows, self.edges[0].len() - 1),
            self.directed,
            Side { edges: lists(self.edges), listed: lists(self.listed) },
            mask,
        )
        .with_values(self.values.to_vec())
    }
}

pub fn network_to_r(network: Network) -> Robj {
    let (directed, edges, missing) = (network.directed(), network.edges(), network.missing_pairs());
    let (side, mask, values) = network.into_parts();
    let (mask, hidden) = match mask {
        Mask::MissingListed => ("missing", Vec::new()),
        Mask::NonEdgesListed => ("nonEdges", Vec::new()),
        Mask::HiddenNodes(nodes) => ("nodes", nodes),
        Mask::HiddenSenders(nodes) => ("senders", nodes),
    };
    list!(
        directed = directed,
        nbEdges = edges,
        nbMissing = missing,
        edges = lists_to_r(&side.edges),
        mask = mask,
        listed = lists_to_r(&side.listed),
        hidden = integers(hidden.iter().map(|node| node + 1)),
        values = if values.is_empty() { ().into() } else { reals(&values) }
    )
    .into()
}
