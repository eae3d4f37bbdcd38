//! Which pairs were not observed: the forms of a mask, and the choice of the smallest.

use std::ops::Range;

use super::adjacency::append_complement;
use super::{below, within, Adjacency, Cells, Network, Side, Span};
use crate::Error;

/// Every pair is an edge, a non-edge or missing. Edges are listed; this tells the other two apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mask {
    /// The listed pairs are the missing ones.
    MissingListed,
    /// The listed pairs are the observed non-edges.
    NonEdgesListed,
    /// Nothing is listed: a pair is missing when both its ends are among these sorted nodes.
    HiddenNodes(Vec<u32>),
    /// Nothing is listed: a pair is missing when its sender is among these sorted nodes.
    HiddenSenders(Vec<u32>),
}

/// What the user says was observed. Lists are by column, like the edges.
pub enum Observation {
    Missing(Adjacency),
    /// Observed pairs, edges included.
    Observed(Adjacency),
    /// Whether each node's row and column were observed.
    Nodes(Vec<bool>),
    /// Whether each node's row was observed, in a directed network.
    Senders(Vec<bool>),
}

/// Fails if there is such an entry of the edges.
pub(super) fn refuse_edge(unobserved: Option<(usize, usize)>) -> Result<(), Error> {
    unobserved.map_or(Ok(()), |(to, from)| Err(Error::UnobservedEdge { from, to }))
}

impl Network {
    /// The network with these cells, of which only what `observation` allows was observed.
    pub fn from_cells(
        directed: bool,
        cells: Cells,
        observation: Option<Observation>,
    ) -> Result<Network, Error> {
        let Cells { edges, missing, values, relation } = cells;
        let check = |observed: &(dyn Fn(usize, usize) -> bool + Sync)| {
            refuse_edge(edges.find(|to, from| !observed(to, from)))?;
            let seen = missing.find(observed);
            seen.map_or(Ok(()), |(to, from)| Err(Error::ObservedMissing { from, to }))
        };
        let unseen =
            |seen: &[bool]| (0..seen.len() as u32).filter(|&node| !seen[node as usize]).collect();
        let (listed, mask) = match observation {
            None => (missing, Mask::MissingListed),
            Some(Observation::Missing(more)) => {
                refuse_edge(more.find(|to, from| edges.contains(to, from)))?;
                let all = if missing.entries() == 0 { more } else { missing.union(&more) };
                (all, Mask::MissingListed)
            }
            Some(Observation::Observed(observed)) => {
                check(&|to, from| observed.contains(to, from))?;
                (observed.filtered(|to, from| !edges.contains(to, from)), Mask::NonEdgesListed)
            }
            Some(Observation::Nodes(seen)) => {
                check(&|to, from| seen[to] || seen[from])?;
                (Adjacency::empty(seen.len()), Mask::HiddenNodes(unseen(&seen)))
            }
            Some(Observation::Senders(seen)) => {
                check(&|_, from| seen[from])?;
                (Adjacency::empty(seen.len()), Mask::HiddenSenders(unseen(&seen)))
            }
        };
        let network = Network::new(relation, directed, Side { edges, listed }, mask);
        Ok(network.with_smallest_mask().with_values(values))
    }

    /// Under a mask by nodes, a pair is missing when each end is hidden on its side of the pair.
    #[inline(always)]
    pub fn is_hidden(&self, side: usize, node: usize) -> bool {
        self.hidden.get(node) == Some(&true)
            || side == 1 && matches!(self.mask, Mask::HiddenSenders(_))
    }

    pub fn missing_pairs(&self) -> f64 {
        self.counts[1]
    }

    pub(super) fn missing_under(&self, mask: &Mask) -> f64 {
        let listed = self.pair_weight() * self.sides[0].listed.entries() as f64;
        match mask {
            Mask::MissingListed => listed,
            Mask::NonEdgesListed => self.pairs() - self.edges() - listed,
            Mask::HiddenNodes(nodes) | Mask::HiddenSenders(nodes) => {
                let hidden = |span: Span| within(nodes, span.0).len();
                let all = matches!(mask, Mask::HiddenSenders(_));
                self.pairs_among(hidden, |span| if all { span.1 } else { hidden(span) })
            }
        }
    }

    pub fn missing_degree(&self, side: usize, node: usize) -> usize {
        let Side { edges, listed } = &self.sides[side];
        match &self.mask {
            Mask::MissingListed => listed.of(node).len(),
            Mask::NonEdgesListed => {
                self.partner_count(node) - edges.of(node).len() - listed.of(node).len()
            }
            _ if !self.is_hidden(side, node) => 0,
            Mask::HiddenSenders(_) if side == 0 => self.partner_count(node),
            Mask::HiddenNodes(nodes) | Mask::HiddenSenders(nodes) => {
                within(nodes, self.relation.partner_span(node).0).len()
                    - usize::from(self.hidden[node] && !self.is_two_mode())
            }
        }
    }

