//! R's values as the worker threads read them. R has checked types and ranges before they arrive.

use std::ops::Index;

use extendr_api::prelude::*;
use extendr_api::AsTypedSlice;
use varsbm_core::{task, Adjacency, Memberships, Shape, Table};

/// Only R's thread may call R, so an argument becomes one of these first. Its slices borrow R's memory:
/// nothing may keep them after the entry point returns.
pub enum Input {
    /// Also what the core never reads, such as a function or the nodes' names.
    Null,
    Flag(bool),
    Text(&'static str),
    Bytes(&'static [u8]),
    Integers(&'static [i32]),
    /// With the number of rows, if it is a matrix.
    Reals(&'static [f64], Option<usize>),
    /// The entries of a list, or the slots of a sparse matrix.
    List(Vec<(&'static str, Input)>),
}

impl From<&Robj> for Input {
    fn from(value: &Robj) -> Input {
        let slot = |name| Some((name, Input::from(&value.get_attrib(name)?)));
        let entries = |list: List| list.iter().map(|(name, it)| (name, (&it).into())).collect();
        let rows = value.is_matrix().then(|| value.nrows());
        let read = match value.rtype() {
            Rtype::Logicals => value.as_bool().map(Input::Flag),
            Rtype::Strings => value.as_str().map(Input::Text),
            Rtype::Raw => value.as_typed_slice().map(Input::Bytes),
            Rtype::Integers => value.as_typed_slice().map(Input::Integers),
            Rtype::Doubles => value.as_typed_slice().map(|values| Input::Reals(values, rows)),
            Rtype::List => value.as_list().map(entries).map(Input::List),
            _ if value.is_s4() => {
                ["p", "i", "x"].map(slot).into_iter().collect::<Option<_>>().map(Input::List)
            }
            _ => None,
        };
        read.unwrap_or(Input::Null)
    }
}

/// An absent entry is `Null`, which reads as false, or as an empty vector or list.
impl Index<&str> for Input {
    type Output = Input;

    fn index(&self, name: &str) -> &Input {
        self.entries().iter().find(|entry| entry.0 == name).map_or(&Input::Null, |entry| &entry.1)
    }
}

impl Input {
    fn entries(&self) -> &[(&'static str, Input)] {
        let Input::List(entries) = self else { return &[] };
        entries
    }

    pub fn items(&self) -> impl Iterator<Item = &Input> {
        self.entries().iter().map(|entry| &entry.1)
    }

    pub fn get(&self, name: &str) -> Option<&Input> {
        Some(&self[name]).filter(|value| !matches!(value, Input::Null))
    }

    pub fn reals(&self) -> &'static [f64] {
        match *self {
            Input::Reals(values, _) => values,
            Input::Null => &[],
            _ => panic!("a double vector"),
        }
    }

    pub fn integers(&self) -> &'static [i32] {
        let Input::Integers(values) = *self else { panic!("an integer vector") };
        values
    }

    pub fn bytes(&self) -> &'static [u8] {
        let Input::Bytes(values) = *self else { panic!("a raw vector") };
        values
    }

    pub fn text(&self) -> &'static str {
        let Input::Text(text) = *self else { panic!("a string") };
        text
    }

    pub fn flag(&self) -> bool {
        matches!(self, Input::Flag(true))
    }

    pub fn number(&self) -> f64 {
        match *self {
            Input::Reals(&[value], _) if !value.is_na() => value,
            Input::Integers(&[value]) if !value.is_na() => value.into(),
            _ => panic!("a number"),
        }
    }

    pub fn count(&self) -> usize {
        self.number() as usize
    }

    /// A count for each set.
    pub fn shape(&self) -> Shape {
        self.integers().iter().map(|&count| count as usize).collect()
    }

    /// R counts them from 1, and the core from 0.
    pub fn positions(&self) -> Vec<usize> {
        task::require_more(8.0 * self.integers().len() as f64);
        self.integers().iter().map(|&position| position as usize - 1).collect()
    }

    /// The entry `seed`. R's integers hold 31 bits, so it comes as two of them.
    pub fn seed(&self) -> u64 {
        self["seed"].integers().iter().fold(0, |seed, &part| (seed << 31) | part as u64)
    }

    pub fn table(&self) -> Table {
        let Input::Reals(values, rows) = *self else { panic!("a double matrix") };
        Table::from_column_major(rows.unwrap_or(values.len()), values)
    }

    pub fn memberships(&self, shape: Shape) -> Memberships {
        let Input::Reals(values, Some(rows)) = *self else { panic!("a double matrix") };
        Memberships::from_rows(shape, rows, |node, row| {
            row.iter_mut().zip(values[node..].iter().step_by(rows)).for_each(|(a, b)| *a = *b)
        })
    }

    /// Of a list of `from` and `to`: how many pairs it has, and the pair at each position.
    pub fn pairs(&self) -> (usize, impl Fn(usize) -> (u32, u32) + Copy + Sync) {
        let (from, to) = (self["from"].integers(), self["to"].integers());
        (from.len(), move |pair| (from[pair] as u32 - 1, to[pair] as u32 - 1))
    }

    pub fn pair_list(&self) -> Vec<(u32, u32)> {
        let (count, pair) = self.pairs();
        task::require_more(24.0 * count as f64);
        (0..count).map(pair).collect()
    }

    /// The same pairs as lists of partners.
    pub fn lists(&self, nodes: usize, directed: bool) -> Adjacency {
        let (count, pair) = self.pairs();
        Adjacency::from_links(nodes, directed, count, pair)
    }
}
