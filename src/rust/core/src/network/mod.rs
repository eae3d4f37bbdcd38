//! A partly observed network: its edges, and the smallest description of what was not observed.

mod adjacency;
mod input;

use adjacency::append_complement;
pub use adjacency::Adjacency;
pub use input::{Asymmetry, Cell, Cells, Observation};

/// Every pair is an edge, a non-edge or missing. Edges are listed; this tells the other two apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mask {
    /// The listed pairs are the missing ones.
    MissingListed,
    /// The listed pairs are the observed non-edges.
    NonEdgesListed,
    /// Nothing is listed: a pair is missing when both its ends are among these sorted nodes.
    HiddenNodes(Vec<u32>),
}

/// The partners of each node in one direction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Side {
    pub edges: Adjacency,
    pub listed: Adjacency,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Network {
    /// One side if undirected; if directed, the pairs that a node sends, then those it receives.
    sides: Vec<Side>,
    mask: Mask,
    /// For `Mask::HiddenNodes`, whether each node is hidden; otherwise empty.
    hidden: Vec<bool>,
}

impl Network {
    /// `received` lists the senders to each node, as the columns of an adjacency matrix do.
    pub fn new(directed: bool, received: Side, mask: Mask) -> Network {
        let mut hidden = Vec::new();
        if let Mask::HiddenNodes(nodes) = &mask {
            hidden.resize(received.edges.nodes(), false);
            nodes.iter().for_each(|&node| hidden[node as usize] = true);
        }
        let sent = directed.then(|| Side {
            edges: received.edges.transposed(),
            listed: received.listed.transposed(),
        });
        Network { sides: sent.into_iter().chain([received]).collect(), mask, hidden }
    }

    /// The arguments of `new`, after `directed`.
    pub fn into_parts(mut self) -> (Side, Mask) {
        (self.sides.remove(self.sides.len() - 1), self.mask)
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.sides[0].edges.nodes()
    }

    #[inline(always)]
    pub fn directed(&self) -> bool {
        self.sides.len() == 2
    }

    #[inline(always)]
    pub fn sides(&self) -> &[Side] {
        &self.sides
    }

    /// The side on which a node's partners see it.
    #[inline(always)]
    pub fn opposite(&self, side: usize) -> usize {
        self.sides.len() - 1 - side
    }

    #[inline(always)]
    pub fn mask(&self) -> &Mask {
        &self.mask
    }

    /// Whether the mask is by nodes and hides this one.
    #[inline(always)]
    pub fn is_hidden(&self, node: usize) -> bool {
        self.hidden.get(node) == Some(&true)
    }

    /// Pairs for each ordered pair: an undirected one is met from both its ends.
    pub fn pair_weight(&self) -> f64 {
        self.sides.len() as f64 / 2.0
    }

    pub fn pairs(&self) -> f64 {
        self.pair_weight() * self.nodes() as f64 * (self.nodes() as f64 - 1.0)
    }

    /// The pairs of blocks that have a rate of their own.
    pub fn block_pairs(&self, blocks: usize) -> usize {
        if self.directed() {
            blocks * blocks
        } else {
            blocks * (blocks + 1) / 2
        }
    }

    pub fn edges(&self) -> f64 {
        self.pair_weight() * self.sides[0].edges.entries() as f64
    }

    pub fn missing_pairs(&self) -> f64 {
        let listed = self.pair_weight() * self.sides[0].listed.entries() as f64;
        match &self.mask {
            Mask::MissingListed => listed,
            Mask::NonEdgesListed => self.pairs() - self.edges() - listed,
            Mask::HiddenNodes(nodes) => {
                self.pair_weight() * nodes.len() as f64 * (nodes.len() as f64 - 1.0)
            }
        }
    }

    pub fn observed_pairs(&self) -> f64 {
        self.pairs() - self.missing_pairs()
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

    pub fn missing_degree(&self, side: usize, node: usize) -> usize {
        let Side { edges, listed } = &self.sides[side];
        match &self.mask {
            Mask::MissingListed => listed.of(node).len(),
            Mask::NonEdgesListed => self.nodes() - 1 - edges.of(node).len() - listed.of(node).len(),
            Mask::HiddenNodes(nodes) => usize::from(self.hidden[node]) * (nodes.len() - 1),
        }
    }

    pub fn has_edge(&self, from: usize, to: usize) -> bool {
        self.sides[0].edges.contains(from, to)
    }

    pub fn is_missing(&self, from: usize, to: usize) -> bool {
        let listed = self.sides[0].listed.contains(from, to);
        from != to
            && match self.mask {
                Mask::MissingListed => listed,
                Mask::NonEdgesListed => !listed && !self.has_edge(from, to),
                Mask::HiddenNodes(_) => self.hidden[from] && self.hidden[to],
            }
    }

    /// A node's partners below this meet every pair once.
    pub fn partner_limit(&self, node: usize) -> usize {
        if self.directed() {
            self.nodes()
        } else {
            node
        }
    }

    /// Appends, in order, the node's missing partners below `end`.
    pub fn append_missing(&self, side: usize, node: usize, end: usize, list: &mut Vec<u32>) {
        let Side { edges, listed } = &self.sides[side];
        match &self.mask {
            Mask::MissingListed => list.extend(below(listed.of(node), end)),
            Mask::NonEdgesListed => {
                append_complement(node, end, [edges.of(node), listed.of(node)], list)
            }
            Mask::HiddenNodes(nodes) if self.hidden[node] => {
                list.extend(below(nodes, end).iter().filter(|&&other| other as usize != node));
            }
            Mask::HiddenNodes(_) => {}
        }
    }

    /// Appends, in order, the node's observed partners below `end` that it has no edge with.
    pub fn append_non_edges(&self, side: usize, node: usize, end: usize, list: &mut Vec<u32>) {
        let Side { edges, listed } = &self.sides[side];
        match &self.mask {
            Mask::NonEdgesListed => list.extend(below(listed.of(node), end)),
            Mask::HiddenNodes(nodes) if self.hidden[node] => {
                append_complement(node, end, [edges.of(node), nodes], list);
            }
            _ => append_complement(node, end, [edges.of(node), listed.of(node)], list),
        }
    }

    /// Every missing pair once, listed under its sender (the later node if undirected).
    pub fn missing_lists(&self) -> Adjacency {
        Adjacency::from_lists(self.nodes(), |node, list| {
            self.append_missing(0, node, self.partner_limit(node), list);
        })
    }
}

/// The values of a sorted list that are under `end`.
pub fn below(sorted: &[u32], end: usize) -> &[u32] {
    &sorted[..sorted.partition_point(|&value| (value as usize) < end)]
}

#[cfg(test)]
mod tests {

    use crate::testing::Dense;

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
            }
        }
        assert_eq!(kinds.len(), 3);
    }
}
