//! Blocks form groups, and groups larger groups (Peixoto 2014, Phys. Rev. X 4, 011047).
//!
//! The prior is on the totals of the pairs of blocks. The total of two groups falls on their pairs of
//! blocks in any way with equal chance, and is in turn a part of the total of two larger groups. The
//! totals inside the blocks of a level are a family of their own.
//!
//! Equal chances cannot tell that some cells all have one rate. So where most cells have edges, the
//! prior may instead favour the ways that are close to the cells' shares of the pairs.

use std::borrow::Cow;
use std::sync::Arc;

use super::block_matrix::{summed, BlockMatrix};
use crate::data::Shape;
use crate::model::labels::proportions::label_evidence;
use crate::model::law::{arrangements, sum_of_cells, Cells};
use crate::model::pairs::Statistics;
use crate::numeric::{scalars, Lane, Table};

/// Each level gives the group of each unit of the level below. The last, of one group for each mode,
/// is left out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tree {
    pub levels: Vec<Vec<usize>>,
}

/// By sender's and receiver's unit, with each pair counted once: the total, and the observed pairs.
#[derive(Clone)]
pub struct Counts {
    pub totals: Table,
    pub pairs: Table,
    pub modes: Vec<usize>,
    pub directed: bool,
    /// The shares of a family's total have a Dirichlet law. A cell's weight in it is 1, plus this for
    /// a cell with the mean number of pairs.
    pub concentration: f64,
    /// What their log-prior counts for beside that of other terms.
    pub power: f64,
}

const CONCENTRATIONS: [f64; 2] = [0.0, 30.0];

/// Fewer nodes or pairs than this are none, but for rounding and for nodes that hardly belong to a block.
pub const NEXT_TO_NONE: f64 = 1e-6;

/// One more than the highest label.
pub(super) fn count(groups: &[usize]) -> usize {
    groups.iter().max().map_or(0, |last| last + 1)
}

impl Counts {
    pub fn new(totals: Table, pairs: Table, modes: Vec<usize>, directed: bool) -> Counts {
        Counts { totals, pairs, modes, directed, concentration: 0.0, power: 1.0 }
    }

    /// From the two statistics of a term that counts events.
    pub fn of_term([totals, rests]: [Table; 2], statistics: &Statistics, shape: &Shape) -> Counts {
        let totals = totals.zip(&totals, |total, _| total.at_least(0.0));
        let pairs = rests
            .zip(&totals, |rest, total| rest.at_least(0.0) + total * f64::from(statistics.binary));
        Counts {
            power: statistics.composite.power,
            ..Counts::new(totals, pairs, shape.owners(), statistics.network.directed())
        }
    }