    pub fn is_missing(&self, from: usize, to: usize) -> bool {
        let listed = self.sides[0].listed.contains(from, to);
        self.is_pair(from, to)
            && match self.mask {
                Mask::MissingListed => listed,
                Mask::NonEdgesListed => !listed && !self.has_edge(from, to),
                _ => self.hidden[from] && self.is_hidden(self.opposite(0), to),
            }
    }

    fn partners_below(&self, node: usize, end: usize) -> Range<usize> {
        let all = self.relation.partner_span(node).0;
        all.start..all.end.min(end).max(all.start)
    }

    /// Appends the node's partners in this range that are in neither sorted list.
    fn append_others(
        &self,
        node: usize,
        range: Range<usize>,
        excluded: [&[u32]; 2],
        list: &mut Vec<u32>,
    ) {
        let start = list.len();
        append_complement(node, range, excluded, list);
        if self.relation.sites.is_some() {
            let found = list.split_off(start).into_iter();
            list.extend(found.filter(|&it| self.relation.site_of(it as usize).is_some()));
        }
    }

    /// Appends, in order, the node's missing partners below `end`.
    pub fn append_missing(&self, side: usize, node: usize, end: usize, list: &mut Vec<u32>) {
        let (Side { edges, listed }, range) = (&self.sides[side], self.partners_below(node, end));
        match &self.mask {
            Mask::MissingListed => list.extend(below(listed.of(node), end)),
            Mask::NonEdgesListed => {
                self.append_others(node, range, [edges.of(node), listed.of(node)], list)
            }
            _ if !self.is_hidden(side, node) => {}
            Mask::HiddenSenders(_) if side == 0 => {
                self.append_others(node, range, [&[], &[]], list)
            }
            Mask::HiddenNodes(nodes) | Mask::HiddenSenders(nodes) => {
                list.extend(within(nodes, range).iter().filter(|&&other| other as usize != node));
            }
        }
    }

    /// Appends, in order, the node's observed partners below `end` that it has no edge with.
    pub fn append_non_edges(&self, side: usize, node: usize, end: usize, list: &mut Vec<u32>) {
        let (Side { edges, listed }, range) = (&self.sides[side], self.partners_below(node, end));
        let missing = match &self.mask {
            Mask::NonEdgesListed => return list.extend(below(listed.of(node), end)),
            Mask::HiddenSenders(_) if side == 0 && self.hidden[node] => return,
            Mask::HiddenNodes(nodes) | Mask::HiddenSenders(nodes) if self.is_hidden(side, node) => {
                nodes
            }
            _ => listed.of(node),
        };
        self.append_others(node, range, [edges.of(node), missing], list);
    }

    fn smallest_mask(&self) -> Mask {
        let missing = self.missing_pairs();
        if missing == 0.0 {
            return Mask::MissingListed;
        }
        let incomplete_on = |sides: usize| {
            let incomplete =
                |node: &u32| (0..sides).any(|side| self.missing_degree(side, *node as usize) > 0);
            (0..self.nodes() as u32).filter(incomplete).collect()
        };
        let senders = self.directed().then(|| Mask::HiddenSenders(incomplete_on(1)));
        let mut by_nodes =
            [Mask::HiddenNodes(incomplete_on(self.sides.len()))].into_iter().chain(senders);
        let fewer_missing = missing <= self.observed_pairs() - self.edges();
        let by_pairs = if fewer_missing { Mask::MissingListed } else { Mask::NonEdgesListed };
        by_nodes.find(|mask| self.missing_under(mask) == missing).unwrap_or(by_pairs)
    }

    fn with_smallest_mask(self) -> Network {
        let (nodes, received, mask) = (self.nodes(), self.opposite(0), self.smallest_mask());
        if mask == self.mask {
            return self;
        }
        let listed = Adjacency::from_lists(nodes, |node, list| match mask {
            Mask::MissingListed if self.missing_degree(received, node) > 0 => {
                self.append_missing(received, node, nodes, list)
            }
            Mask::NonEdgesListed => self.append_non_edges(received, node, nodes, list),
            _ => {}
        });
        let (directed, relation) = (self.directed(), self.relation.clone());
        Network::new(relation, directed, Side { edges: self.into_parts().0.edges, listed }, mask)
    }
}
