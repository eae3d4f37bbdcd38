//! How alike two nodes are by their attributes, and what that says of a pair.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::Array1;

use super::Outlook;
use crate::data::{ends, Network};
use crate::links::model::highest;
use crate::model::labels::attributes::Traits;
use crate::numeric::{dot, Table};

/// A node is compared with all others of its mode, or with as many as keep the comparisons of all nodes
/// within this number.
const MOST_COMPARISONS: usize = 10_000_000;

/// The nodes most like a node are remembered in order, and each counts for this share of the last.
pub const NEAREST: usize = 10;
const DECAY: f64 = 0.7;

/// A sample of nodes has this size: the fewest that a node is compared with, and the most neighbours
/// that are looked at.
pub const SAMPLE: usize = 64;

/// A share of links among like nodes is drawn towards the share among all by this much.
const SHRINKAGE: f64 = 0.25;

/// The two ends' likeness; the other end's share of links among like nodes, and among the nearest; and
/// its most like neighbour.
const FEATURES: usize = 4;

#[derive(Clone, Copy)]
enum Measure<'a> {
    Given(&'a [f64]),
    /// Between the rows of many attributes.
    Cosine,
    /// Between the components, as a negative number.
    Distance,
}

/// How one node's similarities to the others are spread.
struct Spread {
    mean: f32,
    deviation: f32,
    /// The most like nodes, each with its similarity in standard deviations.
    nearest: Vec<(u32, f32)>,
    /// What the other nodes count for together.
    rest: f32,
}

pub struct Likeness<'a> {
    nodes: Range<usize>,
    traits: Traits,
    /// The components, each at its own variance; on the unit sphere if they stand for many attributes.
    points: Table,
    /// The nodes that others are compared with, and how many each stands for. All have observed pairs.
    compared: Vec<u32>,
    stride: usize,
    /// With each one, the spread for each node once it is needed.
    measures: Vec<(Measure<'a>, Vec<OnceLock<Box<Spread>>>)>,
}

/// What a node counts for, by its similarity in standard deviations. That grows as an exponential at
/// first, and far out as a cube, or one node would outweigh all others.
fn weight(standard: f64) -> f64 {
    let third = standard / 3.0;
    (third + (1.0 + third * third).sqrt()).powi(3)
}

impl<'a> Likeness<'a> {
    pub fn new(network: &Network, mode: usize, traits: Traits, given: Option<&'a [f64]>) -> Self {
        let (nodes, components) = (network.sets().range(mode), &traits.components);
        let points = Table::from_rows(nodes.len(), components.columns(), |node, row| {
            let values = components.values(node).iter().zip(&traits.shares);
            row.iter_mut()
                .zip(values)
                .for_each(|(cell, (value, share))| *cell = value * share.sqrt());
            let length = row.iter().map(|it| it * it).sum::<f64>().sqrt().max(1e-100);
            row.iter_mut().filter(|_| traits.are_many()).for_each(|cell| *cell /= length);
        });
        let measures = match given {
            Some(values) => vec![Measure::Given(values)],
            None if traits.are_many() => vec![Measure::Cosine, Measure::Distance],
            None => vec![Measure::Distance],
        };
        let sides = 0..network.sides().len();
        let seen = |&node: &usize| sides.clone().any(|it| network.observed_degree(it, node) > 0);
        let seen: Vec<u32> = nodes.clone().filter(seen).map(|node| node as u32).collect();
        let stride = seen.len().div_ceil(SAMPLE.max(MOST_COMPARISONS / nodes.len())).max(1);
        let unknown = || nodes.clone().map(|_| OnceLock::new()).collect();
        let measures = measures.into_iter().map(|measure| (measure, unknown())).collect();
        let compared = seen.into_iter().step_by(stride).collect();
        Likeness { nodes, traits, points, compared, stride, measures }
    }

    /// A single number can also make a node busy, and so is a feature itself.
    pub fn width(&self) -> usize {
        FEATURES * self.measures.len() + usize::from(self.is_single())
    }

    #[inline(always)]
    fn similarity(&self, measure: Measure, first: usize, second: usize) -> f64 {
        let [a, b] = [first, second].map(|node| node - self.nodes.start);
        match measure {
            Measure::Given(values) => values[a * self.nodes.len() + b],
            Measure::Cosine => self.traits.cosine(a, b),
            Measure::Distance => {
                let pairs = self.points.values(a).iter().zip(self.points.values(b));
                -pairs.map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
            }
        }
    }

