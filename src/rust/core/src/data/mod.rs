//! A partly observed network: its edges, and the smallest description of what was not observed.

mod adjacency;
mod bits;
mod cells;
mod components;
mod cycles;
mod exposure;
mod gather;
mod mask;
mod sets;
mod sites;
mod waves;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use crate::numeric::map_chunks;
use crate::task::{self, Held};
pub use adjacency::Adjacency;
use bits::Bits;
pub use cells::{Asymmetry, Cell, Cells};
pub use components::components;
pub use exposure::{numbered, Entries, Exposure, List, Pairs, Stratum};
pub use mask::{Mask, Observation};
pub use sets::{Relation, Shape};
use sites::Span;
pub use waves::Waves;

/// A pair that was observed.
#[derive(Clone, Copy)]
pub struct Observed {
    pub from: u32,
    pub to: u32,
    pub value: f64,
    /// The pairs that it stands for in a sample.
    pub count: f64,
}

impl Observed {
    #[inline(always)]
    pub fn nodes(&self) -> (usize, usize) {
        (self.from as usize, self.to as usize)
    }
}

/// The partners of each node in one direction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Side {
    pub edges: Adjacency,
    pub listed: Adjacency,
}

impl Side {
    fn unlisted(edges: Adjacency) -> Side {
        Side { listed: Adjacency::empty(edges.nodes()), edges }
    }
}

#[derive(Clone, Debug)]
pub struct Network {
    /// For the lists, and for the values.
    held: [Held; 2],
    /// One side if undirected; if directed, the pairs that a node sends, then those it receives.
    sides: Vec<Side>,
    mask: Mask,
    /// For a mask by nodes, whether each node is in its list; otherwise empty.
    hidden: Vec<bool>,
    /// By side, the value of each entry of `edges`; empty if every edge is a 1.
    values: Vec<Vec<f64>>,
    pub relation: Relation,
    /// All pairs, and the missing ones.
    counts: [f64; 2],
    /// By side, for the edges and for the listed pairs. They are made when they are first needed.
    bits: [[OnceLock<Bits>; 2]; 2],
}

impl Network {
    /// `received` lists the senders to each node, as the columns of an adjacency matrix do.
    pub fn new(relation: Relation, directed: bool, received: Side, mask: Mask) -> Network {
        let reversed =
            |it: &Side| Side { edges: it.edges.transposed(), listed: it.listed.transposed() };
        let sent = directed.then(|| reversed(&received));
        Network::of_sides(&relation, sent.into_iter().chain([received]).collect(), mask)
    }

    fn of_sides(relation: &Relation, sides: Vec<Side>, mask: Mask) -> Network {
        let lists = sides.iter().flat_map(|side| [&side.edges, &side.listed]);
        let indices: usize = lists.map(|lists| lists.nodes() + lists.entries()).sum();
        let held = [Held::new(4.0 * indices as f64), Held::default()];
        let mut hidden = Vec::new();
        if let Mask::HiddenNodes(nodes) | Mask::HiddenSenders(nodes) = &mask {
            hidden.resize(sides[0].edges.nodes(), false);
            nodes.iter().for_each(|&node| hidden[node as usize] = true);
        }
        let (relation, bits) = (relation.clone(), Default::default());
        let (values, counts) = Default::default();
        let found = Network { held, sides, mask, hidden, values, relation, counts, bits };
        let pairs = found.pairs_among(|span| span.1, |span| span.1);
        let found = Network { counts: [pairs, 0.0], ..found };
        Network { counts: [pairs, found.missing_under(&found.mask)], ..found }
    }

    /// Gives the edges values, in the order of the received side. None leaves them all at 1.
    pub fn with_values(mut self, received: Vec<f64>) -> Network {
        self.held[1] = Held::new((8 * self.sides.len() * received.len()) as f64);
        let sent = |it: &Side| it.edges.transposed_values(&self.sides[0].edges, &received);
        self.values = self.sides[1..].iter().map(sent).collect();
        self.values.push(received);
        self.values.retain(|it| !it.is_empty());
        self
    }