    /// Those of several terms added up, with the mean of their pairs. The search for a tree uses them.
    pub fn pooled(terms: &[Counts]) -> Cow<'_, Counts> {
        let mut pooled = Cow::Borrowed(&terms[0]);
        for (before, counts) in terms.iter().enumerate().skip(1) {
            let (pooled, share) = (pooled.to_mut(), 1.0 / (before + 1) as f64);
            pooled.totals = pooled
                .totals
                .zip(&counts.totals, |sum, own| sum * pooled.power + own * counts.power);
            pooled.power = 1.0;
            pooled.pairs = pooled.pairs.zip(&counts.pairs, |mean, own| mean + (own - mean) * share);
        }
        pooled
    }

    /// Those of some of the units, in increasing order.
    pub fn among(self, units: &[usize]) -> Counts {
        if units.len() == self.units() {
            return self;
        }
        let kept = |table: &Table| {
            Table::from_fn(units.len(), units.len(), |a, b| table[(units[a], units[b])])
        };
        let modes = units.iter().map(|&unit| self.modes[unit]).collect();
        Counts { totals: kept(&self.totals), pairs: kept(&self.pairs), modes, ..self }
    }

    /// These counts with each concentration that is worth trying.
    pub(super) fn variants(&self) -> impl Iterator<Item = Counts> + '_ {
        let above = |table: &Table, least: f64| {
            let inside = (0..self.units()).filter(|&unit| table[(unit, unit)] > least).count();
            scalars(table.lanes()).iter().filter(|&&value| value > least).count() - inside
        };
        let full = 2 * above(&self.totals, 1.5) > above(&self.pairs, NEXT_TO_NONE);
        let tried = &CONCENTRATIONS[..if full { CONCENTRATIONS.len() } else { 1 }];
        tried.iter().map(|&concentration| Counts { concentration, ..self.clone() })
    }

    pub fn units(&self) -> usize {
        self.modes.len()
    }

    /// The groups of the last level.
    pub(super) fn top(&self) -> Vec<usize> {
        self.modes.clone()
    }

    pub(super) fn is_top(&self) -> bool {
        self.units() == count(&self.top())
    }

    /// The sums by group of the cells that the groups' totals fall on, and the sum of the others.
    fn by_family(&self, table: &Table, groups: &[usize]) -> (Table, f64) {
        let (mut sums, mut inside) = (summed(table, groups, count(groups), self.directed), 0.0);
        for (unit, &group) in groups.iter().enumerate() {
            sums[(group, group)] = (sums[(group, group)] - table[(unit, unit)]).max(0.0);
            inside += table[(unit, unit)];
        }
        (sums, inside)
    }

    /// The groups' counts.
    pub(super) fn above(&self, groups: &[usize]) -> Counts {
        let mut modes = vec![0; count(groups)];
        groups.iter().zip(&self.modes).for_each(|(&group, &mode)| modes[group] = mode);
        let [totals, pairs] = [&self.totals, &self.pairs].map(|it| self.by_family(it, groups).0);
        Counts { totals, pairs, modes, ..*self }
    }

    /// Each cell's weight in its family. One that has no pair can hold no total.
    fn weights(&self) -> Table {
        let mut cells =
            self.pairs.zip(&self.pairs, |pairs, _| pairs.map(|it| f64::from(it > NEXT_TO_NONE)));
        if self.concentration > 0.0 {
            let between = |table: &Table| self.by_family(table, &vec![0; self.units()]).0[(0, 0)];
            let scale =
                self.concentration * between(&cells) / between(&self.pairs).max(NEXT_TO_NONE);
            cells = cells.zip(&self.pairs, |held, pairs| held * (Lane::ONE + pairs * scale));
        }
        cells
    }

    /// What the concentration adds to the weight of each cell between two units, if there is any.
    pub(super) fn added_weights(&self) -> Option<Table> {
        let weights = (self.concentration > 0.0).then(|| self.weights())?;
        let added = |a, b| if a == b { 0.0 } else { (weights[(a, b)] - 1.0).max(0.0) };
        Some(Table::from_fn(self.units(), self.units(), added))
    }

    /// These groups as the blocks of a block matrix, and their counts. The statistics are the total, and the
    /// weight of the cells that it falls on.
    pub(super) fn grouped(&self, groups: &[usize]) -> (BlockMatrix, Counts) {
        let above = self.above(groups);
        let mut sizes = vec![0.0; above.units()];
        groups.iter().for_each(|&group| sizes[group] += 1.0);
        let (sides, scorer) = (1 + usize::from(self.directed), Arc::new(spread));
        let mut matrix = BlockMatrix::new(vec![scorer], sides, sizes, above.modes.clone());
        matrix.set(0, 0, &above.totals);
        matrix.set(0, 1, &self.by_family(&self.weights(), groups).0);
        (matrix, above)
    }

    /// Each unit as a group of its own.
    pub(super) fn apart(&self) -> BlockMatrix {
        self.grouped(&(0..self.units()).collect::<Vec<_>>()).0
    }

    /// The part of a level's log-prior that does not depend on its groups.
    pub(super) fn own_prior(&self) -> f64 {
        self.inside_prior() - if self.concentration > 0.0 { self.apart().value() } else { 0.0 }
    }

    /// That of the totals inside the units, with the share of the whole that they take.
    fn inside_prior(&self) -> f64 {
        let holders = (0..self.units()).filter(|&unit| self.pairs[(unit, unit)] > NEXT_TO_NONE);
        let (cells, inside) = holders
            .fold((0.0, 0.0), |sums, unit| (sums.0 + 1.0, sums.1 + self.totals[(unit, unit)]));
        if cells == 0.0 {
            return 0.0;
        }
        -arrangements(Lane::splat(inside), Lane::splat(cells - 1.0)).0[0] - self.total().ln_1p()
    }

    fn total(&self) -> f64 {
        let all = self.totals.lanes().iter().fold(Lane::ZERO, |sum, lane| sum + *lane).sum();
        let inside: f64 = (0..self.units()).map(|unit| self.totals[(unit, unit)]).sum();
        if self.directed { all } else { 0.5 * (all + inside) }.max(0.0)
    }
}

