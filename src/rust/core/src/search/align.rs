//! Sites share no pairs, so each can settle on its own numbers for the same blocks, or on worse blocks than the
//! others suggest. No move of a node mends that. But given the means, each site can be chosen for alone.

use crate::infer::em::{Fit, State};
use crate::limits::FEW_BLOCKS;
use crate::model::pairs::{Memberships, PairCounts, REST, TOTAL};
use crate::model::TIE;
use crate::numeric::{add_scaled, scalars, Table};
use crate::score::matching;

/// A site is compared with the others, and with this share of itself for the blocks that they lack.
const OWN_SHARE: f64 = 0.1;

/// About what it costs to take a node from its block, as must be done if its label is known and the block moves.
const KNOWN_COST: f64 = 3.0;

/// One site under some memberships.
struct Site {
    /// By term, its two statistics for each pair of blocks.
    counts: Vec<[Table; 2]>,
    sizes: Vec<f64>,
    /// The same of the nodes whose labels are known.
    known: Vec<f64>,
    entropy: f64,
}

/// What the other sites expect of one.
struct Expected<'f> {
    fit: &'f Fit<'f>,
    /// By term, what a unit of each statistic adds to the log-likelihood.
    weights: Vec<[Table; 2]>,
    log_shares: &'f [f64],
}

impl Site {
    fn new(state: &State, site: usize, labels: &[Option<usize>]) -> Site {
        let mut known = vec![0.0; state.blocks()];
        let (relation, tau) = (&state.network.relation, state.memberships());
        let mut counts =
            vec![[(); 2].map(|()| Table::zeros(tau.blocks(), tau.blocks())); state.tallies().len()];
        let (mut sizes, mut entropy, mut around) =
            (tau.zero_row(), 0.0, state.empty_neighbourhood());
        for node in relation.sets.sets().flat_map(|set| relation.span(site, set).0) {
            tau.add_row(node, 1.0, &mut sizes);
            entropy += state.node_entropy(node);
            if labels.get(node).is_some_and(Option::is_some) {
                tau.for_each(node, |block, share| known[block] += share);
            }
            for (tally, own) in state.tallies().iter().zip(&mut counts) {
                tally.neighbourhood(tau, 0, node, &mut around);
                for (own, sums) in own.iter_mut().zip(&around) {
                    tau.for_each(node, |block, share| add_scaled(own.row_mut(block), sums, share));
                }
            }
        }
        Site { counts, sizes: scalars(&sizes)[..tau.blocks()].to_vec(), known, entropy }
    }

    /// Adds its counts, under these numbers, to those of all sites.
    fn add_to(&self, all: &mut [PairCounts], order: &[usize], sign: f64) {
        for (all, own) in
            all.iter_mut().zip(&self.counts).flat_map(|(all, own)| all.iter_mut().zip(own))
        {
            for (a, b) in (0..order.len()).flat_map(|a| (0..order.len()).map(move |b| (a, b))) {
                all[(order[a], order[b])] += sign * own[(a, b)];
            }
        }
    }
}

impl Expected<'_> {
    /// The site's part of the bound at its best density, if its blocks that are `present` had these numbers.
    fn value(&self, site: &Site, present: &[usize], order: &[usize]) -> f64 {
        let of_labels = |&it: &usize| {
            site.sizes[it] * self.log_shares[order[it]]
                - KNOWN_COST * site.known[it] * f64::from(order[it] != it)
        };
        let mut value = site.entropy + present.iter().map(of_labels).sum::<f64>();
        for (term, ([totals, rests], weights)) in site.counts.iter().zip(&self.weights).enumerate()
        {
            let (mut total, mut of_totals, mut of_rests) = (0.0, 0.0, 0.0);
            for (a, b) in present.iter().flat_map(|&a| present.iter().map(move |&b| (a, b))) {
                total += totals[(a, b)];
                of_totals += totals[(a, b)] * weights[TOTAL][(order[a], order[b])];
                of_rests += rests[(a, b)] * weights[REST][(order[a], order[b])];
            }
            if self.fit.likelihood.terms[term].law().nature().counts_events {
                of_rests = -total * (-of_rests).max(1e-300).ln();
            }
            let statistics = self.fit.state.tallies()[term].statistics();
            value += statistics.composite.scale()
                * statistics.network.pair_weight()
                * (of_totals + of_rests);
        }
        value
    }

    /// The best numbers that swaps reach, and their value. Few blocks also start from each rotation.
    fn best_order(&self, site: &Site) -> (f64, Vec<usize>) {
        let (shape, blocks) = (self.fit.shape(), site.sizes.len());
        let present = Vec::from_iter((0..blocks).filter(|&block| site.sizes[block] > 1e-3));
        let fellows = |block: usize| shape.range(shape.set_of(block));
        let from_rotation = |by: usize| {
            let turned =
                |it: usize| fellows(it).start + (it - fellows(it).start + by) % fellows(it).len();
            let mut order = Vec::from_iter((0..blocks).map(turned));
            let (mut best, mut swapped) = (self.value(site, &present, &order), true);
            while std::mem::take(&mut swapped) {
                crate::task::checkpoint();
                for (a, b) in present.iter().flat_map(|&a| fellows(a).map(move |b| (a, b))) {
                    order.swap(a, b);
                    match Some(self.value(site, &present, &order))
                        .filter(|&value| value > best + TIE)
                    {
                        Some(value) => (best, swapped) = (value, true),
                        None => order.swap(a, b),
                    }
                }
            }
            (best, order)
        };
        let rotations = if blocks <= FEW_BLOCKS { shape.most() } else { 1 };
        (0..rotations).map(from_rotation).reduce(better).expect("a start")
    }
}