    /// The same network with every edge a 1.
    pub fn presences(&self) -> Cow<'_, Network> {
        let bare = || Network::of_sides(&self.relation, self.sides.clone(), self.mask.clone());
        self.values(0).map_or(Cow::Borrowed(self), |_| Cow::Owned(bare()))
    }

    /// An undirected network as a directed one, in which each pair is met both ways.
    pub fn both_ways(&self) -> Network {
        let both =
            Network::of_sides(&self.relation, [&self.sides[..]; 2].concat(), self.mask.clone());
        both.with_values(self.values.concat())
    }

    /// The network whose only observed pairs are these edges, with these values on the received side.
    pub fn of_edges(&self, values: Vec<f64>) -> Network {
        let sides = self.sides.iter().map(|side| Side::unlisted(side.edges.clone())).collect();
        let mask =
            if self.edges() == self.pairs() { Mask::MissingListed } else { Mask::NonEdgesListed };
        Network::of_sides(&self.relation, sides, mask).with_values(values)
    }

    /// One like this with other edges, in which no pair is missing.
    pub fn with_edges(&self, received: Adjacency) -> Network {
        let side = Side::unlisted(received);
        Network::new(self.relation.clone(), self.directed(), side, Mask::MissingListed)
    }

    /// The received side, the mask and the values, from which the network can be made again.
    pub fn into_parts(mut self) -> (Side, Mask, Vec<f64>) {
        (self.sides.remove(self.sides.len() - 1), self.mask, self.values.pop().unwrap_or_default())
    }

    /// The nodes of each set.
    pub fn sets(&self) -> &Shape {
        &self.relation.sets
    }

    pub fn is_two_mode(&self) -> bool {
        self.relation.is_two_mode()
    }

    /// See `Relation::partners`.
    #[inline(always)]
    pub fn partner_range(&self, node: usize) -> Range<usize> {
        self.relation.partners(node)
    }

    /// The nodes of each set in turn.
    pub fn node_sets(&self) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
        self.sets().ranges()
    }

    pub fn partner_count(&self, node: usize) -> usize {
        let (partners, count) = self.relation.partner_span(node);
        count - usize::from(partners.contains(&node))
    }

    /// A list of even weights as bits, if it is dense enough.
    pub fn bits(&self, side: usize, list: &Entries) -> Option<&Bits> {
        let at = match list.pairs {
            Pairs::Edges => 0,
            Pairs::Listed => 1,
            Pairs::Others(_) => return None,
        };
        let pay = list.each.is_none() && Bits::pay(list.partners);
        pay.then(|| self.bits[side][at].get_or_init(|| Bits::new(list.partners)))
    }

    pub fn is_pair(&self, from: usize, to: usize) -> bool {
        from != to
            && self.partner_range(from).contains(&to)
            && self
                .relation
                .site_of(from)
                .is_some_and(|site| self.relation.site_of(to) == Some(site))
    }

    /// The values of a side's edges, in their order; `None` if every edge is a 1.
    #[inline(always)]
    pub fn values(&self, side: usize) -> Option<&[f64]> {
        self.values.get(side).map(Vec::as_slice)
    }

    /// The partners and values of a node's edges on this side.
    pub fn edges_of(
        &self,
        side: usize,
        node: usize,
    ) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (edges, values) = (&self.sides[side].edges, self.values(side));
        let entries = edges.span(node).zip(edges.of(node));
        entries.map(move |(at, &partner)| (partner as usize, values.map_or(1.0, |all| all[at])))
    }

    /// The value of an observed pair.
    pub fn value(&self, from: usize, to: usize) -> f64 {
        let position = self.sides[0].edges.position(from, to);
        position.map_or(0.0, |position| self.values(0).map_or(1.0, |values| values[position]))
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.sides[0].edges.nodes()
    }

    pub fn directed(&self) -> bool {
        self.sides.len() == 2
    }

    pub fn sides(&self) -> &[Side] {
        &self.sides
    }

    /// The side on which a node's partners see it.
    pub fn opposite(&self, side: usize) -> usize {
        self.sides.len() - 1 - side
    }

    pub fn mask(&self) -> &Mask {
        &self.mask
    }

    /// Pairs for each ordered pair: an undirected one is met from both its ends.
    pub fn pair_weight(&self) -> f64 {
        self.sides.len() as f64 / 2.0
    }

    pub fn pairs(&self) -> f64 {
        self.counts[0]
    }

    /// The pairs between this many of each site's rows and this many of its columns. With one mode, the
    /// first must be among the second.
    fn pairs_among(&self, rows: impl Fn(Span) -> usize, columns: impl Fn(Span) -> usize) -> f64 {
        let of_site = |site: usize| {
            let [rows, columns] =
                [rows(self.relation.span(site, 0)), columns(self.relation.span(site, 1))];
            rows as f64
                * if self.is_two_mode() { 2.0 * columns as f64 } else { columns as f64 - 1.0 }
        };
        self.pair_weight() * (0..self.relation.site_count()).map(of_site).sum::<f64>()
    }

    /// Each pair of blocks that has a mean of its own.
    pub fn block_pairs(&self, shape: &Shape) -> impl Iterator<Item = (usize, usize)> {
        let [rows, columns] = self.relation.ends.map(|set| shape.range(set));
        let directed = self.directed();
        let first = move |a: usize| if directed { columns.start } else { a.max(columns.start) };
        rows.flat_map(move |a| (first(a)..columns.end).map(move |b| (a, b)))
    }

    pub fn edges(&self) -> f64 {
        self.pair_weight() * self.sides[0].edges.entries() as f64
    }

    pub fn observed_pairs(&self) -> f64 {
        self.pairs() - self.missing_pairs()
    }

    /// Whether so few of its pairs are observed that it can consist of parts that share none. Sites
    /// are known to, and are searched in their own way.
    pub fn is_scattered(&self) -> bool {
        const FEW_OBSERVED: f64 = 0.4;
        !self.relation.has_sites() && self.observed_pairs() < FEW_OBSERVED * self.pairs()
    }

    /// The share of observed pairs that are edges.
    pub fn density(&self) -> f64 {
        self.edges() / self.observed_pairs().max(1.0)
    }

    /// The entries that one pass over every list reads.
    pub fn entries(&self) -> usize {
        self.sides.iter().map(|side| side.edges.entries() + side.listed.entries()).sum()
    }

    pub fn degree(&self, node: usize) -> usize {
        self.sides.iter().map(|side| side.edges.of(node).len()).sum()
    }

    /// Each node's partners along an edge in either direction.
    pub fn neighbours(&self) -> Cow<'_, Adjacency> {
        match self.sides() {
            [sent, received] => Cow::Owned(sent.edges.union(&received.edges)),
            sides => Cow::Borrowed(&sides[0].edges),
        }
    }

    pub fn observed_degree(&self, side: usize, node: usize) -> usize {
        self.partner_count(node) - self.missing_degree(side, node)
    }

    /// The share of each node's pairs that are observed, over that of the usual end of an observed pair.
    pub fn coverage(&self, side: usize) -> Vec<f64> {
        let share =
            |node| self.observed_degree(side, node) as f64 / self.partner_count(node).max(1) as f64;
        let of_set = |nodes: Range<usize>| {
            let shares = nodes.map(share);
            let usual = shares.clone().map(|x| x * x).sum::<f64>() / shares.clone().sum::<f64>();
            shares.map(move |share| share / usual.max(1e-300))
        };
        self.node_sets().flat_map(of_set).collect()
    }

    pub fn has_edge(&self, from: usize, to: usize) -> bool {
        self.sides[0].edges.contains(from, to)
    }

    /// A node's partners below this meet every pair once.
    pub fn partner_limit(&self, node: usize) -> usize {
        if self.directed() {
            self.nodes()
        } else {
            node
        }
    }

    /// Each node's observed partners on one side.
    pub fn observed_lists(&self, side: usize) -> Adjacency {
        let append = |node, list: &mut _| self.append_non_edges(side, node, self.nodes(), list);
        Adjacency::from_lists(self.nodes(), append).union(&self.sides[side].edges)
    }

    /// Every observed pair once; or with a list of `non_edges`, only those and the edges.
    pub fn observed(&self, non_edges: Option<&Adjacency>) -> Vec<Observed> {
        let count =
            non_edges.map_or(self.observed_pairs(), |it| self.edges() + it.entries() as f64);
        task::require_more(48.0 * count);
        let parts = map_chunks(self.nodes(), |nodes| {
            let (mut pairs, mut zeros) = (Vec::new(), Vec::new());
            for node in nodes {
                let (end, from) = (self.partner_limit(node), node as u32);
                match non_edges {
                    Some(lists) => zeros.extend(below(lists.of(node), end)),
                    None => self.append_non_edges(0, node, end, &mut zeros),
                }
                let edges = self.edges_of(0, node).take_while(|it| it.0 < end);
                let all =
                    edges.map(|(to, x)| (to as u32, x)).chain(zeros.drain(..).map(|to| (to, 0.0)));
                pairs.extend(all.map(|(to, value)| Observed { from, to, value, count: 1.0 }));
            }
            pairs
        });
        parts.concat()
    }

    /// Where a pair's two ends are among the nodes of all sides, one side after the other.
    #[inline(always)]
    pub fn ends_of(&self, pair: &Observed) -> [usize; 2] {
        [pair.from as usize, self.opposite(0) * self.nodes() + pair.to as usize]
    }

    /// For each such end, the sum of `term` over the positions of its pairs.
    pub fn sums_by_end(&self, pairs: &[Observed], term: impl Fn(usize) -> f64) -> Vec<f64> {
        task::checkpoint();
        let mut sums = vec![0.0; self.sides.len() * self.nodes()];
        for (pair, term) in pairs.iter().zip((0..pairs.len()).map(term)) {
            self.ends_of(pair).into_iter().for_each(|end| sums[end] += term);
        }
        sums
    }

    /// The same network with every observed pair listed as an edge, even if its value is 0.
    pub fn with_zeros_listed(&self) -> Network {
        task::require_more(48.0 * self.observed_pairs());
        self.only(self.observed_lists(self.opposite(0)), |from, to| self.value(from, to))
    }

    /// One like this in which only the pairs that these nodes have `received` are observed. All are edges.
    pub fn only(&self, received: Adjacency, value: impl Fn(usize, usize) -> f64 + Sync) -> Network {
        let values = received.map_entries(|to, from| value(from, to));
        self.with_edges(received).of_edges(values)
    }

    /// Every missing pair once, listed under its sender (the later node if undirected).
    pub fn missing_lists(&self) -> Adjacency {
        // The lists, their parts before they are joined, and a caller's value for each pair.
        task::require_more(24.0 * self.missing_pairs());
        Adjacency::from_lists(self.nodes(), |node, list| {
            self.append_missing(0, node, self.partner_limit(node), list);
        })
    }
}

