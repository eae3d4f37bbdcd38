//! The missing links, redrawn sender by sender (van Buuren's chained equations).
//!
//! A sender's pairs are met in a random order. A logistic regression says how each depends on its
//! blocks, on what else is known, on the other senders' links, and on this one's so far. It learns
//! from the observed pairs, which are met in the same way. To draw each pair given all others instead
//! lets the regression's small faults add up: friendships then get 10% too many links.

use std::collections::BinaryHeap;

use ndarray::{aview1, Array1};
use rand::Rng;
use rand_distr::Exp1;

use crate::blocks::block_means;
use crate::data::{Network, Side};
use crate::links::Known;
use crate::numeric::{logistic_regression, padded, random_for, sample_indices, sigmoid};
use crate::numeric::{with_columns, Random, Table};
use crate::task;

/// A path through a node with more links than this says little, and would cost much.
const MOST_LINKS: usize = 300;

/// Of the nodes that no path reaches, a sender meets a sample of this many for each of its links.
const FAR_PER_LINK: f64 = 30.0;

/// The regression learns from senders that have about this many links.
const ENOUGH_LINKS: f64 = 3000.0;

/// What joins the sender at hand to another node.
#[derive(Clone, Copy, Default)]
struct Joins {
    /// Whether the node has been given its place in the order.
    placed: bool,
    /// Whether the sender links to it, as last drawn, and whether it links to the sender.
    links: [bool; 2],
    /// The paths of two links, by the sides of each.
    paths: [f32; 4],
}

struct Chain<'a> {
    network: &'a Network,
    known: &'a Known<'a>,
    labels: &'a [usize],
    /// By pair of blocks: the mean of its observed pairs, and their number.
    means: [Table; 2],
    /// By side and node, its links in the completed network.
    lists: Vec<Vec<Vec<u32>>>,
    joins: Vec<Joins>,
    placed: Vec<usize>,
    /// The nodes still to be met, each with the part of the order that is left after it; and that part now.
    queue: BinaryHeap<(u32, usize)>,
    left: u32,
    random: Random,
}

