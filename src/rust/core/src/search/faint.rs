//! The search for blocks that are too faint for mean-field EM, by belief propagation.

use crate::data::{Network, Shape};
use crate::infer::em::{meets_threshold, Fit, State, Step, UNSETTLED};
use crate::limits::{LARGE, MANY_BLOCKS};
use crate::model::pairs::Memberships;
use crate::model::{most_evident, Estimate, Model, Settings};
use crate::numeric::{random_for, Random, LANES};
use crate::search::start::{bethe_embedding, Embedding};
use crate::task;

/// Belief propagation is exact on a tree. It is trusted on networks that are sparse, and close
/// at most this share of their short walks beyond twice their density.
const MOST_DENSITY: f64 = 0.1;
const MOST_CLOSURE: f64 = 0.02;

/// It treats only the first count of each edge well, so the mean count must be under this.
const MOST_MEAN_COUNT: f64 = 1.5;

/// Memberships are unsure from this entropy for each node. Mean-field EM is overconfident,
/// so this is low.
const UNSURE: f64 = 0.02;

/// Sweeps for each iteration of EM that the user allows.
const SWEEPS: usize = 6;

pub fn suits_propagation(model: &Model) -> bool {
    let network = model.network;
    network.density() <= MOST_DENSITY
        && (model.counting_terms() == [0]
            || network.relation.waves.is_some() && model.counts_events())
        && model.statistics().sum_over_edges(|value| value) < MOST_MEAN_COUNT * network.edges()
        && network.closure() <= MOST_CLOSURE + 2.0 * network.density()
}

impl Estimate {
    /// Whether it has found nothing, or less than it was asked for, or is unsure of its labels.
    pub fn may_miss_blocks(&self, network: &Network) -> bool {
        self.shape().most() == 1
            || self.tau.is_degenerate()
            || self.entropy > UNSURE * network.nodes() as f64
    }
}

pub struct Faint<'a> {
    model: &'a Model<'a>,
    settings: &'a Settings,
    /// The fit of one block. Its effects serve for any blocks, and so does their charge.
    one_block: (Fit<'a>, f64),
    /// If there are any, the first gives starts in place of the Bethe Hessian.
    hints: &'a [Embedding],
    random: Random,
}