    fn spread(&self, measure: usize, node: usize) -> &Spread {
        let (measure, spreads) = &self.measures[measure];
        spreads[node - self.nodes.start].get_or_init(|| {
            let others = || self.compared.iter().copied().filter(|&it| it as usize != node);
            let all: Array1<f64> =
                others().map(|it| self.similarity(*measure, node, it as usize)).collect();
            let (mean, spread) = (all.mean().unwrap_or(0.0), all.std(0.0));
            let deviation = if spread > 1e-6 * mean.abs() { spread } else { f64::INFINITY };
            let all = Vec::from_iter(((all - mean) / deviation).into_iter().zip(others()));
            let sum = |some: &[(f64, u32)]| some.iter().map(|it| weight(it.0)).sum::<f64>();
            // In a sample, each also stands for others.
            let (total, mut nearest) = (self.stride as f64 * sum(&all), highest(all, NEAREST));
            nearest.sort_by(|a, b| b.0.total_cmp(&a.0));
            let rest = (total - sum(&nearest)) as f32;
            let nearest = nearest.iter().map(|it| (it.1, it.0 as f32)).collect();
            Box::new(Spread { mean: mean as f32, deviation: deviation as f32, nearest, rest })
        })
    }

    /// How like the node another is, in standard deviations.
    #[inline(always)]
    pub fn standard(&self, measure: usize, node: usize, other: usize) -> f64 {
        let (spread, measure) = (self.spread(measure, node), self.measures[measure].0);
        (self.similarity(measure, node, other) - f64::from(spread.mean))
            / f64::from(spread.deviation)
    }

    /// Whether it is one number.
    fn is_single(&self) -> bool {
        self.points.columns() == 1
    }

    /// The nodes that are most like this one. A single number singles out none.
    pub fn nearest(&self, node: usize) -> impl Iterator<Item = u32> + '_ {
        let known = self.nodes.contains(&node) && !self.is_single();
        let measures = (0..self.measures.len()).filter(move |_| known);
        measures.flat_map(move |measure| self.spread(measure, node).nearest.iter().map(|it| it.0))
    }

    /// Appends `width` features, which are 0 for a node of the other mode.
    pub(super) fn append(&self, outlook: &Outlook, row: &mut Vec<f64>) {
        if !self.nodes.contains(&outlook.node) {
            return row.resize(row.len() + self.width(), 0.0);
        }
        (0..self.measures.len()).for_each(|measure| self.append_measured(measure, outlook, row));
        if self.is_single() {
            row.push(self.points[(outlook.node - self.nodes.start, 0)].clamp(-5.0, 5.0));
        }
    }

    fn append_measured(&self, measure: usize, outlook: &Outlook, row: &mut Vec<f64>) {
        let Outlook { network, node, other, side, coverage, share } = *outlook;
        let (spread, standard) =
            (self.spread(measure, node), |it| self.standard(measure, node, it));
        let neighbours = network.sides()[side].edges.of(other);
        let own = neighbours.binary_search(&(node as u32)).ok();
        let count = neighbours.len() - usize::from(own.is_some());
        let stride = count.div_ceil(SAMPLE).max(1);
        let (mut linked, mut most) = (0.0, 0.0_f64);
        for place in (0..count).step_by(stride) {
            let third = neighbours[place + usize::from(own.is_some_and(|own| place >= own))];
            let standard = standard(third as usize);
            (linked, most) = (linked + stride as f64 * weight(standard), most.max(standard));
        }
        let mut observed = f64::from(spread.rest) * coverage;
        let (mut near_links, mut near_pairs, mut rank_weight) = (1e-3 * share, 1e-3, 1.0);
        for &(third, standard) in &spread.nearest {
            let (from, to) = ends(side, other, third as usize);
            if from != to && !network.is_missing(from, to) {
                observed += weight(standard.into());
                near_links += rank_weight * f64::from(network.has_edge(from, to));
                (near_pairs, rank_weight) = (near_pairs + rank_weight, rank_weight * DECAY);
            }
        }
        let among_like = if observed > 0.0 { (linked / observed).min(1.0) } else { share };
        let alike = if network.is_two_mode() { 0.0 } else { standard(other).asinh() };
        let lift = (SHRINKAGE + (1.0 - SHRINKAGE) * among_like / share).ln();
        row.extend([alike, lift, 4.0 * near_links / near_pairs, most.asinh()]);
    }

    /// The cosine between the two ends' attributes, each averaged with its other neighbours'.
    pub fn of_surroundings(&self, network: &Network, pair: [usize; 2]) -> f64 {
        let summed = |end: usize| {
            let (node, mut sum) = (pair[end], self.points.zero_row());
            let neighbours = network.sides().iter().flat_map(|side| side.edges.of(node));
            let others = neighbours.map(|&it| it as usize).filter(|&it| it != pair[1 - end]);
            let all =
                [node].into_iter().chain(others.take(SAMPLE)).filter(|it| self.nodes.contains(it));
            all.for_each(|near| self.points.add_row(near - self.nodes.start, 1.0, &mut sum));
            sum
        };
        let [a, b] = [0, 1].map(summed);
        2.0 * dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt().max(1e-100)
    }
}
