//! The doubt in each block pair's mean, with the labels taken as known.

use super::block_means;
use crate::correlations::mean_variance;
use crate::data::Network;
use crate::model::law::{Cell, Posterior};
use crate::model::pairs::Effects;
use crate::numeric::Table;
use crate::summary::fitted::BlockModel;
use crate::summary::sizes::Sizes;

impl BlockModel {
    /// For each pair of blocks, in column order: the mean that its interval is built around, and the
    /// doubt in that; `None` if it has no observed pair. Set `biased` if the design makes the
    /// observed pairs unlike the others. A pair counts for the first weight, and the size of
    /// an edge for the second.
    pub fn posteriors(
        &self,
        network: &Network,
        biased: bool,
        [weight, of_sizes]: [f64; 2],
    ) -> Vec<Option<(f64, Posterior)>> {
        let (blocks, labels) = (&self.blocks, self.tau.labels());
        let [rows, columns] = network.relation.ends.map(|set| blocks.shape.range(set));
        let effects = &blocks.pairs.effects;
        let edges = blocks.sizes.as_ref().map(|_| network.presences());
        let [mut means, pairs] = block_means(
            edges.as_deref().unwrap_or(network),
            effects.clone(),
            &labels,
            &blocks.shape,
        );
        if biased || blocks.has_waiting() {
            means = blocks.pairs.means.clone();
        }
        let shares = effects.as_ref().filter(|_| blocks.has_waiting());
        let shares =
            shares.map(|effects| informative_shares(network, &labels, &blocks.rates(), effects));
        let law = blocks.law();
        let (observed, freedom) = (network.observed_pairs(), blocks.freedom(network));
        let moments = blocks
            .sizes
            .as_ref()
            .map(|sizes| (sizes, [1, 2].map(|power| sizes.moment(power, sizes.unit()))));
        let mut members = vec![0.0; self.tau.blocks()];
        labels.iter().for_each(|&block| members[block] += 1.0);
        let of_cell = |cell: (usize, usize)| {
            let share = weight * shares.as_ref().map_or(1.0, |shares| shares[cell]);
            let known = Cell { mean: means[cell], pairs: pairs[cell] * share, observed, freedom };
            (pairs[cell] >= 1e-6).then(|| match (&moments, blocks.samples) {
                (_, Some(samples)) => {
                    let scale = (mean_variance(&means, &members, samples, cell) / weight).sqrt();
                    (
                        known.mean,
                        Posterior::Student { freedom: samples - 2.0, centre: known.mean, scale },
                    )
                }
                (None, _) => (known.mean, law.posterior(&known)),
                (Some((sizes, moments)), _) => {
                    let moments =
                        moments.each_ref().map(|curve| curve.at(sizes.scores.means[cell]));
                    (
                        blocks.pairs.means[cell] * moments[0] * sizes.unit(),
                        sized_posterior(&known, moments, weight / of_sizes, sizes),
                    )
                }
            })
        };
        columns.flat_map(|b| rows.clone().map(move |a| (a, b))).map(of_cell).collect()
    }
}

/// From the mean and the variance of a chance times a mean size. `cell` is that of the chance, and
/// the moments are those of an edge's value, in the unit of the `sizes`. Their variance is multiplied by `inflation`.
fn sized_posterior(
    cell: &Cell,
    [size, square]: [f64; 2],
    inflation: f64,
    sizes: &Sizes,
) -> Posterior {
    // Half an edge keeps a cell with none from seeming certain.
    let chance = cell.mean.max(0.5 / (cell.pairs + 1.0));
    let mean = chance * size;
    let spread = mean * (size - mean) + inflation * chance * (square - size * size);
    let variance = (spread / cell.pairs).max(1e-24 * square);
    let unit = sizes.unit();
    match sizes.values[0] > 0.0 {
        true => Posterior::Gamma { shape: mean * mean / variance, rate: mean / variance / unit },
        false => Posterior::Student {
            freedom: cell.freedom,
            centre: mean * unit,
            scale: variance.sqrt() * unit,
        },
    }
}

/// An edge stands for a count above 0, and holds this share of that count's information.
fn share_at(rate: f64) -> f64 {
    rate / rate.exp_m1()
}

/// With node effects, pairs of busy nodes are all but sure to be edges, and say little about the
/// blocks' rate. For each pair of blocks, this is its pairs' information as a share of what pairs of
/// typical nodes would hold.
fn informative_shares(
    network: &Network,
    labels: &[usize],
    rates: &Table,
    effects: &Effects,
) -> Table {
    let blocks = rates.rows();
    // For each end and block pair: the expected counts, their information, and the sum over nodes
    // of the first squared over the second.
    let by_end = [0, 1].map(|end| {
        let mut sums = vec![[0.0; 3]; blocks * blocks];
        let mut of_node = vec![[0.0; 2]; blocks];
        let ordered = |own: usize, other: usize| if end == 0 { (own, other) } else { (other, own) };
        for node in 0..network.nodes() {
            let partners = network.sides()[end * network.opposite(0)].edges.of(node);
            for (from, to) in partners.iter().map(|&partner| ordered(node, partner as usize)) {
                let rate =
                    effects.apply(rates[(labels[from], labels[to])], from, to).clamp(1e-9, 30.0);
                let (count, sums) = (rate + share_at(rate), &mut of_node[labels[[to, from][end]]]);
                *sums = [sums[0] + count, sums[1] + count * share_at(rate)];
            }
            for block in partners.iter().map(|&partner| labels[partner as usize]) {
                let [counts, held] = std::mem::take(&mut of_node[block]);
                let (a, b) = ordered(labels[node], block);
                let terms = [counts, held, counts * counts / held.max(1e-300)];
                sums[a * blocks + b].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        sums
    });
    Table::from_fn(blocks, blocks, |a, b| {
        let [[counts, held, sent], [.., received]] =
            by_end.each_ref().map(|sums| sums[a * blocks + b]);
        if counts == 0.0 {
            return 1.0;
        }
        // The rate is for a block's average effect, which its least informative nodes make uncertain.
        let spread = held * (sent + received) / (counts * counts) - 1.0;
        held / counts / spread / share_at(rates[(a, b)].clamp(1e-9, 30.0))
    })
}
