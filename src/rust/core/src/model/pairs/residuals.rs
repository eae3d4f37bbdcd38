//! Residuals as a matrix that is only ever multiplied.

use super::memberships::Memberships;
use super::sums::Sums;
use super::Statistics;
use crate::data::{Mask, Network, Pairs};
use crate::numeric::{lane_by_lane, vectorised, Table};

/// Taking missing pairs for non-edges moves no eigenvalue by more than the edges that one node would
/// expect among them, while one edge has the eigenvalue 1. With a million nodes and ten missing pairs for
/// each, skipping them takes a fit from 6.7 s to 5.5 s.
const NEGLIGIBLE_EDGES: f64 = 0.01;

/// What one block leaves unexplained, with any offsets allowed for; added up over some terms. It is 0 at missing pairs.
pub struct Centred<'a> {
    /// Each with its mean.
    terms: Vec<(Statistics<'a>, f64, Option<Sums<'a>>)>,
}

impl<'a> Centred<'a> {
    pub fn new(terms: impl IntoIterator<Item = Statistics<'a>>) -> Centred<'a> {
        let term = |mut term: Statistics<'a>| {
            // Effects are scaled to leave the overall mean about as it is.
            let mean = term.sum_over_edges(|value| value) / term.pairs().max(1.0);
            if hides_next_to_nothing(term.network) && term.offsets.is_none() {
                term.exposure.lists.retain(|list| !matches!(list.pairs, Pairs::Listed));
            }
            (term, mean, None)
        };
        Centred { terms: terms.into_iter().map(term).collect() }
    }

    /// Writes the matrix (side 0) or its transpose (side 1) times the table. Over waves, that is averaged
    /// along each path, so that what lasts adds up.
    pub fn multiply(&mut self, side: usize, table: &mut Table, product: &mut Table) {
        // The kernel takes any table for memberships, so this one is lent to it.
        let mut lent = Memberships::from(std::mem::replace(table, Table::zeros(0, 0)));
        let right = &lent;
        for (index, (statistics, mean, sums)) in self.terms.iter_mut().enumerate() {
            let sums = sums.get_or_insert_with(|| Sums::empty(statistics.clone(), right));
            sums.refill(side, right);
            let (sums, width, of_total) =
                (&*sums, product.width(), 1.0 - *mean * f64::from(statistics.binary));
            product.update_chunks(&|first, lanes| {
                let [mut totals, mut rests] = [(); 2].map(|()| right.zero_row());
                vectorised!(for (node, row) in (first..).zip(lanes.chunks_exact_mut(width)) {
                    sums.read(right, side, node, &mut totals, &mut rests);
                    for (lane, cell) in row.iter_mut().enumerate() {
                        lane_by_lane();
                        let own = totals[lane] * of_total - rests[lane] * *mean;
                        *cell = if index == 0 { own } else { *cell + own };
                    }
                })
            });
        }
        self.terms[0].0.network.relation.waves.iter().for_each(|waves| waves.average(product));
        std::mem::swap(table, lent.table_mut().expect("a table"));
    }
}

/// Whether a list of missing pairs is worth no node more than `NEGLIGIBLE_EDGES`, at the network's density.
fn hides_next_to_nothing(network: &Network) -> bool {
    let sides = network.sides().iter();
    let lengths =
        sides.flat_map(|side| (0..network.nodes()).map(|node| side.listed.of(node).len()));
    *network.mask() == Mask::MissingListed
        && network.density() * (lengths.max().unwrap_or(0) as f64) < NEGLIGIBLE_EDGES
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_near, Dense};

    #[test]
    fn missing_pairs_are_skipped_only_where_that_hardly_changes_a_product() {
        let mut right = Table::from_fn(300, 1, |node, _| (node as f64).cos());
        // Nodes in a row are linked two by two. This many pairs are missing on each side of a node.
        for (beyond, skipped) in [(1, true), (40, false)] {
            let dense = Dense::new(300, false, |i, j| match i.abs_diff(j) {
                1 => Some(i.min(j) % 2 == 0),
                gap => (gap > 1 + beyond).then_some(false),
            });
            let (network, mut product) = (dense.network(), Table::zeros(300, 1));
            assert_eq!(hides_next_to_nothing(&network), skipped);
            Centred::new([Statistics::from(&network)]).multiply(0, &mut right, &mut product);
            for i in 0..300 {
                let centred = |j: usize| {
                    dense.cells[i][j].map_or(0.0, |edge| f64::from(edge) - network.density())
                };
                let exact = (0..300).filter(|&j| j != i).map(|j| centred(j) * right[(j, 0)]).sum();
                assert_near(product[(i, 0)], exact, if skipped { NEGLIGIBLE_EDGES } else { 1e-12 });
            }
        }
    }
}