fn better<T>(best: (f64, T), next: (f64, T)) -> (f64, T) {
    if next.0 > best.0 + TIE {
        next
    } else {
        best
    }
}

/// The memberships after each site in turn has taken its own or the `rival`'s, under the numbers that suit the
/// other sites best; `None` if no site has changed.
pub fn aligned(fit: &Fit, rival: Option<&State>) -> Option<Memberships> {
    let (relation, states) =
        (&fit.state.network.relation, Vec::from_iter([&fit.state].into_iter().chain(rival)));
    let log_shares =
        &Vec::from_iter(fit.state.proportions().iter().map(|share| (share + 1e-3).ln()));
    let mut all: Vec<PairCounts> =
        fit.state.tallies().iter().map(|it| it.counts().clone()).collect();
    let kept = (0, Vec::from_iter(0..fit.blocks()));
    let choose = |site: usize| {
        let sites = Vec::from_iter(
            states.iter().map(|state| Site::new(state, site, fit.likelihood.known())),
        );
        sites[0].add_to(&mut all, &kept.1, OWN_SHARE - 1.0);
        let of_term = |(mut counts, term): (PairCounts, usize)| {
            let law = fit.likelihood.terms[term].law();
            law.loosen(&mut counts);
            law.weights_at([&counts[TOTAL], &counts[REST]])
        };
        let expected = Expected {
            fit,
            weights: all.iter().cloned().zip(0..).map(of_term).collect(),
            log_shares,
        };
        let found = sites.iter().map(|site| expected.best_order(site)).enumerate();
        let (state, order) =
            found.map(|(at, it)| (it.0, (at, it.1))).reduce(better).expect("the fit's").1;
        sites[0].add_to(&mut all, &kept.1, -OWN_SHARE);
        sites[state].add_to(&mut all, &order, 1.0);
        (state, order)
    };
    let chosen = Vec::from_iter((0..relation.site_count()).map(choose));
    let fill = |node: usize, row: &mut [f64]| {
        let (state, order) = &chosen[relation.site_of(node).expect("a site")];
        states[*state].memberships().for_each(node, |block, share| row[order[block]] = share)
    };
    let moved = chosen.iter().any(|it| *it != kept);
    moved.then(|| Memberships::from_rows(fit.shape().clone(), relation.sets.total(), fill))
}

/// The memberships after each wave in turn has taken the numbers that agree best with its nodes' labels before;
/// `None` if there are no waves, or none has changed.
pub fn aligned_in_time(fit: &Fit) -> Option<Memberships> {
    let (relation, tau) = (&fit.state.network.relation, fit.state.memberships());
    let (waves, mut labels) = (relation.waves.as_ref()?, tau.labels());
    let of_wave = |time: usize| {
        let nodes = || relation.sets.ranges().flat_map(|nodes| waves.in_wave(nodes, time));
        let with_earlier =
            |node: usize| Some((labels[node], labels[*waves.around(node)[0].last()? as usize]));
        let (own, earlier): (Vec<_>, Vec<_>) = nodes().filter_map(with_earlier).unzip();
        let numbers = matching(&own, &earlier, fit.shape(), &[]);
        nodes().for_each(|node| labels[node] = numbers[labels[node]]);
        numbers
    };
    let numbers = Vec::from_iter((0..relation.site_count()).map(of_wave));
    let fill = |node: usize, row: &mut [f64]| {
        tau.for_each(node, |block, share| row[numbers[waves.times[node]][block]] = share)
    };
    let moved = numbers.iter().any(|own| own.windows(2).any(|two| two[0] > two[1]));
    moved.then(|| Memberships::from_rows(fit.shape().clone(), labels.len(), fill))
}
