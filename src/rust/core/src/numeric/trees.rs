//! Boosted decision trees for the log-odds of weighted 0/1 outcomes.
//!
//! The trees are oblivious: each level asks one question of every case. A case's leaf is then a few
//! comparisons with no branch, which makes millions of predictions cheap.
//!
//! No crate fits. Each case must start from log-odds of its own, and forust-ml starts all cases from
//! one number. gbdt draws from an unseeded generator, perpetual needs Rust 1.85, and the bindings of
//! LightGBM and XGBoost bring C++ libraries that the tarball cannot hold.

use std::iter::zip;

use ndarray::ArrayView2;
use rand::Rng;

use super::{sigmoid, thinned, Random};
use crate::parallel;
use crate::task;

const DEPTH: usize = 5;
const LEAVES: usize = 1 << DEPTH;
const BINS: usize = 32;

/// The share of its Newton step that a leaf takes.
const LEARNING_RATE: f64 = 0.12;

/// Added to a leaf's curvature, which draws leaves with few edges towards 0.
const RIDGE: f32 = 5.0;

/// Each level chooses among this many features, drawn at random.
const TRIED: usize = 8;

/// For each tree in turn: a feature and a threshold for each level, and a value for each leaf. A leaf's
/// number has a bit for each level, the first level's highest, set if the feature is above the threshold.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Forest {
    pub features: Vec<u32>,
    pub thresholds: Vec<f64>,
    pub leaves: Vec<f64>,
}

impl Forest {
    /// Adds the trees of another forest, with their values times `scale`, unless that is 0.
    pub fn extend(&mut self, other: &Forest, scale: f64) {
        if scale != 0.0 {
            self.features.extend(&other.features);
            self.thresholds.extend(&other.thresholds);
            self.leaves.extend(other.leaves.iter().map(|leaf| leaf * scale));
        }
    }

    /// Adds the trees' values to each case's log-odds. `features` has a row for each case, and those
    /// log-odds take the place of its first column.
    #[inline(always)]
    pub fn correct(&self, features: ArrayView2<f64>, log_odds: &mut [f64]) {
        let mut columns = Vec::from_iter(features.columns().into_iter().map(single_precision));
        columns[0] = single_precision(&*log_odds);
        for (tree, values) in self.leaves.chunks_exact(LEAVES).enumerate() {
            let mut leaves = vec![0u32; log_odds.len()];
            for level in tree * DEPTH..(tree + 1) * DEPTH {
                let cases = leaves.iter_mut().zip(&columns[self.features[level] as usize]);
                let cut = self.thresholds[level] as f32;
                cases.for_each(|(leaf, &x)| *leaf = 2 * *leaf + u32::from(x > cut));
            }
            log_odds.iter_mut().zip(leaves).for_each(|(x, at)| *x += values[at as usize % LEAVES]);
        }
    }
}

fn single_precision<'a>(values: impl IntoIterator<Item = &'a f64>) -> Vec<f32> {
    values.into_iter().map(|&x| x as f32).collect()
}

/// One feature of the cases, cut at the quantiles of its distinct values. A value that many cases share
/// thus takes only one bin.
pub struct Column {
    feature: usize,
    /// The upper end of each bin but the last.
    ends: Vec<f32>,
    bins: Vec<u8>,
}

/// The features that vary among the cases.
pub fn binned(features: ArrayView2<f64>) -> Vec<Column> {
    let columns = parallel::map(0..features.ncols(), |feature| {
        task::checkpoint();
        let values = single_precision(features.column(feature));
        let mut distinct = values.clone();
        distinct.sort_unstable_by(f32::total_cmp);
        distinct.dedup();
        let ends = thinned(&distinct[..distinct.len().saturating_sub(1)], BINS - 1);
        let bins = values.iter().map(|x| ends.partition_point(|end| end < x) as u8).collect();
        Column { feature, ends, bins }
    });
    columns.into_iter().filter(|column| !column.ends.is_empty()).collect()
}

/// The slope and the curvature of the log-likelihood.
type Slopes = [f32; 2];

/// A forest as it grows.
pub struct Booster {
    /// 0 for the cases that it must not learn from.
    pub weights: Vec<f64>,
    pub random: Random,
    pub log_odds: Vec<f64>,
    pub forest: Forest,
}