/// The log-probability of one way for each total to fall on cells with this weight in all.
fn spread(cells: Cells) -> f64 {
    sum_of_cells::<true>(
        cells,
        #[inline(always)]
        |total, weight| arrangements(total, weight - Lane::ONE) * -1.0,
    )
}

/// What the units' labels and their totals add to the log-prior, given the totals of these groups.
pub(super) fn level_prior(groups: &BlockMatrix) -> f64 {
    groups.value() + grouping_prior(&groups.sizes, &groups.modes)
}

/// That of the labels alone, for groups with these numbers of units.
fn grouping_prior(sizes: &[f64], modes: &[usize]) -> f64 {
    // Saying how many groups there are has a cost too, unless they are the last level.
    let how_many = match sizes.len() > count(modes) {
        true => sizes.iter().sum::<f64>().ln(),
        false => 0.0,
    };
    label_evidence(sizes, modes) - how_many
}

impl Tree {
    /// The log-prior of the tree and of the blocks' totals.
    pub fn log_prior(&self, counts: &Counts) -> f64 {
        // The whole total is geometric, with itself as its mean.
        let total = counts.total();
        self.likeliest(counts).0 - total.ln_1p() - total * (1.0 / total.max(1e-300)).ln_1p()
    }

    /// The same for the totals of several terms, which share the tree and so pay for it once.
    pub fn shared_log_prior(&self, terms: &[Counts]) -> f64 {
        let Some(Counts { modes, .. }) = terms.first() else { return 0.0 };
        let of_level = |modes: &mut Vec<usize>, groups: &Vec<usize>| {
            let (mut sizes, mut above) = (vec![0.0; count(groups)], vec![0; count(groups)]);
            for (&group, &mode) in groups.iter().zip(&*modes) {
                (sizes[group], above[group]) = (sizes[group] + 1.0, mode);
            }
            *modes = above;
            Some(grouping_prior(&sizes, modes))
        };
        let own: f64 = self.levels.iter().scan(modes.clone(), of_level).sum();
        terms.iter().map(|counts| counts.power * (self.log_prior(counts) - own)).sum::<f64>() + own
    }

    /// The best concentration, with the log-prior given the whole total.
    fn likeliest(&self, counts: &Counts) -> (f64, Counts) {
        let scored = |counts: Counts| {
            let choice = f64::from(counts.concentration > 0.0) * (CONCENTRATIONS.len() as f64).ln();
            (log_prior(&self.levels, &counts) - choice, counts)
        };
        counts.variants().map(scored).max_by(|a, b| a.0.total_cmp(&b.0)).expect("a variant")
    }

    /// The counts with the concentration that suits them.
    pub fn best_variant(&self, counts: &Counts) -> Counts {
        match counts.variants().nth(1) {
            Some(_) => self.likeliest(counts).1,
            None => counts.clone(),
        }
    }

    /// The totals drawn towards what the groups' rates would give. A family keeps its sum. With
    /// no concentration, a pair of blocks gains at most 1 from it.
    pub fn shrunk(&self, counts: &Counts) -> Table {
        // Half an edge keeps a family that has none from seeming impossible.
        shrunk(&self.levels, counts, 0.5 * counts.total().min(1.0))
    }

    /// The totals and the pairs, whose ratio is the mean under the prior. If values are 0 or 1, the
    /// non-edges are shrunk too.
    pub fn shrunk_cells(&self, counts: Counts, binary: bool) -> [Table; 2] {
        let totals = self.shrunk(&counts);
        if !binary {
            return [totals, counts.pairs];
        }
        let rests = counts.pairs.zip(&counts.totals, |pairs, total| pairs - total);
        let mut pairs = self.shrunk(&Counts { totals: rests, ..counts });
        pairs.add(&totals);
        [totals, pairs]
    }

