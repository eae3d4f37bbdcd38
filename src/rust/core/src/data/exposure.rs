//! What each pair counts for: a matrix that is constant on groups of nodes, but for some listed pairs.
//!
//! Sets, masks and categorical covariates all have that form, so sums over it cost what its lists do.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use super::{Adjacency, Mask, Network};
use crate::task::Held;

/// A number for each key, in the order in which distinct ones appear.
pub fn numbered<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |key: K| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    keys.map(number).collect()
}

/// Gives a weight to the pairs whose sender's first key is their receiver's second.
#[derive(Clone)]
pub struct Stratum {
    pub weight: f64,
    pub groups: usize,
    keys: Arc<[[u32; 2]]>,
}

impl Stratum {
    pub fn times(&self, factor: f64) -> Stratum {
        Stratum { weight: self.weight * factor, ..self.clone() }
    }

    /// Its pairs whose two nodes are of one class.
    pub fn within(&self, classes: &[usize]) -> Stratum {
        let own = self.keys.iter().zip(classes);
        let numbers = numbered(own.flat_map(|(keys, class)| keys.map(|key| (key, class))));
        let keys = numbers.chunks(2).map(|keys| [keys[0] as u32, keys[1] as u32]).collect();
        Stratum { weight: self.weight, groups: numbers.iter().fold(0, |a, &b| a.max(b + 1)), keys }
    }

    /// On this side: the group of the node's partners, and the one in which it counts as a partner.
    #[inline(always)]
    pub fn groups_of(&self, side: usize, node: usize) -> [usize; 2] {
        let keys = self.keys[node];
        [keys[side] as usize, keys[1 - side] as usize]
    }
}

#[derive(Clone)]
pub enum Pairs {
    Edges,
    /// Those of the mask's list.
    Listed,
    /// By side.
    Others(Arc<(Vec<Adjacency>, Held)>),
}

/// What some pairs have beyond their strata.
pub struct List {
    _held: Held,
    pub pairs: Pairs,
    weight: f64,
    /// By side, a factor on the weight for each entry; empty if all are 1.
    each: Vec<Vec<f64>>,
}

/// One side of a list.
#[derive(Clone, Copy)]
pub struct Entries<'e> {
    pub partners: &'e Adjacency,
    pub pairs: &'e Pairs,
    pub weight: f64,
    pub each: Option<&'e [f64]>,
}

impl List {
    pub fn even(pairs: Pairs, weight: f64) -> Arc<List> {
        Arc::new(List { _held: Held::default(), pairs, weight, each: Vec::new() })
    }

    /// From the weights of each side's entries.
    pub fn uneven(
        network: &Network,
        pairs: Pairs,
        each: impl Fn(usize, &Adjacency) -> Vec<f64>,
    ) -> Arc<List> {
        let sides = 0..network.sides().len();
        let _held = Held::new(8.0 * (sides.len() * pairs.on(network, 0).entries()) as f64);
        let each = sides.map(|side| each(side, pairs.on(network, side))).collect();
        Arc::new(List { _held, pairs, weight: 1.0, each })
    }

    #[inline(always)]
    pub fn on<'e>(&'e self, network: &'e Network, side: usize) -> Entries<'e> {
        let (pairs, each) = (&self.pairs, self.each.get(side).map(Vec::as_slice));
        Entries { partners: pairs.on(network, side), pairs, weight: self.weight, each }
    }
}

impl Pairs {
    #[inline(always)]
    fn on<'e>(&'e self, network: &'e Network, side: usize) -> &'e Adjacency {
        match self {
            Pairs::Edges => &network.sides()[side].edges,
            Pairs::Listed => &network.sides()[side].listed,
            Pairs::Others(lists) => &lists.0[side],
        }
    }
}

impl<'e> Entries<'e> {
    /// The node's partners, and their factors if they have any.
    #[inline(always)]
    pub fn of(&self, node: usize) -> (&'e [u32], Option<&'e [f64]>) {
        (self.partners.of(node), self.each.map(|each| &each[self.partners.span(node)]))
    }

    #[inline(always)]
    pub fn at(&self, entry: usize) -> f64 {
        self.weight * self.each.map_or(1.0, |each| each[entry])
    }
}

#[derive(Clone, Default)]
pub struct Exposure {
    pub strata: Vec<Stratum>,
    pub lists: Vec<Arc<List>>,
}

impl Exposure {
    /// 1 for each observed pair. Without `edges`, those count only where that is cheaper.
    pub fn observed(network: &Network, edges: bool) -> Exposure {
        let (sets, mut found) = (network.sets(), Exposure::default());
        // The pairs whose two ends are kept. An end that is not gets a key that meets no other.
        let groups = sets.sets().end * network.relation.site_count();
        let stratum = |weight: f64, keep: &dyn Fn(usize, usize) -> bool| {
            let keys = |node: usize| {
                let own =
                    [network.relation.partner_set(sets.set_of(node)), Some(sets.set_of(node))];
                let key = |end: usize| own[end].filter(|_| keep(end * network.opposite(0), node));
                let first = network.relation.site_of(node).map(|site| site * sets.sets().end);
                [0, 1].map(|end| key(end).zip(first).map_or(groups + end, |it| it.0 + it.1) as u32)
            };
            let keys = (0..sets.total()).map(keys).collect();
            Stratum { weight, groups: groups + 2, keys }
        };
        let listed = |weight| {
            (network.sides()[0].listed.entries() > 0).then(|| List::even(Pairs::Listed, weight))
        };
        if *network.mask() == Mask::NonEdgesListed {
            found.lists.extend(listed(1.0));
            found.lists.extend(edges.then(|| List::even(Pairs::Edges, 1.0)));
            return found;
        }
        found.strata.push(stratum(1.0, &|_, _| true));
        match network.mask() {
            Mask::MissingListed => found.lists.extend(listed(-1.0)),
            _ => found.strata.push(stratum(-1.0, &|side, node| network.is_hidden(side, node))),
        }
        found
    }

    /// What the strata give a pair that the node has on this side.
    #[inline(always)]
    pub fn of_strata(&self, side: usize, node: usize, partner: usize) -> f64 {
        let holds = |it: &&Stratum| it.groups_of(side, node)[0] == it.groups_of(side, partner)[1];
        self.strata.iter().filter(holds).map(|it| it.weight).sum()
    }

    pub fn of_edges(&self) -> Option<&List> {
        self.lists.iter().map(|list| &**list).find(|list| matches!(list.pairs, Pairs::Edges))
    }

    /// With this list in place of any that it had for the edges.
    pub fn with_edges(&self, list: Arc<List>) -> Exposure {
        let others = self.lists.iter().filter(|list| !matches!(list.pairs, Pairs::Edges));
        Exposure { strata: self.strata.clone(), lists: others.cloned().chain([list]).collect() }
    }

    /// The sum over all pairs.
    pub fn total(&self, network: &Network) -> f64 {
        let of_stratum = |stratum: &Stratum| {
            let mut sizes = vec![0.0; stratum.groups];
            stratum.keys.iter().for_each(|keys| sizes[keys[1] as usize] += 1.0);
            let partners = |&[seen, own]: &[u32; 2]| sizes[seen as usize] - f64::from(seen == own);
            stratum.weight * stratum.keys.iter().map(partners).sum::<f64>()
        };
        let of_list = |list: &Arc<List>| {
            let list = list.on(network, 0);
            (0..list.partners.entries()).map(|entry| list.at(entry)).sum::<f64>()
        };
        network.pair_weight()
            * self.strata.iter().map(of_stratum).chain(self.lists.iter().map(of_list)).sum::<f64>()
    }
}