impl Chain<'_> {
    fn place(&mut self, node: usize) -> &mut Joins {
        if !std::mem::replace(&mut self.joins[node].placed, true) {
            self.placed.push(node);
            self.queue.extend(Some((self.random.random(), node)).filter(|it| it.0 < self.left));
        }
        &mut self.joins[node]
    }

    /// Counts the paths that begin with a link of the sender at hand.
    fn follow(&mut self, side: usize, middle: u32) {
        for next in 0..self.lists.len() * usize::from(!self.network.is_two_mode()) {
            let count = self.lists[next][middle as usize].len();
            for at in 0..count * usize::from(count <= MOST_LINKS) {
                self.place(self.lists[next][middle as usize][at] as usize).paths
                    [2 * side + next] += 1.0;
            }
        }
    }

    /// Writes the features of a pair, once this share of the sender's pairs has been `met`, with so many `links`.
    fn describe(&self, [from, to]: [usize; 2], met: f64, links: usize, row: &mut Vec<f64>) {
        let (network, Joins { links: [own, reverse], paths, .. }) = (self.network, self.joins[to]);
        let [mean, pairs] =
            self.means.each_ref().map(|it| it[(self.labels[from], self.labels[to])]);
        // An observed pair must not count towards its own blocks' mean.
        let observed = f64::from(!network.is_missing(from, to));
        let (others, pairs) =
            ((mean * pairs - f64::from(own) * observed).max(0.0), pairs - observed);
        let odds = (others + 0.5) / ((pairs - others).max(0.0) + 0.5 / network.density());
        let lift = |links: usize, node: usize, share: f64| {
            let usual = share * network.density() * network.partner_count(node) as f64;
            ((links as f64 + 2.0) / (usual + 2.0)).ln()
        };
        let degree = |side: usize, node: usize, own: bool| {
            lift(self.lists[side][node].len() - usize::from(own), node, 1.0)
        };
        let (paths, reverse) = (
            paths.map(|it| f64::from(if it > 0.0 { (1.0 + it).ln() } else { 0.0 })),
            f64::from(reverse),
        );
        row.clear();
        row.extend([
            1.0,
            odds.ln(),
            lift(links, from, met),
            degree(network.opposite(0), to, own),
            paths[0],
        ]);
        if network.directed() {
            let most = paths.into_iter().fold(0.0, f64::max);
            row.extend([paths[1], paths[2], paths[3], most, 3.0 * reverse, most * reverse]);
            row.extend([degree(1, from, false), degree(0, to, false)]);
        }
        // What a feature says depends on how much of the sender is known.
        (0..row.len()).for_each(|at| row.push(row[at] * (met - 0.5)));
        row.extend(self.known.of_pair(network, [from, to]));
    }

    /// Meets the sender's pairs: all that a link or a path joins, and a sample of the others. With `redraws`, the observed ones
    /// are known from the start. `decide` gets each one's receiver, whether it is a link now, its features, and the
    /// chance that it would be met if it were none. It says which are links, and those are returned.
    fn meet(
        &mut self,
        from: usize,
        redraws: bool,
        mut decide: impl FnMut(usize, bool, &[f64], f64) -> bool,
    ) -> Vec<u32> {
        task::checkpoint();
        self.placed.drain(..).for_each(|node| self.joins[node] = Joins::default());
        let (network, mut row, all) = (self.network, Vec::new(), self.network.partner_range(from));
        self.left = u32::MAX;
        for side in 0..self.lists.len() {
            for other in self.lists[side][from].clone() {
                self.place(other as usize).links[side] = true;
                (side == 1).then(|| self.follow(1, other));
            }
        }
        let mut links =
            if redraws { network.sides()[0].edges.of(from).to_vec() } else { Vec::new() };
        links.iter().for_each(|&middle| self.follow(0, middle));
        let open = if redraws { network.missing_degree(0, from) } else { all.len() } as f64
            / all.len() as f64;
        let density = network.density() + (1 + self.lists[0][from].len()) as f64 / all.len() as f64;
        let rate = (FAR_PER_LINK * density).min(1.0);
        for far in Vec::from_iter(sample_indices(all.len() as u64, rate, &mut self.random)) {
            self.place(all.start + far as usize);
        }
        while let Some((left, to)) = self.queue.pop() {
            if to == from || redraws && !network.is_missing(from, to) {
                continue;
            }
            self.left = left;
            self.describe(
                [from, to],
                1.0 - open * f64::from(left) / f64::from(u32::MAX),
                links.len(),
                &mut row,
            );
            let Joins { links: [own, reverse], paths, .. } = self.joins[to];
            if decide(to, own, &row, if reverse || paths != [0.0; 4] { 1.0 } else { rate }) {
                links.push(to as u32);
                self.follow(0, to as u32);
            }
        }
        links
    }

    /// The regression, from the observed pairs of these senders with their weights.
    fn fitted(
        &mut self,
        senders: &[(usize, f64)],
        last: &Array1<f64>,
        random: &mut Random,
    ) -> Array1<f64> {
        let (mut cells, mut cases, network) = (Vec::new(), Vec::new(), self.network);
        for &(from, weight) in senders {
            self.meet(from, false, |to, linked, row, rate| {
                // Non-edges are kept by how likely they were to be links.
                let chance = sigmoid(aview1(row).dot(last)) + network.density();
                let kept = if linked { 1.0 } else { (2.0 * chance).min(rate) };
                if !network.is_missing(from, to) && random.random::<f64>() * rate < kept {
                    cells.extend(row);
                    cases.push((f64::from(linked), weight / kept));
                }
                linked
            });
        }
        let [centre, ridge] =
            [padded(&[0.0, 1.0], 0.0, last.len()), padded(&[0.01], 1.0, last.len())];
        logistic_regression(
            with_columns(last.len(), cells).view(),
            |at| cases[at],
            [last, &centre, &ridge],
        )
        .0
    }

    fn redraw(&mut self, from: usize, slopes: &Array1<f64>, random: &mut Random) {
        let links = self.meet(from, true, |_, linked, row, rate| {
            random.random::<f64>() * if linked { 1.0 } else { rate }
                < sigmoid(aview1(row).dot(slopes))
        });
        let received = self.network.opposite(0);
        for to in std::mem::take(&mut self.lists[0][from]) {
            self.lists[received][to as usize].retain(|&it| it as usize != from);
        }
        links.iter().for_each(|&to| self.lists[received][to as usize].push(from as u32));
        self.lists[0][from] = links;
    }
}

