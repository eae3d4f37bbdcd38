//! Residuals as a matrix that is only ever multiplied.

use super::sums::Sums;
use super::Statistics;
use crate::numeric::Table;

/// What the data leave unexplained under one block: a matrix that is 0 at missing pairs.
pub trait Residuals {
    /// Writes the matrix (side 0) or its transpose (side 1) times `right`.
    fn multiply(&mut self, side: usize, right: &Table, product: &mut Table);
}

/// The values less their overall mean, with any node effects allowed for; added up over some terms.
pub struct Centred<'a> {
    /// Each with its mean.
    terms: Vec<(&'a Statistics<'a>, f64, Option<Sums>)>,
}

impl<'a> Centred<'a> {
    pub fn new(terms: impl Iterator<Item = &'a Statistics<'a>>) -> Centred<'a> {
        // Effects are scaled to leave the overall mean about as it is.
        let mean = |statistics: &Statistics| {
            statistics.sum_over_edges(|value| value) / statistics.pairs().max(1.0)
        };
        Centred { terms: terms.map(|statistics| (statistics, mean(statistics), None)).collect() }
    }
}

impl Residuals for Centred<'_> {
    fn multiply(&mut self, side: usize, right: &Table, product: &mut Table) {
        for (index, (statistics, mean, sums)) in self.terms.iter_mut().enumerate() {
            let sums = match sums {
                Some(sums) => {
                    sums.refill(statistics, side, right);
                    &*sums
                }
                none => none.insert(Sums::new(statistics, side, right)),
            };
            product.update_rows(
                #[inline(always)]
                |node, row| {
                    for (lane, cell) in row.iter_mut().enumerate() {
                        let [total, rest, _] =
                            sums.at(statistics, node, lane, right.row(node)[lane]);
                        let own =
                            total - if statistics.binary { total + rest } else { rest } * *mean;
                        *cell = if index == 0 { own } else { *cell + own };
                    }
                },
            );
        }
    }
}