    /// A block's groups, the largest first.
    pub fn path(&self, block: usize) -> Vec<usize> {
        let up = |unit: &mut usize, level: &Vec<usize>| {
            *unit = level[*unit];
            Some(*unit)
        };
        let mut path: Vec<usize> = self.levels.iter().scan(block, up).collect();
        path.reverse();
        path
    }

    /// The tree of other blocks, each of which takes the place of one of the old.
    pub fn following(&self, old: &[usize]) -> Tree {
        let (mut kept, mut levels) = (old.to_vec(), Vec::new());
        for level in &self.levels {
            let mut groups: Vec<usize> = kept.iter().map(|&unit| level[unit]).collect();
            kept = renumber(&mut groups);
            if kept.len() < groups.len() {
                levels.push(groups);
            }
        }
        Tree { levels }
    }
}

/// Numbers the labels in the order of their first use, and returns the old number of each.
pub fn renumber(labels: &mut [usize]) -> Vec<usize> {
    let (mut numbers, mut old) = (vec![usize::MAX; count(labels)], Vec::new());
    for label in labels {
        if numbers[*label] == usize::MAX {
            numbers[*label] = old.len();
            old.push(*label);
        }
        *label = numbers[*label];
    }
    old
}

/// The groups of these units, and the levels above those.
pub(super) fn first_level<'l>(
    levels: &'l [Vec<usize>],
    counts: &Counts,
) -> (Vec<usize>, &'l [Vec<usize>]) {
    levels.split_first().map_or_else(|| (counts.top(), levels), |(own, rest)| (own.clone(), rest))
}

pub(super) fn log_prior(levels: &[Vec<usize>], counts: &Counts) -> f64 {
    if counts.is_top() {
        return 0.0;
    }
    let (groups, higher) = first_level(levels, counts);
    let (matrix, above) = counts.grouped(&groups);
    level_prior(&matrix) + counts.own_prior() + log_prior(higher, &above)
}

/// Each unit's total as sender, or as receiver, over what its pairs would have at the mean rate.
fn activities(counts: &Counts, back: bool) -> Vec<f64> {
    let sums = |table: &Table| match back {
        true => scalars(&table.sum_rows(|_| true))[..counts.units()].to_vec(),
        false => (0..counts.units()).map(|unit| table.values(unit).iter().sum()).collect(),
    };
    let (totals, pairs) = (sums(&counts.totals), sums(&counts.pairs));
    let rate = totals.iter().sum::<f64>() / pairs.iter().sum::<f64>().max(NEXT_TO_NONE);
    totals.iter().zip(pairs).map(|(total, pairs)| (total + 1.0) / (rate * pairs + 1.0)).collect()
}

/// No family is left with less than `least`.
fn shrunk(levels: &[Vec<usize>], counts: &Counts, least: f64) -> Table {
    if counts.is_top() {
        return counts.totals.map(|total| total.max(least));
    }
    let (groups, higher) = first_level(levels, counts);
    let inside = counts.by_family(&counts.totals, &groups).1.max(least);
    let expected = (shrunk(higher, &counts.above(&groups), least), inside);
    let of_family = |(by_group, inside): &(Table, f64), a: usize, b: usize| match a == b {
        true => *inside,
        false => by_group[(groups[a], groups[b])],
    };
    let shared_out = |table: &Table| {
        let sums = counts.by_family(table, &groups);
        Table::from_fn(groups.len(), groups.len(), |a, b| {
            of_family(&expected, a, b)
                * (table[(a, b)] / of_family(&sums, a, b).max(1e-300)).clamp(0.0, 1.0)
        })
    };
    let (even, weights) = (shared_out(&counts.pairs), counts.weights());
    // Units that have few edges with any other are expected to have few with each other too.
    let [sent, received] = [false, true].map(|back| activities(counts, back));
    let active = shared_out(&Table::from_fn(groups.len(), groups.len(), |a, b| {
        counts.pairs[(a, b)] * sent[a] * received[b]
    }));
    shared_out(&Table::from_fn(groups.len(), groups.len(), |a, b| {
        let (total, even, weight) = (counts.totals[(a, b)], even[(a, b)], weights[(a, b)]);
        match a != b && weight > 1.0 {
            true => (total + weight) * even / (even + weight),
            false => total + active[(a, b)] / (active[(a, b)] + 1.0),
        }
    }))
}
