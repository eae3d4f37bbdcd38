//! A network whose nodes are groups of the original nodes, and whose links count their edges.

use rand::Rng;

use crate::data::Shape;
use crate::model::pairs::Statistics;
use crate::numeric::Random;

/// Counts are scaled down until their sum is under this, so that 32 bits hold any sum of them.
const MOST_TOTAL: f64 = 1e9;

/// What a group adds up to, apart from its links.
#[derive(Clone, Copy, Default)]
pub struct Margin {
    pub nodes: u32,
    /// The edges between its own nodes.
    pub inner: u32,
    /// By side: its nodes' edges, and their weights. A pair's exposure is the product of two weights.
    pub strength: [f64; 2],
    pub weight: [f64; 2],
}

impl Margin {
    /// With another group's added, or with a sign of −1 taken away. `between` edges join the two.
    #[inline(always)]
    pub fn joined(&self, other: &Margin, between: u32, sign: i32) -> Margin {
        let sum = |a: [f64; 2], b: [f64; 2]| [0, 1].map(|side| a[side] + f64::from(sign) * b[side]);
        Margin {
            nodes: self.nodes.wrapping_add_signed(sign * other.nodes as i32),
            inner: self.inner.wrapping_add_signed(sign * (other.inner + between) as i32),
            strength: sum(self.strength, other.strength),
            weight: sum(self.weight, other.weight),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Link {
    pub partner: u32,
    pub edges: u32,
}

/// Each group's links to the other groups on one side, in no order.
pub struct Links {
    offsets: Vec<usize>,
    links: Vec<Link>,
}

impl Links {
    #[inline(always)]
    pub fn of(&self, group: usize) -> &[Link] {
        &self.links[self.offsets[group]..self.offsets[group + 1]]
    }
}

/// Adds up edges by partner, at a cost that follows the partners met.
pub struct Tally {
    pub edges: Vec<u32>,
    pub met: Vec<u32>,
}

impl Tally {
    pub fn new(partners: usize) -> Tally {
        Tally { edges: vec![0; partners], met: Vec::new() }
    }

    #[inline(always)]
    pub fn add(&mut self, links: &[Link], label: impl Fn(u32) -> u32) {
        // Every partner is written and the new ones are kept: a branch would be mispredicted.
        let mut kept = self.met.len();
        self.met.resize(kept + links.len(), 0);
        for link in links {
            let partner = label(link.partner);
            self.met[kept] = partner;
            kept += usize::from(self.edges[partner as usize] == 0);
            self.edges[partner as usize] += link.edges;
        }
        self.met.truncate(kept);
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.met.drain(..).for_each(|partner| self.edges[partner as usize] = 0);
    }
}

pub struct Groups {
    pub sides: Vec<Links>,
    pub margins: Vec<Margin>,
    /// The groups of each set.
    pub sets: Shape,
}

impl Groups {
    /// A group for each node. The mask enters only through each node's share of observed pairs.
    pub fn of_nodes(terms: &[&Statistics]) -> Groups {
        let network = terms[0].network;
        let totals: Vec<f64> =
            terms.iter().map(|term| term.sum_over_edges(|value| value)).collect();
        let total: f64 = totals.iter().sum();
        let scale = (MOST_TOTAL / (2.0 * total)).min(1.0);
        let share = |(term, own): (&&Statistics, f64)| {
            own / total / (term.network.observed_pairs() / term.network.pairs()).sqrt()
        };
        let shares: Vec<f64> = terms.iter().zip(totals).map(share).collect();
        let mut margins = vec![Margin { nodes: 1, ..Margin::default() }; network.nodes()];
        let on_side = |side: usize| {
            let entries = terms.iter().map(|term| term.network.sides()[side].edges.entries()).sum();
            let (mut offsets, mut links) = (vec![0], Vec::with_capacity(entries));
            for (node, margin) in margins.iter_mut().enumerate() {
                for (statistics, share) in terms.iter().zip(&shares) {
                    let (network, values) = (statistics.network, statistics.values(side, node));
                    for (index, &partner) in network.sides()[side].edges.of(node).iter().enumerate()
                    {
                        let edges =
                            values.map_or(1, |values| (values[index] * scale).ceil() as u32);
                        margin.strength[side] += f64::from(edges);
                        links.push(Link { partner, edges });
                    }
                    let partners = network.partner_count(node).max(1) as f64;
                    let observed = network.observed_degree(side, node) as f64 / partners;
                    let effect = statistics.effects_on(side, false).map_or(1.0, |all| all[node]);
                    margin.weight[side] += effect * observed * share;
                }
                offsets.push(links.len());
            }
            Links { offsets, links }
        };
        let sides = (0..network.sides().len()).map(on_side).collect();
        Groups { sides, margins, sets: network.sets().clone() }
    }

    pub fn count(&self) -> usize {
        self.margins.len()
    }

    pub fn entries(&self) -> usize {
        self.sides.iter().map(|side| side.links.len()).sum()
    }

    #[inline(always)]
    pub fn degree(&self, group: usize) -> usize {
        self.sides.iter().map(|side| side.of(group).len()).sum()
    }

    /// The groups of the same mode as this one.
    pub fn mode_of(&self, group: usize) -> std::ops::Range<usize> {
        self.sets.range(self.sets.set_of(group))
    }

    /// A partner drawn at random, and with `back` a partner of that one, which plays the same role
    /// for it as this group does. The group must have a link.
    #[inline(always)]
    pub fn walk(&self, group: usize, back: bool, random: &mut Random) -> usize {
        let bits = random.random::<u64>();
        let below = |bits: u64, count: usize| ((bits * count as u64) >> 32) as usize;
        let (index, first) = (below(bits >> 32, self.degree(group)), self.sides[0].of(group));
        let (side, link) = match first.get(index) {
            Some(link) => (0, link),
            None => (1, &self.sides[1].of(group)[index - first.len()]),
        };
        if !back {
            return link.partner as usize;
        }
        let returns = self.sides[self.sides.len() - 1 - side].of(link.partner as usize);
        returns[below(bits & 0xffff_ffff, returns.len())].partner as usize
    }

    /// Labels that join each group to the partner in its block with which it has most to do; or if it
    /// has none there, to a group with the same partner. Joining stops at `least` groups.
    pub fn matching(&self, homes: &[u32], least: usize, random: &mut Random) -> Vec<u32> {
        let (count, mut left) = (self.count(), self.count());
        let mut labels: Vec<u32> = (0..count as u32).collect();
        let mut weights: Vec<f32> =
            self.margins.iter().map(|it| (it.strength[0] + it.strength[1]) as f32).collect();
        let mut joined = vec![false; count];
        let mut waiting = vec![u32::MAX; count + self.sets.sets().end];
        let first = random.random_range(0..count);
        for group in (first..count).chain(0..first) {
            if joined[group] || left <= least {
                continue;
            }
            let mut best = (0.0, count + self.sets.set_of(group));
            let mut bits = random.random::<u64>();
            for link in self.sides.iter().flat_map(|side| side.of(group)) {
                let partner = link.partner as usize;
                bits = bits.rotate_left(7);
                let of_added_weights = if homes[partner] == homes[group] { 1e9 } else { 1.0 };
                let rating = of_added_weights * link.edges as f32 * (512.0 + f32::from(bits as u8))
                    / weights[labels[partner] as usize];
                if rating > best.0 {
                    best = (rating, partner);
                }
            }
            let mut mate = best.1;
            if homes.get(mate) != Some(&homes[group]) {
                mate = std::mem::replace(&mut waiting[mate], group as u32) as usize;
                if homes.get(mate) != Some(&homes[group]) || joined[mate] {
                    continue;
                }
            }
            (labels[group], joined[group], joined[mate]) = (labels[mate], true, true);
            weights[labels[mate] as usize] += weights[group];
            left -= 1;
        }
        renumbered(&labels)
    }

    /// Labels that join the groups until there are at most this many, or one for each mode.
    pub fn coarsened(&self, most: usize, random: &mut Random) -> Vec<u32> {
        let modes: Vec<u32> = self.sets.owners().into_iter().map(|set| set as u32).collect();
        let most = most.max(self.sets.sets().end);
        let mut joins = self.matching(&modes, most, random);
        if count(&joins) <= most {
            return joins;
        }
        // Where hardly any two groups have anything in common, any two will do.
        if 20 * count(&joins) > 19 * self.count() {
            let halved = |at: usize| (at - (at - self.mode_of(at).start) % 2) as u32;
            joins = renumbered(&(0..self.count()).map(halved).collect::<Vec<_>>());
        }
        let above = self.joined(&joins).coarsened(most, random);
        joins.into_iter().map(|join| above[join as usize]).collect()
    }

    /// The groups that these labels make. The labels must be `renumbered`.
    pub fn joined(&self, labels: &[u32]) -> Groups {
        let mut margins = vec![Margin::default(); count(labels)];
        // Each label's members make a chain, which is cheaper to build than a list for each.
        let (mut first, mut next) = (vec![usize::MAX; margins.len()], vec![0; labels.len()]);
        for (group, &label) in labels.iter().enumerate().rev() {
            let label = label as usize;
            margins[label] = margins[label].joined(&self.margins[group], 0, 1);
            next[group] = std::mem::replace(&mut first[label], group);
        }
        let (all, mut sides, mut halves) = (margins.len(), Vec::new(), vec![0; margins.len()]);
        for old in &self.sides {
            let mut tally = Tally::new(all);
            let (mut offsets, mut links) = (vec![0], Vec::with_capacity(old.links.len()));
            for (label, mut member) in first.iter().copied().enumerate() {
                crate::task::checkpoint_at(label);
                while member != usize::MAX {
                    tally.add(old.of(member), |partner| labels[partner as usize]);
                    member = next[member];
                }
                let others = tally.met.iter().filter(|&&partner| partner as usize != label);
                links.extend(
                    others.map(|&partner| Link { partner, edges: tally.edges[partner as usize] }),
                );
                offsets.push(links.len());
                // Each inner edge is met twice: from both its ends, or on both sides.
                halves[label] += tally.edges[label];
                tally.clear();
            }
            sides.push(Links { offsets, links });
        }
        margins.iter_mut().zip(halves).for_each(|(margin, halves)| margin.inner += halves / 2);
        let of_set = |set: usize, _| {
            count(&labels[self.sets.range(set)]) - labels[self.sets.range(set).start] as usize
        };
        Groups { sides, margins, sets: self.sets.map(of_set) }
    }
}

pub fn count(labels: &[u32]) -> usize {
    labels.iter().max().map_or(0, |&last| last as usize + 1)
}

/// The labels numbered from 0 in the order of their first use, which keeps the modes in order.
pub fn renumbered(labels: &[u32]) -> Vec<u32> {
    let mut numbers = vec![u32::MAX; count(labels)];
    let mut used = 0;
    let number = |&label: &u32| {
        let number = &mut numbers[label as usize];
        if *number == u32::MAX {
            (*number, used) = (used, used + 1);
        }
        *number
    };
    labels.iter().map(number).collect()
}
