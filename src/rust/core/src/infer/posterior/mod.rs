//! What chains of labels say of a finished fit: draws from the posterior, and memberships.

mod raking;
mod start;
#[cfg(test)]
mod tests;

use rand::Rng;

use crate::data::Shape;
use crate::infer::em::State;
use crate::infer::hard::small_components;
use crate::limits::{LARGE, SIDE_WORK};
use crate::model::pairs::Memberships;
use crate::model::{Estimate, Model, Settings};
use crate::numeric::{argmax, random_for, Table, LANES};
use crate::parallel;
use crate::score::matching;
use crate::task;
use raking::rake;
pub(crate) use raking::RAKING_STEPS;
use start::Start;

/// Labels are in doubt from this entropy for each node. EM then misplaces about one node in 300.
const UNCERTAIN: f64 = 0.005;

/// Beyond this many sweeps, memberships hardly change.
const MOST_SWEEPS: f64 = 400.0;

/// Memberships come from this many chains, each in this many runs after one that is dropped.
const CHAINS: usize = 2;
const RUNS: usize = 5;

/// The way from a chain's memberships back to the fit's is taken in this many steps.
const STEPS_BACK: usize = 20;

/// The optima of a real network differ by up to this share of their gain over one block. A search that
/// ends further below the best has failed, unless that is by too little to tell.
const LOST_SHARE: f64 = 0.05;
const LEAST_LOSS: f64 = 10.0;

pub fn is_uncertain(tau: &Memberships) -> bool {
    tau.entropies().iter().sum::<f64>() > UNCERTAIN * tau.nodes() as f64
}

fn affordable_sweeps(model: &Model, shape: &Shape) -> f64 {
    let (blocks, sides) = (shape.total(), model.network.sides());
    // EM reads the mask once for each lane of blocks, and a chain only once.
    let mask: usize = sides.iter().map(|side| side.listed.entries()).sum();
    SIDE_WORK
        / (model.statistics().sweep_work(blocks) - (mask * (blocks.div_ceil(LANES) - 1)) as f64)
}

/// Gives the fit the memberships that chains find, unless that is needless or would take too long. Its means
/// change with them.
///
/// EM is too sure of a node that has drawn its partners and the means towards its own block.
pub fn calibrate(model: &Model, fit: &mut Estimate, seed: u64) {
    let sweeps = affordable_sweeps(model, fit.shape()).min(MOST_SWEEPS) / CHAINS as f64;
    // A chain too short to mix gains nearly all in its first sweep, which leaves each node out of the means.
    let runs = if sweeps > RUNS as f64 + 1.0 { RUNS } else { usize::from(sweeps >= 1.0) };
    // The fit's own memberships count for this many sweeps. Belief propagation errs less as the network
    // grows: at 100 nodes it expects half of the mistakes that it makes, and at 1,000 nearly all.
    let worth = if fit.propagated { (fit.tau.nodes() as f64 / 50.0).powi(2) } else { 2.0 };
    // EM is sure of a small component's block even where another would do as well.
    let may_err = || is_uncertain(&fit.tau) || !small_components(model).is_empty();
    if runs == 0 || worth > CHAINS as f64 * sweeps || !may_err() {
        return;
    }
    let (length, start) = (1.max(sweeps as usize / (RUNS + 1)), Start::new(model, fit));
    let share = 1.0 / (worth + (CHAINS * runs * length) as f64);
    let of_chain = |index: usize| {
        let (mut chain, random) = (start.chain(), &mut random_for(seed, index));
        chain.warm_up(length * usize::from(runs > 1), random);
        let mut sums = Table::zeros(fit.tau.nodes(), fit.tau.blocks());
        for _ in 0..runs {
            let run = chain.summed_chances(length, random);
            // The blocks of a small network can swap their numbers.
            let order =
                matching(&start.labels, &run.labels(), fit.shape(), model.likelihood.known());
            sums.add(&shared_with_lost(run.reordered(&order), &start.labels));
        }
        sums
    };
    let earlier = fit.tau.to_table();
    let mut tau = earlier.zip(&earlier, |own, _| own * worth);
    parallel::map(0..CHAINS, of_chain).iter().for_each(|sums| tau.add(sums));
    let tau = with_same_blocks(tau.zip(&tau, |sum, _| sum * share), &earlier);
    fit.tau = Memberships::dense(fit.shape().clone(), tau);
    let state = State::of_terms(start.model.terms, fit.tau.clone());
    let laws = model.likelihood.laws();
    for ((term, tally), law) in fit.terms.iter_mut().zip(state.tallies()).zip(laws) {
        rake(&mut term.means, tally, law.nature().counts_events);
    }
}