/// One draw of the missing links, by a chain of its own among nodes with these `labels`.
pub fn drawn_links(
    network: &Network,
    known: &Known,
    labels: &[usize],
    seed: u64,
) -> Vec<(u32, u32)> {
    let end = |set| labels[network.sets().range(set)].iter().max().map_or(0, |it| it + 1);
    let shape = network.sets().map(|set, _| end(set) - set.checked_sub(1).map_or(0, end));
    let means = block_means(&network.presences(), None, labels, &shape);
    let of_side = |side: &Side| (0..network.nodes()).map(|it| side.edges.of(it).to_vec()).collect();
    let (lists, joins) =
        (network.sides().iter().map(of_side).collect(), vec![Joins::default(); network.nodes()]);
    let ((placed, queue, left), random) = (Default::default(), random_for(seed, 0));
    let mut chain =
        Chain { network, known, labels, means, lists, joins, placed, queue, left, random };
    // Either of two modes can stand for the senders. The one with whole nodes missing should.
    let unseen =
        |it| (network.missing_degree(0, it) as f64 / network.partner_count(it) as f64).powi(2);
    let [rows, columns] = [0, 1].map(|end| {
        network.relation.nodes(end).map(unseen).sum::<f64>()
            / network.relation.nodes(end).len() as f64
    });
    // Rubin's Bayesian bootstrap draws the regression. It weighs whole senders, whose pairs go together.
    let (senders, random) =
        (network.relation.nodes(usize::from(columns > rows)), &mut random_for(seed, 1));
    let share = (ENOUGH_LINKS / network.edges()).max(100.0 / senders.len() as f64).min(1.0);
    let weight =
        |it| random.random_bool(share).then(|| (it, random.sample::<f64, _>(Exp1) / share));
    let weighted = Vec::from_iter(senders.clone().filter_map(weight));
    let mut row = Vec::new();
    chain.describe([0, network.nodes() - 1], 0.0, 0, &mut row);
    // The first draw is from the blocks alone. With fewer rounds, too few ties are returned.
    let mut slopes = padded(&[0.0, 1.0], 0.0, row.len());
    for round in 0..6 {
        if round > 0 {
            slopes = chain.fitted(&weighted, &slopes, random);
        }
        senders
            .clone()
            .filter(|&it| network.missing_degree(0, it) > 0)
            .for_each(|it| chain.redraw(it, &slopes, random));
    }
    let of_sender = |from: usize| chain.lists[0][from].iter().map(move |&to| (from as u32, to));
    let once = senders
        .flat_map(of_sender)
        .filter(|(from, to)| network.directed() || network.is_two_mode() || from < to);
    once.filter(|it| network.is_missing(it.0 as usize, it.1 as usize)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_near, Dense};

    #[test]
    fn sampled_partners_give_each_pair_of_blocks_its_density() {
        // It is so sparse that most pairs are far, and are met only in the sample.
        let rates: [&[f64]; 2] = [&[0.012, 0.001], &[0.004, 0.008]];
        let dense = Dense::planted(800, true, &rates, |from, _, _| f64::from(from % 8 > 1), 1);
        let (network, labels) = (dense.network(), Vec::from_iter((0..800).map(|it| it % 2)));
        let means = &block_means(&network, None, &labels, &[2].into())[0];
        let mut counts = Table::zeros(2, 2);
        for seed in 0..10 {
            for (from, to) in drawn_links(&network, &Known::default(), &labels, seed) {
                assert!(network.is_missing(from as usize, to as usize));
                counts[(from as usize % 2, to as usize % 2)] += 0.1;
            }
        }
        for cell in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            assert_near(counts[cell] / (100.0 * 400.0 * means[cell]), 1.0, 0.15);
        }
    }
}