impl Booster {
    /// Adds a tree, unless no feature varies.
    pub fn grow(&mut self, columns: &[Column], outcomes: &[bool]) {
        task::checkpoint();
        if columns.is_empty() {
            return;
        }
        let slopes_of = |case: usize| {
            let (weight, p) = (self.weights[case], sigmoid(self.log_odds[case]));
            [f64::from(outcomes[case]) - p, p * (1.0 - p)].map(|slope| (weight * slope) as f32)
        };
        let slopes: Vec<Slopes> = (0..outcomes.len()).map(slopes_of).collect();
        let mut leaves = vec![0u8; slopes.len()];
        for level in 0..DEPTH {
            let tried = [(); TRIED].map(|()| &columns[self.random.random_range(0..columns.len())]);
            let cuts = tried.into_iter().zip(histograms(tried, &leaves, &slopes));
            let cuts = cuts.map(|(column, cells)| (best_cut(column, cells, 1 << level), column));
            let ((_, bin), column) =
                cuts.max_by(|a, b| a.0 .0.total_cmp(&b.0 .0)).expect("a column");
            zip(&mut leaves, &column.bins).for_each(|(it, &x)| *it = 2 * *it + u8::from(x > bin));
            self.forest.features.push(column.feature as u32);
            self.forest.thresholds.push(column.ends[usize::from(bin)].into());
        }
        let mut sums = [[0.0; 2]; LEAVES];
        leaves.iter().zip(&slopes).for_each(|(&leaf, own)| add(&mut sums[usize::from(leaf)], own));
        let values =
            sums.map(|[slope, curvature]| LEARNING_RATE * f64::from(slope / (curvature + RIDGE)));
        self.log_odds.iter_mut().zip(leaves).for_each(|(x, leaf)| *x += values[usize::from(leaf)]);
        self.forest.leaves.extend(values);
    }
}

#[inline(always)]
fn add(sum: &mut Slopes, slopes: &Slopes) {
    *sum = [sum[0] + slopes[0], sum[1] + slopes[1]];
}

/// For each leaf and then each bin of one column, the sum of its cases' slopes.
/// The last level divides half as many leaves as the tree has.
type Histogram = [[Slopes; BINS]; LEAVES / 2];

/// Most cases of a sparse feature share one bin, so each addition must wait for the one before. The
/// additions of other columns fill that time.
fn histograms(columns: [&Column; TRIED], leaves: &[u8], slopes: &[Slopes]) -> [Histogram; TRIED] {
    let bins = columns.map(|column| &column.bins[..leaves.len()]);
    let mut all = [Histogram::default(); TRIED];
    for (case, (&leaf, slopes)) in leaves.iter().zip(slopes).enumerate() {
        let leaf = usize::from(leaf) % (LEAVES / 2);
        for (cells, bins) in all.iter_mut().zip(bins) {
            add(&mut cells[leaf][usize::from(bins[case]) % BINS], slopes);
        }
    }
    all
}

/// Twice the gain from the best cut of this column in all of `count` leaves, and the last bin below it.
fn best_cut(column: &Column, mut cells: Histogram, count: usize) -> (f32, u8) {
    let gain = |slope: f32, curvature: f32| slope * slope / (curvature + RIDGE);
    let mut gains = [0.0; BINS];
    for cells in &mut cells[..count] {
        for bin in 1..BINS {
            let before = cells[bin - 1];
            add(&mut cells[bin], &before);
        }
        let all = cells[BINS - 1];
        for (sum, below) in gains.iter_mut().zip(cells) {
            *sum += gain(below[0], below[1]) + gain(all[0] - below[0], all[1] - below[1]);
        }
    }
    let cuts = gains.into_iter().zip(0..).take(column.ends.len());
    cuts.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a column that varies")
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use rand::Rng;

    use super::*;
    use crate::numeric::random_for;
    use crate::testing::assert_near;

    #[test]
    fn a_forest_learns_weighted_chances_that_no_sum_of_features_gives() {
        let mut random = random_for(1, 0);
        let features = Array2::from_shape_fn((8000, 3), |(_, feature)| {
            f64::from(random.random_range(0..[1, 4, 4][feature]))
        });
        let chance = |case: usize| match (features[(case, 1)] > 1.5, features[(case, 2)] > 0.5) {
            (true, true) | (false, false) => 0.8,
            _ => 0.3,
        };
        let outcomes: Vec<bool> = (0..8000).map(|case| random.random_bool(chance(case))).collect();
        let weights = outcomes.iter().map(|&outcome| if outcome { 1.0 } else { 2.0 }).collect();
        let (columns, log_odds) = (binned(features.view()), vec![0.0; 8000]);
        let mut booster = Booster { weights, log_odds, random, forest: Forest::default() };
        (0..80).for_each(|_| booster.grow(&columns, &outcomes));
        let mut predicted = vec![0.0; 8000];
        booster.forest.correct(features.view(), &mut predicted);
        for (case, &log_odds) in predicted.iter().enumerate() {
            assert_near(log_odds, booster.log_odds[case], 1e-9);
            assert_near(sigmoid(log_odds), chance(case) / (2.0 - chance(case)), 0.07);
        }
    }
}
