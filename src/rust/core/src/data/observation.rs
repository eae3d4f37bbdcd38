//! From cells and what the user says was observed to the one form that a given network has.

use super::{Adjacency, Cells, Mask, Network, Side};
use crate::Error;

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

fn refuse_edge(unobserved: Option<(usize, usize)>) -> Result<(), Error> {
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
                edges.refuse_shared(&more)?;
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

impl Adjacency {
    /// Fails if one of these edges is among the missing pairs.
    pub(super) fn refuse_shared(&self, missing: &Adjacency) -> Result<(), Error> {
        refuse_edge(missing.find(|to, from| self.contains(to, from)))
    }
}
