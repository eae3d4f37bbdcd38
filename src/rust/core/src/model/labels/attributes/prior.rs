//! A multinomial regression of each node's block on its attributes.
//!
//! The attributes are taken as given, and are not explained. So clusters among them gain nothing unless
//! the pairs bear them out. Each component's weights have a normal prior whose precision is learnt,
//! and which all but removes a useless component (MacKay 1992, Neural Computation 4, 415).

use std::ops::{Add, Mul, Range, Sub};
use std::sync::Arc;

use super::Attributes;
use crate::data::Network;
use crate::infer::em::{softmax, LabelPrior, State};
use crate::model::labels::proportions::scores_by_set;

use crate::numeric::{dot, Lane, Table};

/// The most steps of conjugate gradients in one M-step. The next M-step goes on from there.
const MOST_STEPS: usize = 8;

/// A step must promise this much for each node.
const LEAST_GAIN: f64 = 1e-5;

/// The range of the weights' prior precision. Components have variance 1.
const RIDGES: [f64; 2] = [0.02, 1e12];
const FIRST_RIDGE: f64 = 1.0;

/// What a component in full use costs for having had its precision learnt.
const COST_OF_A_RIDGE: f64 = 1.0;

/// The regression of one set.
#[derive(Clone)]
struct Multinomial {
    /// A row for each of the set's nodes, with its components and then 1; and the squares of those.
    design: Arc<[Table; 2]>,
    nodes: Range<usize>,
    set: usize,
    /// The set's blocks, and each node's log-chances of them before its attributes.
    blocks: Range<usize>,
    offsets: Arc<Table>,
    /// A row for each component and a last one for the intercept, with a column for each block.
    weights: Table,
    /// For each row.
    ridges: Vec<f64>,
    /// What the log-likelihood of the memberships gains over the blocks' proportions, less the cost of
    /// the weights.
    value: f64,
}

/// The log-likelihood at some weights, without their prior.
struct Quadratic {
    value: f64,
    gradient: Table,
    /// The diagonal of the information.
    curvature: Table,
}

impl Multinomial {
    /// `tau` has the memberships of the set's nodes.
    fn expand(&self, tau: &Table, weights: &Table) -> Quadratic {
        let (mut scores, mut chances) = (self.design[0].product(weights), tau.clone());
        scores.add(&self.offsets);
        chances.update_rows(
            #[inline(always)]
            |node, row| _ = softmax(scores.row(node), -300.0, row),
        );
        let offsets = dot(tau.lanes(), self.offsets.lanes());
        Quadratic {
            value: tau.zip(&chances, |own, chance| own * chance.ln()).sum() - offsets,
            gradient: self.design[0].cross_product(&tau.zip(&chances, Lane::sub)),
            curvature: self.design[1].cross_product(&chances.zip(&chances, |it, _| it - it * it)),
        }
    }

    fn penalty(&self, weights: &Table) -> f64 {
        let of_row = |(at, ridge): (usize, &f64)| ridge * dot(weights.row(at), weights.row(at));
        0.5 * self.ridges.iter().enumerate().map(of_row).sum::<f64>()
    }

    /// Conjugate gradients, scaled by the diagonal of the information.
    fn climb(&mut self, tau: &Table, mut here: Quadratic, precision: f64) -> Quadratic {
        let (rows, blocks) = (self.weights.rows(), self.weights.columns());
        let (mut direction, mut last) = (Table::zeros(rows, blocks), None::<(Table, f64)>);
        let ridges = Table::from_fn(rows, blocks, |at, _| self.ridges[at]);
        for _ in 0..MOST_STEPS {
            let gradient = here.gradient.zip(&ridges.zip(&self.weights, Lane::mul), Lane::sub);
            let information = here.curvature.zip(&ridges, Lane::add);
            let scaled = gradient.zip(&information, |slope, it| slope / it.at_least(1e-300));
            let promise = dot(gradient.lanes(), scaled.lanes());
            if promise < precision {
                break;
            }
            let kept = last.map_or(0.0, |(old, promised)| {
                ((promise - dot(old.lanes(), scaled.lanes())) / promised).max(0.0)
            });
            direction = scaled.zip(&direction, |new, old| new + old * kept);
            if dot(gradient.lanes(), direction.lanes()) <= 0.0 {
                direction = scaled;
            }
            let slope = dot(gradient.lanes(), direction.lanes());
            let now = here.value - self.penalty(&self.weights);
            let mut length = 0.5;
            // A step that falls is cut to the top of the parabola through what is known.
            let better = (0..6).find_map(|_| {
                let weights = self.weights.zip(&direction, |weight, it| weight + it * length);
                let there = self.expand(tau, &weights);
                let gain = there.value - self.penalty(&weights) - now;
                let top = 0.5 * slope * length * length / (slope * length - gain).max(1e-300);
                length = top.clamp(0.1 * length, 0.5 * length);
                (gain > 0.0).then_some((weights, there))
            });
            let Some(better) = better else { break };
            ((self.weights, here), last) = (better, Some((gradient, promise)));
        }
        here
    }

    /// A number added to a row's weights changes nothing. So only this share of them is free, and each has that
    /// much more information.
    fn free_share(&self) -> f64 {
        1.0 - 1.0 / self.blocks.len().max(2) as f64
    }

