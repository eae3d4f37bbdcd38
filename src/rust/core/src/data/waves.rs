//! Sites that are the waves of one network. A node is then one *individual* in one wave, and an individual's
//! nodes make its *path*.

use std::ops::Range;
use std::sync::Arc;

use super::{Adjacency, Mask, Network, Relation, Shape, Side};
use crate::limits::MOST_VISITED_PAIRS;
use crate::numeric::{add_scaled, map_range, Lane, Table};

#[derive(Debug, PartialEq, Eq)]
pub struct Waves {
    /// The individuals of each set.
    pub individuals: Shape,
    /// By node, its individual and its wave.
    pub owners: Vec<usize>,
    pub times: Vec<usize>,
    /// By individual, its nodes in the order of time.
    pub paths: Adjacency,
}

impl Waves {
    /// The nodes of this node's individual, before it and after it.
    #[inline(always)]
    pub fn around(&self, node: usize) -> [&[u32]; 2] {
        let path = self.paths.of(self.owners[node]);
        let at = path.partition_point(|&it| (it as usize) < node);
        [&path[..at], &path[at + 1..]]
    }

    /// The node of the same individual in this wave.
    pub fn at(&self, node: usize, time: usize) -> Option<usize> {
        let path = self.paths.of(self.owners[node]);
        let found = path.binary_search_by_key(&time, |&it| self.times[it as usize]);
        found.ok().map(|at| path[at] as usize)
    }

    pub fn previous(&self, node: usize) -> Option<usize> {
        self.at(node, self.times[node].checked_sub(1)?)
    }

    /// Those of one set's `nodes` that are in this wave.
    pub fn in_wave(&self, nodes: Range<usize>, time: usize) -> Range<usize> {
        let end = |time| nodes.start + self.times[nodes.clone()].partition_point(|&it| it < time);
        end(time)..end(time + 1)
    }

    /// Gives each node's row the mean of its path's.
    pub fn average(&self, table: &mut Table) {
        let mut mean = table.zero_row();
        for path in (0..self.paths.nodes()).map(|individual| self.paths.of(individual)) {
            mean.fill(Lane::ZERO);
            let share = 1.0 / path.len() as f64;
            path.iter().for_each(|&node| add_scaled(&mut mean, table.row(node as usize), share));
            path.iter().for_each(|&node| table.row_mut(node as usize).copy_from_slice(&mean));
        }
    }
}

impl Relation {
    /// Those of each set. Without waves, each node is one.
    pub fn individuals(&self) -> &Shape {
        self.waves.as_ref().map_or(&self.sets, |waves| &waves.individuals)
    }

    #[inline(always)]
    pub fn individual(&self, node: usize) -> usize {
        self.waves.as_ref().map_or(node, |waves| waves.owners[node])
    }

    /// From a value for each node, one for each individual: that of its path, joined in the order of time.
    pub fn by_individual<T: Copy>(&self, values: Vec<T>, join: impl Fn(T, T) -> T) -> Vec<T> {
        let Some(Waves { paths, .. }) = self.waves.as_deref() else { return values };
        let joined = |it| paths.of(it).iter().map(|&node| values[node as usize]).reduce(&join);
        (0..paths.nodes()).filter_map(joined).collect()
    }
}

impl Network {
    /// Takes its sites for waves. Each individual must have a node, and within a wave they must be in order.
    pub fn with_waves(mut self, owners: Vec<usize>) -> Network {
        let last = |nodes: Range<usize>| owners[nodes].iter().max().map_or(0, |it| it + 1);
        let ends = Vec::from_iter([0].into_iter().chain(self.node_sets().map(last)));
        let individuals: Shape = ends.windows(2).map(|two| two[1] - two[0]).collect();
        let mut paths = vec![Vec::new(); individuals.total()];
        owners.iter().zip(0..).for_each(|(&owner, node)| paths[owner].push(node));
        let paths = Adjacency::from_lists(paths.len(), |it, list| list.extend(&paths[it]));
        let times = (0..owners.len()).filter_map(|node| self.relation.site_of(node)).collect();
        self.relation.waves = Some(Arc::new(Waves { individuals, owners, times, paths }));
        self
    }