impl<'a> Faint<'a> {
    pub fn new(model: &'a Model<'a>, hints: &'a [Embedding], settings: &'a Settings) -> Faint<'a> {
        let fit = model.one_block();
        // With no effects, only the slopes could change, and those stay as they are here.
        let completed = model.statistics().effects.as_ref().and_then(|_| model.completed(&fit));
        let one_block = completed.map_or((fit, 0.0), |fit| {
            let penalty = model.penalty(&fit);
            (fit, penalty)
        });
        Faint { model, settings, one_block, hints, random: random_for(settings.seed, 0) }
    }

    /// Replaces each of these fits by a better one of the same shape, where it finds one.
    pub fn improve(mut self, fits: &mut Vec<Estimate>) {
        let mut shapes: Vec<Shape> = fits.iter().map(|fit| fit.shape().clone()).collect();
        shapes.retain(|shape| shape.total() <= MANY_BLOCKS && shape.most() > 1);
        let Some(most) = shapes.iter().map(Shape::most).max() else { return };
        let (embedding, _) = self.embedding(most.next_multiple_of(LANES));
        shapes.iter().for_each(|shape| self.try_shape(shape, &embedding, f64::NEG_INFINITY, fits));
    }

    /// Adds fits near the number of blocks that the Bethe Hessian counts, and near the best so far.
    pub fn search(mut self, most: usize, fits: &mut Vec<Estimate>) {
        let network = self.model.network;
        let most = most.min(MANY_BLOCKS / self.model.network.sets().sets().end);
        let start = fits[most_evident(fits)].shape().clone();
        if start.most() > most {
            return;
        }
        let mut rank = LANES;
        let (embedding, axes) = loop {
            let (embedding, axes) = self.embedding(rank);
            if (axes + 1) * start.sets().end < rank || rank > most {
                break (embedding, axes);
            }
            rank *= 2;
        };
        if axes < start.most() && !fits[most_evident(fits)].may_miss_blocks(network) {
            return;
        }
        let stepped =
            |shape: &Shape, by: isize| shape.map(|_, count| count.saturating_add_signed(by));
        let mut next = vec![start.map(|_, _| axes + 1), start.clone()];
        // Attributes can show blocks that the Hessian does not count.
        next.extend(self.hints.first().map(|_| stepped(&start, 1)));
        let (mut tried, limit) = (vec![start.at_most(1)], network.sets().at_most(most));
        loop {
            let before = tried.len();
            for shape in next {
                if !tried.contains(&shape)
                    && shape.sets().all(|set| (1..=limit.count(set)).contains(&shape.count(set)))
                {
                    self.try_shape(&shape, &embedding, fits[most_evident(fits)].evidence, fits);
                    tried.push(shape);
                }
            }
            // Where the Hessian counts EM's blocks on so many nodes, there are no others.
            if tried.len() == before || network.nodes() >= LARGE && axes + 1 == start.most() {
                return;
            }
            next = [1, -1].map(|by| stepped(fits[most_evident(fits)].shape(), by)).into();
        }
    }

    fn embedding(&self, rank: usize) -> (Embedding, usize) {
        if self.model.network.relation.waves.is_none() {
            return bethe_embedding(self.model.statistics(), rank, self.settings.seed);
        }
        // The Hessian would count each wave's blocks anew.
        let found = Embedding::new(
            self.model,
            &self.model.counting_terms(),
            rank.min(self.model.network.nodes()),
            self.settings.seed,
        );
        let axes = if found.is_clear() { found.suggested_blocks() - 1 } else { 1 };
        (found, axes)
    }

    /// Starts from the embedding, and from the fit of this shape if it has blocks to start from. A run
    /// is cut short if its evidence will not reach `rival`.
    fn try_shape(
        &mut self,
        shape: &Shape,
        embedding: &Embedding,
        rival: f64,
        fits: &mut Vec<Estimate>,
    ) {
        let position = fits.iter().position(|fit| fit.shape() == shape);
        let own = position.map(|at| &fits[at].tau).filter(|tau| !tau.is_degenerate()).cloned();
        let of_waves = self.model.network.relation.waves.is_some();
        let start =
            self.hints.first().unwrap_or(embedding).cluster(shape, of_waves, &mut self.random);
        // A start for waves is constant in time, which understates its contrast. Even its sign may be noise.
        let found = match of_waves {
            true => {
                // The first blocks take long to emerge, so no rival cuts them short.
                let rival =
                    if fits[most_evident(fits)].shape().most() == 1 { f64::MIN } else { rival };
                [1.0, -1.0].into_iter().find_map(|sign| self.run(start.clone(), Some(sign), rival))
            }
            false => self.run(start, None, rival),
        };
        let found = found
            .into_iter()
            .chain(own.and_then(|tau| self.run(tau, None, rival)))
            .max_by(|a, b| a.bound.total_cmp(&b.bound));
        match (found, position) {
            (Some(found), None) => fits.push(found),
            (Some(found), Some(at)) if found.bound > fits[at].bound => fits[at] = found,
            _ => {}
        }
    }

    /// With a `sign`, the start is first sharpened.
    pub fn run(&self, tau: Memberships, sign: Option<f64>, rival: f64) -> Option<Estimate> {
        let (one_block, penalty) = &self.one_block;
        let state = State::of_terms(one_block.state.terms(), one_block.likelihood.allowed(tau));
        let mut fit = Fit::from_state(state, one_block.likelihood.restarted(), 0.0);

        task::plan(usize::from(self.settings.reports_progress));
        let needed = rival + (fit.bound - fit.evidence()) + penalty;
        sign.into_iter().for_each(|sign| fit.sharpen(sign));
        let trace = fit.propagate(SWEEPS * self.settings.max_iterations, needed);
        task::advance(usize::from(self.settings.reports_progress));
        // In noise each parameter gains about ½, and the labels mean nothing.
        let by_chance = 0.5
            * (fit.state.network.block_pairs(fit.shape()).count() * fit.maxima.len() + fit.blocks())
                as f64;
        // Messages that still swing give a value that means nothing.
        let settled = |trace: &Vec<Step>| meets_threshold(trace, UNSETTLED);
        let trace =
            trace.filter(|trace| settled(trace) && fit.bound > one_block.bound + by_chance)?;

        Some(Estimate { propagated: true, ..Estimate::new(&fit, trace, *penalty, true) })
    }
}
