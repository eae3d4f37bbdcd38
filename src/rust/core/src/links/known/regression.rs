//! Which sources help, and a logistic regression on them for the links of a cold-start node.
//!
//! It predicts the pairs of nodes that were not observed. For all other pairs, each source's share of
//! its log-odds is a feature of the stack, which thus has few more weights to learn.

use ndarray::{s, Array2, ArrayView1, Axis};

use super::{Known, BASE};
use crate::data::Network;
use crate::links::gain::MARGIN;
use crate::links::stack::WEAK_RIDGE;
use crate::links::Case;
use crate::numeric::{logistic_regression, padded};
use crate::parallel;

/// For each source, the stack gets its share from each end, and its feature of both.
pub const STACKED_FEATURES: usize = 3;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SideRegression {
    /// For the first end and for the second.
    pub coefficients: [Vec<f64>; 2],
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
        // The regression of these `ends` together on some columns. An end is given by its first column.
        let fit = |ends: &[usize], columns: &[usize], start: &[f64]| {
            let (count, size) = (ends.len(), columns.len());
            let cell = |(row, at): (usize, usize)| {
                features[(row / count, ends[row % count] + columns[at])]
            };
            let own = Array2::from_shape_fn((count * cases.len(), size), cell);
            let [start, centre] = [start, &[0.0, 1.0]].map(|first| padded(first, 0.0, size));
            let case = |it: Case| (it.edge.into(), it.weight / count as f64);
            let prior = [&start, &centre, &padded(&[0.1], WEAK_RIDGE, size)];
            logistic_regression(own.view(), |row| case(cases[row / count]), prior)
        };
        let (ends, mut kept, mut own) = ([0, width], Vec::new(), Vec::from_iter(0..BASE));
        let groups = || ends.chunks(1 + usize::from(pooled));
        let mut best = parallel::map(groups(), |ends| fit(ends, &own, &[0.0, 1.0]));
        // A source must add to those before it, by the margin for each of its features.
        for source in 0..known.count() {
            let columns = Vec::from_iter(own.iter().copied().chain(known.span(source)));
            let starts = groups().zip(best.iter().map(|it| it.0.to_vec()));
            let with = parallel::map(starts, |(ends, start)| fit(ends, &columns, &start));
            let gain: f64 = with.iter().zip(&best).map(|(new, old)| new.1 - old.1).sum();
            if gain > MARGIN * known.span(source).len() as f64 {
                kept.push(source);
                (own, best) = (columns, with);
            }
        }
        let coefficients = [0, best.len() - 1].map(|end| best[end].0.to_vec());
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

    /// The log-odds of a pair with this row of `Known::features`. `coldness` says how little of each
    /// of its `ordered` ends was observed, and must be positive for one.
    pub fn log_odds(&self, row: ArrayView1<f64>, coldness: [f64; 2]) -> f64 {
        let of_end = |end: usize| self.sum(row, end, 0..self.coefficients[end].len());
        (coldness[0] * of_end(0) + coldness[1] * of_end(1)) / (coldness[0] + coldness[1])
    }
}