    /// MacKay's fixed point, as if each weight were alone.
    fn learn_ridges(&mut self, here: &Quadratic) {
        let (free, count) = (self.free_share(), self.ridges.len() - 1);
        for (at, ridge) in self.ridges[..count].iter_mut().enumerate() {
            let curvatures = &here.curvature.values(at)[self.blocks.clone()];
            let most = RIDGES[1].min(1e3 * curvatures.iter().sum::<f64>() + FIRST_RIDGE);
            for _ in 0..20 {
                let (mut used, mut squares) = (0.0, 1e-300);
                for (block, own) in self.blocks.clone().zip(curvatures.iter().map(|it| it / free)) {
                    let score = here.gradient[(at, block)] + own * self.weights[(at, block)];
                    used += free * own / (own + *ridge);
                    squares += (score / (own + *ridge)).powi(2);
                }
                *ridge = (used / squares).clamp(RIDGES[0], most);
            }
        }
    }

    /// Laplace's approximation to the log-likelihood with the weights integrated out.
    fn evidence(&self, here: &Quadratic) -> f64 {
        let (free, blocks) = (self.free_share(), self.blocks.len() as f64);
        let cells =
            (0..self.ridges.len() - 1).flat_map(|at| self.blocks.clone().map(move |it| (at, it)));
        let ratios = cells.map(|cell| here.curvature[cell] / (free * self.ridges[cell.0]));
        let cost = |it: f64| 0.5 * free * it.ln_1p() + COST_OF_A_RIDGE * it / ((1.0 + it) * blocks);
        here.value - self.penalty(&self.weights) - ratios.map(cost).sum::<f64>()
    }

    fn maximise(&mut self, state: &State, earlier: &[Box<dyn LabelPrior>], precision: f64) {
        let (tau, shares) = (&state.memberships().rows(self.nodes.clone()), state.proportions());
        let by_set = scores_by_set(state.shape(), |block| shares[block].max(1e-300).ln());
        let mut offsets = Table::zeros(tau.rows(), tau.columns());
        offsets.update_rows(|at, row| {
            row.copy_from_slice(&by_set[self.set]);
            // The regression must explain the known labels, and not take them for granted.
            let earlier = earlier.iter().filter(|prior| prior.known().is_none());
            earlier.for_each(|prior| prior.add_scores(self.nodes.start + at, row));
        });
        (self.blocks, self.offsets) = (state.shape().range(self.set), offsets.into());
        // The weights may have been fitted to other blocks.
        let known =
            (self.weights.columns() == tau.columns()).then(|| self.expand(tau, &self.weights));
        let here = known.filter(|it| it.value >= 0.0).unwrap_or_else(|| {
            self.weights = Table::zeros(self.ridges.len(), tau.columns());
            self.ridges.fill(FIRST_RIDGE);
            self.climb(tau, self.expand(tau, &self.weights), precision)
        });
        self.value = self.evidence(&here);
        let mut trial = self.clone();
        trial.learn_ridges(&here);
        let there = trial.climb(tau, here, precision);
        trial.value = trial.evidence(&there);
        // Ridges that are learnt one at a time can overshoot together.
        if trial.value >= self.value {
            *self = trial;
        }
    }
}

#[derive(Clone)]
pub struct BlockPrior(Vec<Multinomial>);

impl BlockPrior {
    pub fn new(network: &Network, attributes: &Attributes) -> BlockPrior {
        let of_set = |set: usize| {
            let (traits, nodes) = (attributes.get(set)?.clone()?, network.sets().range(set));
            let ridges = vec![FIRST_RIDGE; traits.components.columns() + 1];
            let value = |node, at| traits.components.values(node).get(at).copied().unwrap_or(1.0);
            let values = Table::from_fn(nodes.len(), ridges.len(), value);
            let design = Arc::new([values.clone(), values.zip(&values, Lane::mul)]);
            let (blocks, offsets, weights) = (0..0, Table::zeros(0, 0).into(), Table::zeros(0, 0));
            Some(Multinomial { design, nodes, set, blocks, offsets, weights, ridges, value: 0.0 })
        };
        BlockPrior(network.sets().sets().filter_map(of_set).collect())
    }
}

impl LabelPrior for BlockPrior {
    fn maximise(&mut self, state: &State, earlier: &[Box<dyn LabelPrior>], precision: f64) {
        let precision = precision.max(LEAST_GAIN * state.network.nodes().max(1000) as f64);
        self.0.iter_mut().for_each(|it| it.maximise(state, earlier, precision));
    }

    fn of_attributes(&self) -> Option<f64> {
        Some(self.value())
    }

    fn value(&self) -> f64 {
        self.0.iter().map(|it| it.value).sum()
    }

    fn add_scores(&self, node: usize, scores: &mut [Lane]) {
        for own in self.0.iter().filter(|it| it.nodes.contains(&node)) {
            own.weights.add_weighted_rows(own.design[0].row(node - own.nodes.start), scores);
        }
    }

    fn copied(&self) -> Box<dyn LabelPrior> {
        Box::new(self.clone())
    }
}
