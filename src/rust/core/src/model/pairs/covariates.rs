//! Covariates of pairs.
//!
//! Categories and sparse networks take few values. On a large network they are therefore `grouped`: their
//! exposure is summed by category, and a sample stands for the pairs that have no edge.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use rand::Rng;

use super::offsets::Slopes;
use crate::data::{
    ends, Adjacency, Exposure, List, Mask, Network, Observed, Pairs, Relation, Stratum,
};
use crate::numeric::{map_chunks, random_for};
use crate::task::Held;

/// Up to this many observed pairs are all visited.
const MOST_VISITED: f64 = 2e5;
/// Each subset of the factors is a stratum, so more are not grouped.
const MOST_FACTORS: usize = 5;
/// About this many pairs are drawn for each edge.
const DRAWN_PER_EDGE: f64 = 4.0;
/// Strata are added with both signs, so beyond this effect the smaller would be lost in rounding.
const WIDEST_GROUPED: f64 = 24.0;

/// One covariate of pairs, or one of nodes from which that follows. NaN and negative codes are unknown.
#[derive(Clone)]
pub enum PairColumn {
    /// A column-major matrix with this many rows.
    Pairs(Cow<'static, [f64]>, usize),
    /// The rows of each column that are not 0, and their values.
    Sparse(Arc<Adjacency>, Cow<'static, [f64]>),
    Numbers(Cow<'static, [f64]>),
    Categories(Cow<'static, [i32]>),
}

impl PairColumn {
    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        match self {
            PairColumn::Pairs(values, rows) => values[row + rows * column],
            PairColumn::Sparse(lists, values) => {
                lists.position(column, row).map_or(0.0, |at| values[at])
            }
            PairColumn::Numbers(values) => -(values[row] - values[column]).abs(),
            PairColumn::Categories(codes) if codes[row].min(codes[column]) < 0 => f64::NAN,
            PairColumn::Categories(codes) => f64::from(codes[row] == codes[column]),
        }
    }
}

/// Only predictions read the values of a missing pair, which can be NaN.
#[derive(Clone)]
pub struct Covariates {
    relation: Relation,
    columns: Arc<[PairColumn]>,
    /// The others count as 0.
    pub used: Vec<bool>,
    /// What `on` has found; empty before that.
    seen: Arc<Seen>,
}

/// Covariates on the observed pairs of one network.
#[derive(Default)]
struct Seen {
    _held: Held,
    grouped: bool,
    /// By side, the non-edges that are visited one by one.
    non_edges: Arc<(Vec<Adjacency>, Held)>,
    /// The positions of the factors, if they are grouped. For each subset of them, the mask's strata within their categories.
    factors: Vec<usize>,
    strata: Vec<Vec<Stratum>>,
    sample: Vec<Observed>,
    means: Vec<f64>,
}

impl Covariates {
    pub fn new(relation: Relation, columns: Vec<PairColumn>) -> Covariates {
        Covariates {
            relation,
            used: vec![true; columns.len()],
            columns: columns.into(),
            seen: Arc::default(),
        }
    }

    /// The same values, ready for a fit of this network.
    pub fn on(&self, network: &Network) -> Covariates {
        let positions = |is: fn(&PairColumn) -> bool| {
            (0..self.count()).filter(|&at| is(&self.columns[at])).collect::<Vec<_>>()
        };
        let mut factors = positions(|it| matches!(it, PairColumn::Categories(_)));
        let sparse = positions(|it| matches!(it, PairColumn::Sparse(..)));
        let grouped = factors.len() + sparse.len() == self.count()
            && factors.len() <= MOST_FACTORS
            && *network.mask() != Mask::NonEdgesListed
            && network.observed_pairs() > MOST_VISITED.max(2.0 * DRAWN_PER_EDGE * network.edges());
        factors.retain(|_| grouped);
        let held = Held::new(f64::from(!grouped) * 8.0 * network.observed_pairs());
        let on_side = |side: usize| {
            let all =
                |node, list: &mut _| network.append_non_edges(side, node, network.nodes(), list);
            if grouped {
                self.marked_non_edges(network, side)
            } else {
                Adjacency::from_lists(network.nodes(), all)
            }
        };
        let non_edges = Arc::new(((0..network.sides().len()).map(on_side).collect(), held));
        let mut found = Covariates {
            seen: Arc::new(Seen { grouped, non_edges, factors, ..Seen::default() }),
            ..self.clone()
        };
        let of_mask = Exposure::observed(network, true).strata;
        let of_subset = |subset: usize| {
            let classes = found.classes(subset, None);
            of_mask.iter().map(|it| it.within(&classes)).collect()
        };
        let strata = (0..usize::from(grouped) << found.seen.factors.len()).map(of_subset).collect();
        let sample = found.pairs(network, None).into_owned();
        let mean = |covariate: usize| {
            let value = |it: &Observed| found.at(it.from as usize, it.to as usize, covariate);
            // Measured from one of its values, a constant has exactly that mean.
            let first = sample.first().map_or(0.0, value);
            let all = sample.iter().map(|it| it.count).sum::<f64>();
            first
                + sample.iter().map(|it| it.count * (value(it) - first)).sum::<f64>() / all.max(1.0)
        };
        let means = (0..self.count()).map(mean).collect();
        let _held = Held::new(size_of_val(&sample[..]) as f64);
        let seen = Arc::get_mut(&mut found.seen).expect("no other owner yet");
        (seen._held, seen.strata, seen.sample, seen.means) = (_held, strata, sample, means);
        found
    }

    /// The observed non-edges at which some sparse covariate is not 0.
    fn marked_non_edges(&self, network: &Network, side: usize) -> Adjacency {
        let [rows, columns] = [0, 1].map(|end| self.relation.nodes(end).start as u32);
        let mut links = Vec::new();
        for column in self.columns.iter() {
            if let PairColumn::Sparse(lists, _) = column {
                (0..lists.nodes()).for_each(|at| {
                    links.extend(lists.of(at).iter().map(|row| (rows + row, columns + at as u32)))
                });
            }
        }
        let is_zero =
            |from: usize, to: usize| !network.has_edge(from, to) && !network.is_missing(from, to);
        links.retain(|&(from, to)| is_zero(from as usize, to as usize));
        let link = |at: usize| if side == 0 { (links[at].1, links[at].0) } else { links[at] };
        Adjacency::from_links(network.nodes(), network.directed(), links.len(), link)
    }

    /// A class for each node, from its categories of this subset of the factors. The labels are one more factor.
    fn classes(&self, subset: usize, labels: Option<&[usize]>) -> Vec<usize> {
        let (mut numbers, factors) = (HashMap::new(), &self.seen.factors);
        let class = |node: usize| {
            let key: Vec<i64> = (0..=factors.len())
                .filter(|at| subset >> at & 1 == 1)
                .map(|at| self.code(at, node, labels))
                .collect();
            let next = numbers.len();
            *numbers.entry(key).or_insert(next)
        };
        (0..self.relation.sets.total()).map(class).collect()
    }

    fn code(&self, factor: usize, node: usize, labels: Option<&[usize]>) -> i64 {
        match self.seen.factors.get(factor).map(|&at| &self.columns[at]) {
            Some(PairColumn::Categories(codes)) => codes[node].into(),
            _ => labels.map_or(0, |labels| labels[node] as i64),
        }
    }

    /// The observed pairs, or a sample that stands for them. With `labels`, it has enough pairs inside the blocks.
    pub fn pairs(&self, network: &Network, labels: Option<&[usize]>) -> Cow<'_, [Observed]> {
        let Seen { grouped, non_edges, factors, sample, .. } = &*self.seen;
        let nodes = network.nodes();
        let labels = labels.filter(|all| *grouped && all.iter().any(|&label| label != all[0]));
        if labels.is_none() && !sample.is_empty() {
            return Cow::Borrowed(sample);
        }
        let mut pairs = network.observed(Some(&non_edges.0[0]));
        let keys = factors.len() + usize::from(labels.is_some());
        let each = ((DRAWN_PER_EDGE * network.edges()).max(0.1 * MOST_VISITED)
            / (nodes << keys) as f64)
            .ceil() as usize;
        // Each node draws evenly from those that share this subset of its categories, and keeps those that share no more.
        for subset in 0..usize::from(*grouped) << keys {
            let (classes, mut members) = (self.classes(subset, labels), vec![Vec::new(); nodes]);
            (0..nodes).for_each(|node| members[classes[node]].push(node));
            members
                .iter_mut()
                .for_each(|members| members.sort_by_key(|&node| labels.map(|all| all[node])));
            let of_node = |from: usize| {
                let members = &members[classes[from]];
                let stride = (members.len() as f64 / each as f64).max(1.0);
                let start = random_for(subset as u64, from).random::<f64>();
                let drawn = (0..each.min(members.len())).map(move |at| {
                    members[(((at as f64 + start) * stride) as usize).min(members.len() - 1)]
                });
                let kept = drawn.filter(move |&to| {
                    let shares =
                        |key: usize| self.code(key, from, labels) == self.code(key, to, labels);
                    (0..keys).all(|key| shares(key) == (subset >> key & 1 == 1))
                        && network.is_pair(from, to)
                        && !network.has_edge(from, to)
                        && !network.is_missing(from, to)
                        && !non_edges.0[0].contains(from, to)
                });
                kept.map(move |to| Observed {
                    from: from as u32,
                    to: to as u32,
                    value: 0.0,
                    count: stride * network.pair_weight(),
                })
            };
            pairs.extend(
                map_chunks(nodes, |nodes| nodes.flat_map(of_node).collect::<Vec<_>>()).concat(),
            );
        }
        Cow::Owned(pairs)
    }

    /// `pairs` with no labels.
    pub fn sample(&self) -> &[Observed] {
        &self.seen.sample
    }

    pub fn is_grouped(&self) -> bool {
        self.seen.grouped
    }

    /// This function of each observed pair's effect; or 0 on the edges, unless they are `counted`.
    pub fn exposure(
        &self,
        network: &Network,
        slopes: &Slopes,
        of: &(dyn Fn(f64) -> f64 + Sync),
        counted: bool,
    ) -> Exposure {
        let Seen { grouped, non_edges, factors, strata, .. } = &*self.seen;
        let mut found = Exposure::default();
        // By Möbius' inversion, a subset's weight is what its pairs have beyond those of the smaller subsets.
        let mut weights: Vec<f64> = Vec::new();
        for (subset, strata) in strata.iter().enumerate() {
            let shared = factors
                .iter()
                .enumerate()
                .filter(|&(key, &at)| subset >> key & 1 == 1 && self.used[at]);
            let effect = slopes.intercept + shared.map(|(_, &at)| slopes.values[at]).sum::<f64>();
            let smaller: f64 = (0..subset)
                .filter(|other| other & subset == *other)
                .map(|other| weights[other])
                .sum();
            weights.push(of(effect.clamp(-WIDEST_GROUPED, WIDEST_GROUPED)) - smaller);
            found.strata.extend(strata.iter().map(|it| it.times(weights[subset])));
        }
        let missing =
            (*grouped && network.sides()[0].listed.entries() > 0).then_some((Pairs::Listed, false));
        let of_pairs = |(pairs, counts): (Pairs, bool)| {
            List::uneven(network, pairs, |side, lists| {
                lists.map_entries(|node, partner| {
                    let (from, to) = ends(side, node, partner);
                    (if counts { of(slopes.effect(from, to)) } else { 0.0 })
                        - found.of_strata(side, node, partner)
                })
            })
        };
        let lists = [(Pairs::Others(non_edges.clone()), true), (Pairs::Edges, counted)]
            .into_iter()
            .chain(missing)
            .map(of_pairs)
            .collect();
        Exposure { lists, ..found }
    }

    pub fn count(&self) -> usize {
        self.columns.len()
    }

    /// The number of those that are `used`.
    pub fn varying(&self) -> usize {
        self.used.iter().filter(|&&used| used).count()
    }

    pub fn means(&self) -> Vec<f64> {
        self.seen
            .means
            .iter()
            .zip(&self.used)
            .map(|(&mean, &used)| if used { mean } else { 0.0 })
            .collect()
    }

    #[inline(always)]
    pub fn at(&self, from: usize, to: usize, covariate: usize) -> f64 {
        let [row, column] = self.relation.cell(from, to);
        if self.used[covariate] {
            self.columns[covariate].at(row, column)
        } else {
            0.0
        }
    }

    /// The sum of the pair's covariates times these slopes; NaN if its nodes make no pair.
    #[inline(always)]
    pub fn effect(&self, from: usize, to: usize, slopes: &[f64]) -> f64 {
        if self.relation.is_two_mode() && !self.relation.partners(from).contains(&to) {
            return f64::NAN;
        }
        slopes.iter().enumerate().map(|(at, slope)| slope * self.at(from, to, at)).sum()
    }
}
