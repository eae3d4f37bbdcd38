//! The doubt in each block pair's mean, with the labels taken as known.

use super::block_means;
use crate::correlations::mean_variance;
use crate::data::{ends, Network};
use crate::model::law::{Cell, Posterior};
use crate::model::pairs::TermEstimate;
use crate::numeric::Table;
use crate::summary::fitted::BlockModel;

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
        let edges = blocks.sizes.as_ref().map(|_| network.presences());
        let (counted, effects) =
            (edges.as_deref().unwrap_or(network), blocks.pairs.effects.clone());
        let [means, pairs] = block_means(counted, effects, &labels, &blocks.shape);
        let means = if biased || blocks.has_waiting() { &blocks.pairs.means } else { &means };
        let rates = blocks.has_waiting().then(|| blocks.with_rates());
        let shares = rates.map(|rates| informative_shares(network, &labels, &rates));
        let (law, observed, freedom) =
            (blocks.law(), network.observed_pairs(), blocks.freedom(network));
        let sizes =
            blocks.sizes.as_ref().map(|it| (it, [1, 2].map(|power| it.moment(power, it.unit()))));
        let mut members = vec![0.0; self.tau.blocks()];
        labels.iter().for_each(|&block| members[block] += 1.0);
        let of_cell = |cell: (usize, usize)| {
            let pairs = pairs[cell] * weight * shares.as_ref().map_or(1.0, |shares| shares[cell]);
            let centre = means[cell];
            if let Some(samples) = blocks.samples {
                let scale = (mean_variance(means, &members, samples, cell) / weight).sqrt();
                return (centre, Posterior::Student { freedom: samples - 2.0, centre, scale });
            }
            let Some((sizes, moments)) = &sizes else {
                return (centre, law.posterior(&Cell { mean: centre, pairs, observed, freedom }));
            };
            // The law has the mean and the variance of a chance times a mean size, in the sizes' unit.
            let [size, square] = moments.each_ref().map(|it| it(sizes.scores.means[cell]));
            // Half an edge keeps a cell with none from seeming certain.
            let (chance, unit) = (centre.max(0.5 / (pairs + 1.0)), sizes.unit());
            let (mean, of_size) =
                (chance * size, weight / of_sizes * chance * (square - size * size));
            let variance = ((mean * (size - mean) + of_size) / pairs).max(1e-24 * square);
            let (rate, scale) = (mean / variance, variance.sqrt() * unit);
            let posterior = match sizes.values[0] > 0.0 {
                true => Posterior::Gamma { shape: mean * rate, rate: rate / unit },
                false => Posterior::Student { freedom, centre: mean * unit, scale },
            };
            (blocks.pairs.means[cell] * size * unit, posterior)
        };
        let cells = columns.flat_map(|b| rows.clone().map(move |a| (a, b)));
        cells.map(|cell| (pairs[cell] >= 1e-6).then(|| of_cell(cell))).collect()
    }
}

/// An edge stands for a count above 0, and holds this share of that count's information.
fn share_at(rate: f64) -> f64 {
    rate / rate.exp_m1()
}

/// With node effects, pairs of busy nodes are all but sure to be edges, and say little about the
/// blocks' rate. For each pair of blocks, this is its pairs' information as a share of what pairs of
/// typical nodes would hold.
fn informative_shares(network: &Network, labels: &[usize], term: &TermEstimate) -> Table {
    let (rates, blocks) = (&term.means, term.means.rows());
    let effects = term.effects.as_ref().expect("effects");
    // For each end and block pair: the expected counts, their information, and the sum over nodes
    // of the first squared over the second.
    let by_end = [0, 1].map(|end| {
        let (mut sums, mut of_node) = (vec![[0.0; 3]; blocks * blocks], vec![[0.0; 2]; blocks]);
        for node in 0..network.nodes() {
            let partners = network.sides()[end * network.opposite(0)].edges.of(node);
            for (from, to) in partners.iter().map(|&partner| ends(end, node, partner as usize)) {
                let rate =
                    effects.apply(rates[(labels[from], labels[to])], from, to).clamp(1e-9, 30.0);
                let (count, sums) = (rate + share_at(rate), &mut of_node[labels[[to, from][end]]]);
                *sums = [sums[0] + count, sums[1] + count * share_at(rate)];
            }
            for block in partners.iter().map(|&partner| labels[partner as usize]) {
                let [counts, held] = std::mem::take(&mut of_node[block]);
                let (a, b) = ends(end, labels[node], block);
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