/// Where a run has joined one of the fit's blocks to another, it cannot say which of the two a node is
/// in. Their chances are then shared out by their sizes in the fit.
fn shared_with_lost(run: Table, homes: &[usize]) -> Table {
    let (blocks, mut went) = (run.columns(), Table::zeros(run.columns(), run.columns()));
    homes.iter().zip(run.labels()).for_each(|(&home, label)| went[(home, label)] += 1.0);
    let size = |block: usize| went.values(block).iter().sum::<f64>();
    let is_lost = |own: usize| size(own) > 0.0 && (0..blocks).all(|it| went[(it, own)] == 0.0);
    if !(0..blocks).any(is_lost) {
        return run;
    }
    let host = |block: usize| if is_lost(block) { argmax(went.values(block)) } else { block };
    let (hosts, mut sizes) = (Vec::from_iter((0..blocks).map(host)), vec![0.0; blocks]);
    (0..blocks).for_each(|block| sizes[hosts[block]] += size(block).max(1.0));
    let shares = Vec::from_iter((0..blocks).map(|it| size(it).max(1.0) / sizes[hosts[it]]));
    run.product(&Table::from_fn(blocks, blocks, |a, b| f64::from(hosts[a] == hosts[b]) * shares[b]))
}

/// Where a block would be no node's likeliest any more, its nodes go back towards their `earlier`
/// memberships, but only until it is their likeliest.
fn with_same_blocks(mut tau: Table, earlier: &Table) -> Table {
    let homes = earlier.labels();
    loop {
        let mut used = vec![false; tau.columns()];
        tau.labels().into_iter().for_each(|label| used[label] = true);
        if homes.iter().all(|&home| used[home]) {
            return tau;
        }
        for node in (0..homes.len()).filter(|&node| !used[homes[node]]) {
            let drawn = tau.row(node).to_vec();
            for share in (0..STEPS_BACK).rev().map(|step| step as f64 / STEPS_BACK as f64) {
                let row = tau.row_mut(node).iter_mut().zip(&drawn).zip(earlier.row(node));
                row.for_each(|((own, &new), &old)| *own = old + (new - old) * share);
                if argmax(tau.values(node)) == homes[node] {
                    break;
                }
            }
        }
    }
}

/// Draws of the labels to be made.
pub struct Draws {
    /// The memberships whose blocks they are to agree with.
    pub tau: Memberships,
    pub count: usize,
    /// The first starts from those memberships, and each other from a search of its own.
    pub chains: usize,
    pub seed: u64,
}

impl Draws {
    /// `found` gives a chain's fit from its number, and from the settings of its search.
    pub(crate) fn labels(
        &self,
        model: &Model,
        found: impl Fn(usize, &Settings) -> Estimate + Sync,
    ) -> Vec<Vec<usize>> {
        let (nodes, chains) = (self.tau.nodes(), self.chains.min(self.count));
        let _held = task::Held::new(16.0 * nodes as f64 * self.count as f64);
        task::plan(chains);
        let of_search = |index: usize| {
            let seed = random_for(!self.seed, index).random();
            let fit = found(index, &Settings { seed, restarts: Some(1), ..Settings::default() });
            task::advance(1);
            (fit.evidence, Start::new(model, &fit))
        };
        let mut starts = parallel::map_if(nodes < LARGE, 0..chains, of_search);
        let best = starts.iter().map(|start| start.0).fold(f64::MIN, f64::max);
        let floor = model.one_block().evidence();
        starts.retain(|start| start.0 >= best - (LOST_SHARE * (best - floor)).max(LEAST_LOSS));
        // Small networks take more sweeps to forget a draw, and can afford them.
        let spacing = (affordable_sweeps(model, &self.tau.shape).sqrt() / 3.0).max(2.0) as usize;
        let reference = self.tau.labels();
        let of_chain = |index: usize| {
            let (mut chain, random) = (starts[index].1.chain(), &mut random_for(self.seed, index));
            chain.warm_up(5 * spacing, random);
            let draw = |_| {
                (0..spacing).for_each(|_| chain.sweep(random, None));
                let numbers = matching(
                    &chain.labels(),
                    &reference,
                    &self.tau.shape,
                    model.likelihood.known(),
                );
                chain.labels().into_iter().map(|label| numbers[label]).collect()
            };
            (index..self.count).step_by(starts.len()).map(draw).collect::<Vec<_>>().into_iter()
        };
        // The chains take turns, so that the first few draws show them all.
        let mut chains = parallel::map(0..starts.len(), of_chain);
        (0..self.count).filter_map(|draw| chains[draw % starts.len()].next()).collect()
    }
}