    /// The same without the edges that merely keep their value from the wave before; `None` if there are none.
    pub fn without_repeats(&self) -> Option<Network> {
        let (waves, received) = (self.relation.waves.as_ref()?, self.opposite(0));
        let before = |from, to| Some(self.value(waves.previous(from)?, waves.previous(to)?));
        let (all, nodes) = (&self.sides[received].edges, self.nodes());
        let repeats = all.filtered(|to, from| before(from, to) == Some(self.value(from, to)));
        let missing = |node, list: &mut _| self.append_missing(received, node, nodes, list);
        let listed = (repeats.entries() > 0)
            .then(|| Adjacency::from_lists(nodes, missing).union(&repeats))?;
        let edges = all.filtered(|to, from| !repeats.contains(to, from));
        Some(self.part(self.relation.clone(), Side { edges, listed }, Mask::MissingListed))
    }

    /// A network of some of its edges, with their values.
    fn part(&self, relation: Relation, side: Side, mask: Mask) -> Network {
        let values =
            self.values(0).map(|_| side.edges.map_entries(|to, from| self.value(from, to)));
        Network::new(relation, self.directed(), side, mask).with_values(values.unwrap_or_default())
    }

    /// Its observed pairs as three networks, by what each was in the wave before: 0, not known, or an edge.
    /// `None` if their masks would be too long to list.
    pub fn by_past(&self) -> Option<[Network; 3]> {
        let complete = self.missing_pairs() == 0.0;
        let waves = self.relation.waves.as_ref();
        let waves = waves.filter(|_| complete || self.pairs() <= MOST_VISITED_PAIRS)?;
        let (nodes, received) = (self.nodes(), self.opposite(0));

        let old = Vec::from_iter((0..nodes).map(|node| waves.previous(node).is_some()));
        let nexts =
            map_range(nodes, |node| waves.at(node, waves.times[node] + 1).map(|it| it as u32));
        let carried = |lists: &Adjacency| {
            let before = |node| waves.previous(node).into_iter().flat_map(|it| lists.of(it));
            let append = |node, list: &mut Vec<u32>| {
                list.extend(before(node).filter_map(|&it| nexts[it as usize]))
            };
            Adjacency::from_lists(nodes, append)
        };
        let edges = &self.sides[received].edges;
        let missing =
            Adjacency::from_lists(nodes, |it, list| self.append_missing(received, it, nodes, list));
        let (linked, unknown) = (carried(edges), carried(&missing));
        let part =
            |relation, edges, listed, mask| self.part(relation, Side { edges, listed }, mask);
        let fresh = |to: usize, from: usize| !(old[to] && old[from]) || unknown.contains(to, from);
        let (unlinked, mask) = if complete {
            let old = (0..nodes as u32).filter(|&node| old[node as usize]);
            (Adjacency::empty(nodes), Mask::HiddenNodes(old.collect()))
        } else {
            let append = |node, list: &mut _| self.append_non_edges(received, node, nodes, list);
            (Adjacency::from_lists(nodes, append).filtered(fresh), Mask::NonEdgesListed)
        };
        let formed = edges.filtered(|to, from| !fresh(to, from) && !linked.contains(to, from));
        let others = missing.filtered(|to, from| old[to] && old[from]).union(&unknown);
        let kept = edges.filtered(|to, from| linked.contains(to, from));
        let ended =
            linked.filtered(|to, from| !edges.contains(to, from) && !missing.contains(to, from));
        Some([
            part(self.relation.among(&old), formed, others.union(&linked), Mask::MissingListed),
            part(self.relation.clone(), edges.filtered(fresh), unlinked, mask),
            part(self.relation.clone(), kept, ended, Mask::NonEdgesListed),
        ])
    }
}
