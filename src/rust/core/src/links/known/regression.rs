//! Which sources help, and a logistic regression on them for the links of a cold-start node.
//!
//! It predicts the pairs of nodes that were not observed. For all other pairs, each source's share of
//! its log-odds is a feature of the stack, which thus has few more weights to learn.

use ndarray::{s, Array1, Array2, ArrayView1, Axis};

use super::{ordered, Known, BASE};
use crate::data::Network;
use crate::links::Case;
use crate::numeric::logistic_regression;
use crate::parallel;

/// For each source, the stack gets its share from each end, and its feature of both.
pub const STACKED_FEATURES: usize = 3;

const RIDGE: f64 = 2.0;

/// A source is kept if it adds this much to the log-likelihood, and one more for each of its features.
const LEAST_GAIN: f64 = 4.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SideRegression {
    /// For the first end and for the second.
    pub coefficients: [Vec<f64>; 2],
}

/// The regression of these `ends` together on some of their columns, and its log-likelihood. An end is
/// given by its first column.
fn fit(
    features: &Array2<f64>,
    cases: &[Case],
    ends: &[usize],
    columns: &[usize],
) -> (Vec<f64>, f64) {
    let (count, rows) = (ends.len(), ends.len() * cases.len());
    let cell = |(row, at): (usize, usize)| features[(row / count, ends[row % count] + columns[at])];
    let own = Array2::from_shape_fn((rows, columns.len()), cell);
    let centre = Array1::from_shape_fn(columns.len(), |at| f64::from(at == 1));
    let ridge = Array1::from_shape_fn(columns.len(), |at| if at == 0 { 0.1 } else { RIDGE });
    let edges: Vec<bool> = (0..rows).map(|row| cases[row / count].edge).collect();
    let weight = |row: usize| cases[row / count].weight / count as f64;
    let found = logistic_regression(own.view(), &edges, weight, [&centre, &centre, &ridge]);
    (found.0.to_vec(), found.1)
}

impl SideRegression {
    /// Drops the useless sources, and their columns of the cases' features. It also returns the
    /// positions that the others had.
    pub fn learn(
        network: &Network,
        known: &mut Known,
        features: &mut Array2<f64>,
        cases: &[Case],
    ) -> (SideRegression, Vec<usize>) {
        if known.count() == 0 {
            return Default::default();
        }
        // With one mode and no direction, the two ends play one part.
        let (width, pooled) = (known.end_width(), !network.is_two_mode() && !network.directed());
        let fitted = |columns: &[usize]| {
            parallel::map([0, width].chunks(1 + usize::from(pooled)), |it| {
                fit(features, cases, it, columns)
            })
        };
        let columns = |sources: &[usize]| -> Vec<usize> {
            (0..BASE).chain(sources.iter().flat_map(|&source| known.span(source))).collect()
        };
        let value =
            |sources: &[usize]| fitted(&columns(sources)).iter().map(|it| it.1).sum::<f64>();
        let needed = |source: usize| LEAST_GAIN + known.span(source).len() as f64;
        let (mut kept, mut best) = (Vec::new(), value(&[]));
        let gain = |source: usize| (source, value(&[source]) - best - needed(source));
        let mut gains: Vec<(usize, f64)> = parallel::map(0..known.count(), gain);
        gains.sort_by(|a, b| b.1.total_cmp(&a.1));
        // The best come first, and the rest must add to them.
        for (source, _) in gains.into_iter().filter(|it| it.1 > 0.0) {
            let with = value(&[&kept[..], &[source]].concat());
            if with > best + needed(source) {
                kept.push(source);
                best = with;
            }
        }
        kept.sort_unstable();
        let own = columns(&kept);
        let ends = fitted(&own);
        let coefficients = [0, ends.len() - 1].map(|end| ends[end].0.clone());
        let all = (0..2).flat_map(|end| own.iter().map(move |column| end * width + column));
        let all: Vec<usize> = all.chain(kept.iter().map(|source| 2 * width + source)).collect();
        let mut position = 0..;
        known.sources.retain(|_| position.next().is_some_and(|source| kept.contains(&source)));
        *features = features.select(Axis(1), &all[..known.width()]);
        (SideRegression { coefficients }, kept)
    }

    /// What these of an end's features add to its log-odds.
    fn sum(&self, row: ArrayView1<f64>, end: usize, span: std::ops::Range<usize>) -> f64 {
        let (own, first) = (&self.coefficients[end], end * self.coefficients[end].len());
        row.slice(s![first + span.start..first + span.end]).dot(&ndarray::aview1(&own[span]))
    }

    /// The stack's features, from those of `Known::features`.
    pub fn stacked(&self, known: &Known, features: &Array2<f64>) -> Array2<f64> {
        let spans: Vec<_> = (0..known.count()).map(|source| known.span(source)).collect();
        let of_both = 2 * known.end_width();
        Array2::from_shape_fn((features.nrows(), STACKED_FEATURES * spans.len()), |(pair, at)| {
            match (at / STACKED_FEATURES, at % STACKED_FEATURES) {
                (source, 2) => features[(pair, of_both + source)],
                (source, end) => self.sum(features.row(pair), end, spans[source].clone()),
            }
        })
    }

    /// The log-odds of a pair with this row of `Known::features`. `coldness` says how little of a
    /// node was observed, and must be positive for an end.
    pub fn log_odds(
        &self,
        network: &Network,
        pair: (u32, u32),
        row: ArrayView1<f64>,
        coldness: impl Fn(usize) -> f64,
    ) -> f64 {
        let weights = ordered(network, pair).map(coldness);
        let of_end =
            |end: usize| weights[end] * self.sum(row, end, 0..self.coefficients[end].len());
        (of_end(0) + of_end(1)) / (weights[0] + weights[1])
    }
}
