//! A few nodes that are far better linked among themselves than the rest of their block.
//!
//! Such a group barely shows in the degrees or the spectrum, but it fills its members'
//! neighbourhoods with short cycles. So neighbourhoods are examined one by one, each peeled down
//! to its densest core.

use rand::Rng;

use crate::data::Adjacency;
use crate::numeric::{binomial, Random};

/// The search may read each entry of a block once, or this many times over the block's density:
/// the sparser a block, the smaller the groups that stand out, and the more tries it takes to hit one.
const READS_BY_DENSITY: f64 = 0.5;

/// But it goes beyond one pass only up to this many entries.
const MOST_EXTRA_READS: f64 = 3e6;

/// A twin shares this many standard deviations more partners with the centre than chance gives.
const TWIN_DEVIATIONS: f64 = 4.5;

/// The most surprising core found. `links` are the edges inside the block, by side.
pub fn dense_spot(links: &[Adjacency], random: &mut Random) -> Vec<u32> {
    let (size, entries) = (links[0].nodes(), links.iter().map(Adjacency::entries).sum::<usize>());
    let density = links[0].entries() as f64 / (size as f64 * (size as f64 - 1.0));
    let degree = |node: usize| links.iter().map(|lists| lists.of(node).len()).sum::<usize>();
    let budget = (entries as f64 * READS_BY_DENSITY / density).min(MOST_EXTRA_READS) as usize;
    // A dense group often adds to its members' degrees, so the busiest nodes take turns with nodes
    // drawn at random.
    let mut busiest: Vec<u32> = (0..size as u32).collect();
    busiest.sort_by_cached_key(|&node| std::cmp::Reverse(degree(node as usize)));
    busiest.truncate(size.div_ceil(2));
    let centres = busiest.into_iter().flat_map(|node| [random.random_range(0..size as u32), node]);
    let mut around = Neighbourhood::new(size);
    let (mut best, mut spent) = ((f64::NEG_INFINITY, Vec::new()), 0);
    for centre in centres {
        crate::task::checkpoint();
        spent += 1 + around.add_twins(links, centre) + around.gather(links, centre);
        around.peel(density, &mut best);
        if spent > budget.max(entries) {
            break;
        }
    }
    best.1
}

/// One node with its partners and twins, and the edges among them.
struct Neighbourhood {
    nodes: Vec<u32>,
    edges: Vec<[u32; 2]>,
    /// For each node of the block, 1 more than its edges here; 0 if it is not here.
    marks: Vec<u32>,
}

impl Neighbourhood {
    fn new(size: usize) -> Neighbourhood {
        Neighbourhood { nodes: Vec::new(), edges: Vec::new(), marks: vec![0; size] }
    }

    /// Adds the nodes that share most partners with the centre. A group that is linked to another
    /// group rather than to itself has no triangles, and shows only in this way. Returns the number
    /// of entries read.
    fn add_twins(&mut self, links: &[Adjacency], centre: u32) -> usize {
        let second_steps = || {
            links.iter().zip(links.iter().rev()).flat_map(|(out, back)| {
                out.of(centre as usize).iter().map(|&partner| back.of(partner as usize))
            })
        };
        let read: usize = second_steps().map(<[u32]>::len).sum();
        let chance = read as f64 / self.marks.len() as f64;
        let enough = (chance + TWIN_DEVIATIONS * chance.sqrt() + 2.5) as u32;
        for &node in second_steps().flatten() {
            self.marks[node as usize] += 1;
            if self.marks[node as usize] == enough {
                self.nodes.push(node);
            }
        }
        if read > self.marks.len() / 8 {
            self.marks.fill(0);
        } else {
            second_steps().flatten().for_each(|&node| self.marks[node as usize] = 0);
        }
        self.nodes.iter().for_each(|&node| self.marks[node as usize] = 1);
        read
    }

    /// Adds the centre and its partners, and finds the edges. Returns the number of entries read.
    fn gather(&mut self, links: &[Adjacency], centre: u32) -> usize {
        for &node in links.iter().flat_map(|lists| lists.of(centre as usize)).chain([&centre]) {
            if std::mem::replace(&mut self.marks[node as usize], 1) == 0 {
                self.nodes.push(node);
            }
        }
        let mut read = 0;
        for &node in &self.nodes {
            // Every edge is written and few are kept: a branch would be mispredicted.
            let (partners, mut kept) = (links[0].of(node as usize), self.edges.len());
            self.edges.resize(kept + partners.len(), [0; 2]);
            for &partner in partners {
                self.edges[kept] = [node, partner];
                kept += self.marks[partner as usize] as usize;
            }
            self.edges.truncate(kept);
            read += partners.len();
        }
        read + self.edges.len()
    }

    /// Drops the worst-linked nodes until none is left, and records the best core on the way.
    fn peel(&mut self, density: f64, best: &mut (f64, Vec<u32>)) {
        let Neighbourhood { nodes, edges, marks } = self;
        while !nodes.is_empty() {
            let (count, found) = (nodes.len() as f64, edges.len() as f64);
            let absent = count * (count - 1.0) - found;
            let rate = (found / (found + absent).max(1.0)).max(density);
            let surprise = binomial(found, absent, rate) - binomial(found, absent, density);
            // Naming the nodes has a cost, without which any hub with its partners would win.
            let score = 0.5 * surprise - count * (marks.len() as f64 / count).ln();
            if score > best.0 && count > 2.0 {
                *best = (score, nodes.clone());
            }
            edges.iter().flatten().for_each(|&end| marks[end as usize] += 1);
            let mean = 2.0 * found / count;
            nodes.retain(|&node| {
                let stays = f64::from(marks[node as usize] - 1) > mean;
                marks[node as usize] = u32::from(stays);
                stays
            });
            edges.retain(|ends| marks[ends[0] as usize] & marks[ends[1] as usize] == 1);
        }
    }
}