/// The sender and the receiver of a pair that a node has on this side.
#[inline(always)]
pub fn ends(side: usize, node: usize, partner: usize) -> (usize, usize) {
    if side == 0 {
        (node, partner)
    } else {
        (partner, node)
    }
}

/// The values of a sorted list that are under `end`.
pub fn below(sorted: &[u32], end: usize) -> &[u32] {
    &sorted[..sorted.partition_point(|&value| (value as usize) < end)]
}

/// The values of a sorted list that are in this range.
pub fn within(sorted: &[u32], range: Range<usize>) -> &[u32] {
    &below(sorted, range.end)[below(sorted, range.start).len()..]
}

#[cfg(test)]
mod tests {
    use crate::testing::Dense;

    /// The bits only repeat the lists, so they never tell two networks apart.
    impl PartialEq for super::Network {
        fn eq(&self, other: &Self) -> bool {
            (&self.sides, &self.mask, &self.values, &self.relation)
                == (&other.sides, &other.mask, &other.values, &other.relation)
        }
    }

    #[test]
    fn every_mask_describes_the_same_pairs() {
        let mut kinds = std::collections::HashSet::new();
        for dense in Dense::variety(25) {
            let network = dense.network();
            kinds.insert(std::mem::discriminant(network.mask()));
            for (i, row) in dense.cells.iter().enumerate() {
                let with = |value| {
                    (0..25)
                        .filter(|&j| j as usize != i && row[j as usize] == value)
                        .collect::<Vec<u32>>()
                };
                let (mut missing, mut non_edges) = (Vec::new(), Vec::new());
                network.append_missing(0, i, 25, &mut missing);
                network.append_non_edges(0, i, 25, &mut non_edges);
                assert_eq!(network.missing_degree(0, i), missing.len());
                assert_eq!((missing, non_edges), (with(None), with(Some(false))));
                assert_eq!(network.sides()[0].edges.of(i), with(Some(true)));
                let (received, mut senders) = (network.opposite(0), Vec::new());
                network.append_missing(received, i, 25, &mut senders);
                assert_eq!(network.missing_degree(received, i), senders.len());
                assert!((0..25)
                    .all(|j| senders.contains(&(j as u32))
                        == (j != i && dense.cells[j][i].is_none())));
            }
        }
        assert_eq!(kinds.len(), 4);
    }
}
