//! Sets of nodes, and the relation between two of them.

use std::ops::Range;
use std::sync::Arc;

use super::sites::Sites;
use super::Waves;

/// A count for each set, of its nodes or of its blocks. Those are numbered one set after the other.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shape {
    ends: Vec<usize>,
}

impl FromIterator<usize> for Shape {
    fn from_iter<I: IntoIterator<Item = usize>>(counts: I) -> Shape {
        let running = |end: &mut usize, count: usize| {
            *end += count;
            Some(*end)
        };
        Shape { ends: counts.into_iter().scan(0, running).collect() }
    }
}

impl<const SETS: usize> From<[usize; SETS]> for Shape {
    fn from(counts: [usize; SETS]) -> Shape {
        counts.into_iter().collect()
    }
}

impl Shape {
    pub fn sets(&self) -> Range<usize> {
        0..self.ends.len()
    }

    #[inline(always)]
    pub fn range(&self, set: usize) -> Range<usize> {
        set.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[set]
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
        self.sets().map(|set| self.range(set))
    }

    pub fn count(&self, set: usize) -> usize {
        self.range(set).len()
    }

    #[inline(always)]
    pub fn total(&self) -> usize {
        self.ends[self.ends.len() - 1]
    }

    /// The highest count of any set.
    pub fn most(&self) -> usize {
        self.sets().map(|set| self.count(set)).fold(0, usize::max)
    }

    #[inline(always)]
    pub fn set_of(&self, index: usize) -> usize {
        self.ends.iter().filter(|&&end| end <= index).count()
    }

    /// The set of each index.
    pub fn owners(&self) -> Vec<usize> {
        (0..self.total()).map(|index| self.set_of(index)).collect()
    }

    /// From each set and its count, a new count.
    pub fn map(&self, count: impl Fn(usize, usize) -> usize) -> Shape {
        self.sets().map(|set| count(set, self.count(set))).collect()
    }

    /// With no count above `most`.
    pub fn at_most(&self, most: usize) -> Shape {
        self.map(|_, count| count.min(most))
    }

    pub fn moved(&self, set: usize, change: isize) -> Shape {
        self.map(|own, count| count.saturating_add_signed(change * isize::from(own == set)))
    }
}

/// The pairs that can exist: those of one set, or those between two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relation {
    pub sets: Shape,
    /// The set of the matrix's rows, and that of its columns. In a network, the first is not the later one.
    pub ends: [usize; 2],
    /// `None` if every node of those sets makes a pair with every other.
    pub sites: Option<Arc<Sites>>,
    /// If its sites follow each other in time.
    pub waves: Option<Arc<Waves>>,
}

impl Relation {
    /// Between the first set and the last.
    pub fn across(sets: impl Into<Shape>) -> Relation {
        let sets: Shape = sets.into();
        Relation { ends: [0, sets.sets().end - 1], sets, sites: None, waves: None }
    }

    #[inline(always)]
    pub fn is_two_mode(&self) -> bool {
        self.ends[0] != self.ends[1]
    }

    /// The nodes of the rows at 0, and those of the columns at 1.
    #[inline(always)]
    pub fn nodes(&self, end: usize) -> Range<usize> {
        self.sets.range(self.ends[end])
    }

    /// `None` for a set that has no part in it.
    #[inline(always)]
    pub fn partner_set(&self, set: usize) -> Option<usize> {
        self.ends.iter().position(|&end| end == set).map(|end| self.ends[1 - end])
    }

    /// The set with which this node's set makes pairs.
    #[inline(always)]
    pub fn partners(&self, node: usize) -> Range<usize> {
        self.partner_set(self.sets.set_of(node)).map_or(0..0, |set| self.sets.range(set))
    }

    /// A pair's row and column in the matrix.
    #[inline(always)]
    pub fn cell(&self, from: usize, to: usize) -> [usize; 2] {
        let (row, column) = if self.nodes(0).contains(&from) { (from, to) } else { (to, from) };
        [row - self.nodes(0).start, column - self.nodes(1).start]
    }
}
