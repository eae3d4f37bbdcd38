//! Covariates of pairs.
//!
//! Categories and sparse networks take few values. On a large network they are therefore `grouped`: their
//! exposure is summed by category, and a sample stands for the pairs that have no edge.

use std::borrow::Cow;
use std::sync::Arc;

use rand::Rng;

use super::offsets::Slopes;
use crate::data::{ends, numbered, Adjacency, Exposure, List, Mask, Network};
use crate::data::{Observed, Pairs, Relation, Stratum};
use crate::numeric::{flat_map_range, random_for};
use crate::task::Held;

/// Up to this many observed pairs are all visited.
const MOST_VISITED: f64 = 2e5;
/// Each subset of the factors is a stratum, so more are not grouped.
const MOST_FACTORS: usize = 5;
/// About this many pairs are drawn for each edge.
const DRAWN_PER_EDGE: f64 = 2.0;
/// Strata are added with both signs, so beyond this effect the smaller would be lost in rounding.
const WIDEST_GROUPED: f64 = 24.0;

/// One covariate of pairs, or one of nodes from which that follows. NaN and negative codes are unknown.
#[derive(Clone)]
pub enum PairColumn {
    /// A column-major matrix with this many rows.
    Pairs(Cow<'static, [f64]>, usize),
    /// The rows of each column that are not 0, and their values.
    Sparse(Arc<Adjacency>, Cow<'static, [f64]>),
    /// The same by row. Pairs are met by sender, so one mode's lists are then read in order.
    SparseRows(Arc<Adjacency>, Vec<f64>),
    Numbers(Cow<'static, [f64]>),
    Categories(Cow<'static, [i32]>),
}

impl PairColumn {
    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        match self {
            PairColumn::Pairs(values, rows) => values[row + rows * column],
            PairColumn::Sparse(lists, all) => lists.position(column, row).map_or(0.0, |at| all[at]),
            PairColumn::SparseRows(lists, all) => {
                lists.position(row, column).map_or(0.0, |at| all[at])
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
    /// The others count as 0, and their slopes must be 0.
    pub used: Vec<bool>,
    /// What `on` has found; empty before that.
    seen: Arc<Seen>,
}

/// Covariates on the observed pairs of one network.
#[derive(Default)]
struct Seen {
    _held: Held,
    /// By side, the non-edges that are visited one by one.
    non_edges: Arc<(Vec<Adjacency>, Held)>,
    /// If they are grouped: for each subset of the factors, the mask's strata within their categories.
    strata: Vec<Vec<Stratum>>,
    sample: Vec<Observed>,
    means: Vec<f64>,
}

/// A class for each node, from its site and its codes of this subset of the factors.
fn classes(network: &Network, factors: &[Vec<usize>], subset: usize) -> Vec<usize> {
    let chosen = factors.iter().enumerate().filter(|(at, _)| subset >> at & 1 == 1);
    let sites = numbered((0..network.nodes()).map(|node| network.relation.site_of(node)));
    chosen.fold(sites, |classes, (_, codes)| numbered(classes.iter().zip(codes)))
}

/// The edges and the `listed` non-edges, then a sample that stands for the other non-edges. Each node draws evenly from
/// those that share a subset of its codes, and keeps those that share no more.
fn stratified_sample(
    network: &Network,
    listed: &Adjacency,
    factors: &[Vec<usize>],
    labels: Option<&[usize]>,
) -> Vec<Observed> {
    let wanted = (DRAWN_PER_EDGE * network.edges()).max(0.1 * MOST_VISITED);
    let nodes = network.nodes();
    let each = (wanted / (nodes << factors.len()) as f64).ceil() as usize;
    let mut sample = network.observed(Some(listed));
    for subset in 0..1 << factors.len() {
        let (classes, mut members) = (classes(network, factors, subset), vec![Vec::new(); nodes]);
        (0..nodes).for_each(|node| members[classes[node]].push(node));
        members.iter_mut().for_each(|own| own.sort_by_key(|&node| labels.map(|all| all[node])));
        let is_kept = |from: usize, to: usize| {
            let mut shared = factors.iter().map(|codes| codes[from] == codes[to]).enumerate();
            shared.all(|(at, shared)| shared == (subset >> at & 1 == 1))
                && is_zero(network, from, to)
                && !listed.contains(from, to)
        };
        sample.extend(flat_map_range(nodes, |from| {
            let members = &members[classes[from]];
            let stride = (members.len() as f64 / each as f64).max(1.0);
            let start = random_for(subset as u64, from).random::<f64>();
            let place = move |at| (((at as f64 + start) * stride) as usize).min(members.len() - 1);
            let drawn = (0..each.min(members.len())).map(move |at| members[place(at)]);
            let (kept, count) =
                (drawn.filter(move |&to| is_kept(from, to)), stride * network.pair_weight());
            kept.map(move |to| Observed { from: from as u32, to: to as u32, value: 0.0, count })
        }));
    }
    sample
}

fn is_zero(network: &Network, from: usize, to: usize) -> bool {
    network.is_pair(from, to) && !network.has_edge(from, to) && !network.is_missing(from, to)
}

impl Covariates {
    pub fn new(relation: Relation, mut columns: Vec<PairColumn>) -> Covariates {
        let used = vec![true; columns.len()];
        for column in columns.iter_mut().filter(|_| !relation.is_two_mode()) {
            let PairColumn::Sparse(lists, values) = column else { continue };
            let rows = Arc::new(lists.transposed());
            *column = PairColumn::SparseRows(rows.clone(), lists.transposed_values(&rows, values));
        }
        Covariates { relation, used, columns: columns.into(), seen: Arc::default() }
    }

    /// The same values, ready for a fit of this network.
    pub fn on(&self, network: &Network) -> Covariates {
        let (nodes, codes) = (network.nodes(), self.codes());
        let is_dense =
            |it: &PairColumn| matches!(it, PairColumn::Pairs(..) | PairColumn::Numbers(_));
        let grouped = !self.columns.iter().any(is_dense)
            && codes.len() <= MOST_FACTORS
            && *network.mask() != Mask::NonEdgesListed
            && network.observed_pairs() > MOST_VISITED.max(4.0 * DRAWN_PER_EDGE * network.edges());
        let held = Held::new(f64::from(!grouped) * 8.0 * network.observed_pairs());
        let on_side = |side: usize| match grouped {
            true => self.marked_non_edges(network, side),
            false => Adjacency::from_lists(nodes, |at, list| {
                network.append_non_edges(side, at, nodes, list)
            }),
        };
        let non_edges: Vec<_> = (0..network.sides().len()).map(on_side).collect();
        let mut strata = Vec::new();
        let sample = if grouped {
            let of_mask = Exposure::observed(network, true).strata;
            let within = |classes: Vec<_>| of_mask.iter().map(|it| it.within(&classes)).collect();
            strata.extend((0..1 << codes.len()).map(|it| within(classes(network, &codes, it))));
            stratified_sample(network, &non_edges[0], &codes, None)
        } else {
            network.observed(Some(&non_edges[0]))
        };
        let all = sample.iter().map(|it| it.count).sum::<f64>().max(1.0);
        let mean = |covariate: usize| {
            let value = |it: &Observed| self.at(it.from as usize, it.to as usize, covariate);
            // Measured from one of its values, a constant has exactly that mean.
            let first = sample.first().map_or(0.0, value);
            first + sample.iter().map(|it| it.count * (value(it) - first)).sum::<f64>() / all
        };
        let (means, non_edges) =
            ((0..self.count()).map(mean).collect(), Arc::new((non_edges, held)));
        let _held = Held::new(size_of_val(&sample[..]) as f64);
        let seen = Arc::new(Seen { _held, non_edges, strata, sample, means });
        Covariates { seen, ..self.clone() }
    }

    /// For each factor, the nodes' categories.
    fn codes(&self) -> Vec<Vec<usize>> {
        let of_column = |column: &PairColumn| match column {
            PairColumn::Categories(codes) => {
                let code = |node: usize| codes.get(node.wrapping_sub(self.relation.nodes(0).start));
                Some(numbered((0..self.relation.sets.total()).map(code)))
            }
            _ => None,
        };
        self.columns.iter().filter_map(of_column).collect()
    }

    /// The observed non-edges at which some sparse covariate is not 0.
    fn marked_non_edges(&self, network: &Network, side: usize) -> Adjacency {
        // With two modes the lists are those of the columns, and have no direction.
        let ([rows, first], mut links) =
            ([0, 1].map(|end| self.relation.nodes(end).start), Vec::new());
        for column in self.columns.iter() {
            let (PairColumn::Sparse(it, _) | PairColumn::SparseRows(it, _)) = column else {
                continue;
            };
            links.extend(
                it.pairs(0..it.nodes()).map(|(own, partner)| (first + own, rows + partner)),
            );
        }
        links.retain(|&(from, to)| is_zero(network, from, to));
        Adjacency::from_links(
            network.nodes(),
            network.directed() && !network.is_two_mode(),
            links.len(),
            |at| {
                let (node, partner) = ends(side, links[at].0, links[at].1);
                (partner as u32, node as u32)
            },
        )
    }

    /// The observed pairs, or a sample that stands for them and has enough pairs inside these blocks.
    pub fn pairs(&self, network: &Network, labels: &[usize]) -> Cow<'_, [Observed]> {
        if !self.is_grouped() || labels.iter().all(|&label| label == labels[0]) {
            return Cow::Borrowed(self.sample());
        }
        let codes = [self.codes(), vec![labels.to_vec()]].concat();
        Cow::Owned(stratified_sample(network, &self.seen.non_edges.0[0], &codes, Some(labels)))
    }

    /// `pairs` for one block.
    pub fn sample(&self) -> &[Observed] {
        &self.seen.sample
    }

    pub fn is_grouped(&self) -> bool {
        !self.seen.strata.is_empty()
    }

    /// This function of each observed pair's effect; or 0 on the edges, unless they are `counted`.
    pub fn exposure(
        &self,
        network: &Network,
        slopes: &Slopes,
        of: &(dyn Fn(f64) -> f64 + Sync),
        counted: bool,
    ) -> Exposure {
        let factors =
            (0..self.count()).filter(|&at| matches!(self.columns[at], PairColumn::Categories(_)));
        let (mut found, mut weights) = (Exposure::default(), Vec::new());
        // By Möbius' inversion, a subset's weight is what its pairs have beyond those of the smaller subsets.
        for (subset, strata) in self.seen.strata.iter().enumerate() {
            let shared = factors.clone().enumerate().filter(|it| subset >> it.0 & 1 == 1);
            let effect = slopes.intercept + shared.map(|(_, at)| slopes.values[at]).sum::<f64>();
            let smaller: f64 =
                (0..subset).filter(|it| it & subset == *it).map(|it| weights[it]).sum();
            weights.push(of(effect.clamp(-WIDEST_GROUPED, WIDEST_GROUPED)) - smaller);
            found.strata.extend(strata.iter().map(|it| it.times(weights[subset])));
        }
        let mut lists =
            vec![(Pairs::Others(self.seen.non_edges.clone()), true), (Pairs::Edges, counted)];
        if self.is_grouped() && network.sides()[0].listed.entries() > 0 {
            lists.push((Pairs::Listed, false));
        }
        let of_pairs = |(pairs, counts): (Pairs, bool)| {
            let own = |side, i, j| if counts { of(slopes.on(side, i, j)) } else { 0.0 };
            List::uneven(network, pairs, |side, lists| {
                lists.map_entries(|i, j| own(side, i, j) - found.of_strata(side, i, j))
            })
        };
        Exposure { lists: lists.into_iter().map(of_pairs).collect(), ..found }
    }

    pub fn count(&self) -> usize {
        self.columns.len()
    }

    /// The number of those that are `used`.
    pub fn varying(&self) -> usize {
        self.used.iter().filter(|&&used| used).count()
    }

    pub fn means(&self) -> Vec<f64> {
        let means = self.seen.means.iter().zip(&self.used);
        means.map(|(&mean, &used)| if used { mean } else { 0.0 }).collect()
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
        if self.relation.sets.sets().len() > 1 && !self.relation.partners(from).contains(&to) {
            return f64::NAN;
        }
        let [row, column] = self.relation.cell(from, to);
        let used = self.columns.iter().zip(slopes).filter(|it| *it.1 != 0.0);
        used.map(|(own, slope)| slope * own.at(row, column)).sum()
    }
}
