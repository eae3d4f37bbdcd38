//! Every family against the model written out pair by pair.

mod covariates;
mod sets;
mod waves;
mod weighted;

use std::f64::consts::TAU;
use std::sync::Arc;

use libm::lgamma;
use rand::Rng;

use super::*;
use crate::data::{Cells, Network, Relation};
use crate::infer::em::{Fit, Stopping};
use crate::limits::MANY_BLOCKS;
use crate::model::law::{Bernoulli, CorrectedBernoulli, Gaussian, Law, Poisson};
use crate::model::pairs::{Effects, Memberships, Statistics, TermEstimate};
use crate::model::prior::Counts;
use crate::numeric::{random_for, Table};
use crate::ranking::Among;
use crate::search::{all_split, merge_losses, padded, with_merge, Splitter};
use crate::testing::{assert_near, assert_tables_near, random_tau, Dense};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Bernoulli,
    Poisson,
    Gaussian,
}

const NODES: usize = 21;
const ROWS: usize = 9;

const ONE_SWEEP: Stopping = Stopping {
    max_iterations: 1,
    sweeps: 1,
    gain_per_node: 0.0,
    threshold: 0.0,
    rival: f64::NEG_INFINITY,
};

/// A network with its values written out, and a model of it with random memberships.
struct Case {
    law: Kind,
    network: Network,
    /// `None` where there is no observed pair.
    values: Vec<Vec<Option<f64>>>,
    effects: Option<Arc<Effects>>,
    shape: Shape,
    tau: Table,
}

/// Each law under each mask: directed, undirected and in two modes, with and without effects.
fn cases() -> Vec<Case> {
    let (mut cases, mut random) = (Vec::new(), random_for(1, 0));
    for dense in Dense::variety(NODES) {
        let modes = if dense.directed { &[0][..] } else { &[0, ROWS] };
        for (&rows, law) in modes.iter().flat_map(|rows| {
            [Kind::Bernoulli, Kind::Poisson, Kind::Gaussian].map(|law| (rows, law))
        }) {
            let sets: Shape = if rows > 0 { [rows, NODES - rows].into() } else { [NODES].into() };
            let is_pair = |i: usize, j: usize| i != j && (rows == 0 || (i < rows) != (j < rows));
            let value = |i: usize, j: usize, edge: bool| {
                let size = ((i * j + i + if dense.directed { 0 } else { j }) % 4) as f64;
                f64::from(edge) * [1.0, 1.0 + size, 0.7 * size - 1.0][law as usize]
            };
            let cell = |i: usize, j: usize| {
                dense.cells[i][j].filter(|_| is_pair(i, j)).map(|edge| value(i, j, edge))
            };
            let flat: Vec<f64> = (0..NODES * NODES)
                .map(|at| (at % NODES, at / NODES))
                .map(|(i, j)| cell(i, j).unwrap_or(if is_pair(i, j) { f64::NAN } else { 0.0 }))
                .collect();
            for corrected in [false, true] {
                let cells =
                    Cells::read(NODES, &flat, |j| j * NODES..(j + 1) * NODES, |_, at| at % NODES);
                let network = Network::from_cells(
                    dense.directed,
                    Cells { relation: Relation::across(sets.clone()), ..cells },
                    None,
                )
                .unwrap();
                let by_side = network
                    .sides()
                    .iter()
                    .map(|_| (0..NODES).map(|_| 0.3 + random.random::<f64>()).collect())
                    .collect();
                let shape: Shape = if rows > 0 { [7, 3].into() } else { [3].into() };
                let parts: Vec<Table> = shape
                    .sets()
                    .map(|set| random_tau(NODES, shape.count(set), &mut random))
                    .collect();
                let tau = Table::from_rows(NODES, shape.total(), |i, row| {
                    let set = sets.set_of(i);
                    row[shape.range(set)].copy_from_slice(parts[set].values(i));
                });
                cases.push(Case {
                    values: (0..NODES).map(|i| (0..NODES).map(|j| cell(i, j)).collect()).collect(),
                    effects: corrected.then(|| {
                        Arc::new(Effects { by_side, additive: law == Kind::Gaussian, tied: false })
                    }),
                    law,
                    network,
                    shape,
                    tau,
                });
            }
        }
    }
    cases
}

impl Case {
    fn hidden(&self) -> bool {
        self.law == Kind::Bernoulli && self.effects.is_some()
    }

    fn fit_with(&self, tau: Memberships) -> Fit<'_> {
        let binary = self.law == Kind::Bernoulli && !self.hidden();
        let (effects, nested) = (self.effects.clone(), !binary);
        let statistics = Statistics { effects, ..Statistics::new(&self.network, binary, nested) };
        let family: Box<dyn crate::infer::em::Term> = match self.law {
            Kind::Bernoulli if binary => Box::new(Bernoulli),
            Kind::Bernoulli => Box::new(CorrectedBernoulli::new(&statistics)),
            Kind::Poisson => Box::new(Poisson::new(&statistics)),
            Kind::Gaussian => Box::new(Gaussian::new(&statistics)),
        };
        Fit::new(statistics, tau, family, 0.0)
    }

    fn fit(&self) -> Fit<'_> {
        self.fit_with(self.memberships(self.tau.clone()))
    }

    fn memberships(&self, tau: Table) -> Memberships {
        Memberships::dense(self.shape.clone(), tau)
    }

    fn hard(&self) -> Memberships {
        Memberships::of_labels(self.shape.clone(), &self.tau.labels())
    }

    /// Every ordered pair that was observed, with its value.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..NODES * NODES)
            .filter_map(|at| Some((at / NODES, at % NODES, self.values[at / NODES][at % NODES]?)))
    }

    /// A pair's mean is its blocks' times the first, plus the second.
    fn scale_and_shift(&self, i: usize, j: usize) -> (f64, f64) {
        let Some(effects) = &self.effects else { return (1.0, 0.0) };
        let (from, to) = (effects.by_side[0][i], effects.by_side[self.network.opposite(0)][j]);
        if effects.additive {
            (1.0, from + to)
        } else {
            (from * to, 0.0)
        }
    }

    /// Over ordered pairs of two blocks: the values less their shifts, and the scales.
    fn sums(&self, a: usize, b: usize) -> (f64, f64) {
        self.pairs().fold((0.0, 0.0), |sums, (i, j, x)| {
            let weight = self.tau[(i, a)] * self.tau[(j, b)];
            let (scale, shift) = self.scale_and_shift(i, j);
            (sums.0 + weight * (x - shift), sums.1 + weight * scale)
        })
    }

    /// Before it has waiting times, the corrected Bernoulli model is the Poisson one.
    fn log_density(&self, (i, j, x): (usize, usize, f64), block_mean: f64, variance: f64) -> f64 {
        let (scale, shift) = self.scale_and_shift(i, j);
        let mean = block_mean * scale + shift;
        match self.law {
            Kind::Gaussian => -0.5 * ((x - mean).powi(2) / variance + (TAU * variance).ln()),
            Kind::Bernoulli if !self.hidden() => if x == 1.0 { mean } else { 1.0 - mean }.ln(),
            _ => x * mean.ln() - mean - lgamma(x + 1.0),
        }
    }

    /// The sum over pairs and their blocks of `term(pair, a, b)`, weighted by the memberships.
    fn expected(
        &self,
        tau: &Table,
        term: impl Fn((usize, usize, f64), usize, usize) -> f64,
    ) -> f64 {
        let mut total = 0.0;
        for (pair, cell) in
            self.pairs().flat_map(|pair| (0..tau.columns().pow(2)).map(move |cell| (pair, cell)))
        {
            let (a, b) = (cell / tau.columns(), cell % tau.columns());
            let weight = tau[(pair.0, a)] * tau[(pair.1, b)];
            total += if weight > 0.0 { weight * term(pair, a, b) } else { 0.0 };
        }
        self.network.pair_weight() * total
    }

    fn share(&self, tau: &Table, node: usize, block: usize) -> f64 {
        let mode = self.network.sets().range(self.network.sets().set_of(node));
        mode.clone().map(|i| tau[(i, block)]).sum::<f64>() / mode.len() as f64
    }

    /// The memberships after each node in turn has had its E-step.
    fn swept(&self, log_density: impl Fn((usize, usize, f64), usize, usize) -> f64) -> Table {
        let mut tau = self.tau.clone();
        for node in 0..NODES {
            let weight = |block: usize| {
                let mut sure = tau.clone();
                (0..tau.columns()).for_each(|a| sure[(node, a)] = f64::from(a == block));
                let own = |pair: (usize, usize, f64), a, b| {
                    if pair.0 == node || pair.1 == node {
                        log_density(pair, a, b)
                    } else {
                        0.0
                    }
                };
                let share = self.share(&self.tau, node, block);
                if share > 0.0 {
                    share * self.expected(&sure, own).exp()
                } else {
                    0.0
                }
            };
            let weights: Vec<f64> = (0..tau.columns()).map(weight).collect();
            (0..weights.len())
                .for_each(|a| tau[(node, a)] = weights[a] / weights.iter().sum::<f64>());
        }
        tau
    }

    fn of_labels(&self, tau: &Table) -> f64 {
        let cells = (0..NODES).flat_map(|i| (0..tau.columns()).map(move |a| (i, a)));
        cells
            .filter(|&cell| tau[cell] > 0.0)
            .map(|(i, a)| tau[(i, a)] * (self.share(tau, i, a) / tau[(i, a)]).ln())
            .sum()
    }
}

fn variance_of(fit: &Fit) -> f64 {
    fit.likelihood.terms[0].parameters().first().copied().unwrap_or(f64::NAN)
}

#[test]
fn the_m_step_the_bound_and_the_e_step_follow_the_dense_equations() {
    for case in cases() {
        let mut fit = case.fit();
        let (q, variance, tau) =
            (fit.maxima[0].connectivity.clone(), variance_of(&fit), case.tau.clone());
        for (a, b) in case.network.block_pairs(&case.shape) {
            let (total, pairs) = case.sums(a, b);
            assert_near(q[(a, b)], total / pairs, 1e-9);
        }
        if case.law == Kind::Gaussian {
            let square =
                |(i, j, x), a, b| f64::powi(x - q[(a, b)] - case.scale_and_shift(i, j).1, 2);
            assert_near(
                variance,
                case.expected(&tau, square) / case.network.observed_pairs(),
                1e-9,
            );
        }
        let log_density = |pair, a, b| case.log_density(pair, q[(a, b)], variance);
        assert_near(fit.bound, case.expected(&tau, log_density) + case.of_labels(&tau), 1e-7);

        let tau = case.swept(log_density);
        fit.run(&ONE_SWEEP);
        assert_tables_near(fit.state.tau(), &tau, 1e-6);
        // The sums were pushed move by move, and must equal those computed afresh.
        assert_near(fit.bound, case.fit_with(case.memberships(tau)).bound, 1e-5);
    }
}

/// The logarithm of the integral of exp(`log`) over an interval, by the midpoint rule.
fn log_integral(from: f64, to: f64, log: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / 4000.0;
    (0..4000).map(|k| log(from + (f64::from(k) + 0.5) * step).exp() * step).sum::<f64>().ln()
}

#[test]
fn the_evidence_integrates_each_block_mean_over_its_prior() {
    for case in cases().iter().filter(|case| !case.hidden()) {
        let fit = case.fit();
        let (variance, count) = (variance_of(&fit), case.pairs().count() as f64);
        let [mean, square] =
            [1, 2].map(|power| case.pairs().map(|pair| pair.2.powi(power)).sum::<f64>() / count);
        // Node effects that were not fitted can leave more variance than the values have.
        let explained = (square - mean * mean - variance).max(0.0);
        let (width, (evidence, tree)) = (explained + variance / 4.0, fit.evidence_and_tree());
        let mut expected = fit.bound
            - 0.5 * f64::from(case.law == Kind::Gaussian) * case.network.observed_pairs().ln();
        for (a, b) in case.network.block_pairs(&case.shape) {
            let share = if a == b { case.network.pair_weight() } else { 1.0 };
            let (total, pairs) = (share * case.sums(a, b).0, share * case.sums(a, b).1);
            let log = |q: f64| match case.law {
                Kind::Bernoulli => total * q.ln() + (pairs - total) * (1.0 - q).ln(),
                Kind::Poisson => total * q.ln() - pairs * q,
                Kind::Gaussian => (total * q - 0.5 * pairs * q * q) / variance,
            };
            let normal =
                |x: f64, variance: f64| (-0.5 * x * x / variance).exp() / (TAU * variance).sqrt();
            let relative = |q: f64| log(q) - log(total / pairs);
            // Under Jeffreys' prior the mean is the squared sine of a uniform angle.
            expected += match case.law {
                Kind::Bernoulli => {
                    log_integral(0.0, TAU / 4.0, |x| relative(x.sin().powi(2)) - (TAU / 4.0).ln())
                }
                // Counts given their total, which has the nested prior.
                Kind::Poisson => total + lgamma(total + 1.0) - total * total.ln(),
                Kind::Gaussian => {
                    log_integral(-12.0, 12.0, |q| relative(q) + normal(q - mean, width).ln())
                }
            };
        }
        for set in case.shape.sets() {
            let sizes = &fit.state.sizes()[case.shape.range(set)];
            let (nodes, prior) = (sizes.iter().sum::<f64>(), 0.5 * sizes.len() as f64);
            let each = sizes
                .iter()
                .map(|size| lgamma(size + 0.5) - lgamma(0.5) - size * (size / nodes).ln());
            expected += each.sum::<f64>() + lgamma(prior) - lgamma(nodes + prior);
        }
        if case.law == Kind::Poisson {
            let [totals, pairs] = [0, 1].map(|statistic| {
                Table::from_fn(fit.blocks(), fit.blocks(), |a, b| {
                    let sums = case.sums(a, b);
                    let share = if a == b { case.network.pair_weight() } else { 1.0 };
                    share * [sums.0, sums.1][statistic]
                })
            });
            let modes = case.shape.owners();
            expected += tree.log_prior(&Counts::new(totals, pairs, modes, case.network.directed()));
        }
        // Each cell's factorial is within 0.003 of the exact one.
        assert_near(evidence, expected, if case.law == Kind::Poisson { 0.06 } else { 2e-3 });
    }
}

#[test]
fn waiting_times_bring_the_bound_up_to_the_likelihood_of_the_edges() {
    for case in cases().iter().filter(|case| case.hidden()) {
        let labels: Vec<usize> =
            (0..NODES).map(|i| i % 2 + 2 * case.network.sets().set_of(i)).collect();
        let mut fit = case.fit_with(Memberships::of_labels(case.shape.map(|_, _| 2), &labels));
        let tau = fit.state.tau().clone();
        for _ in 0..200 {
            let next = fit.refitted(vec![fit
                .state
                .statistics()
                .with_waiting(&fit.estimate(0), fit.state.memberships())]);
            assert!(next.bound > fit.bound - 1e-8);
            fit = next;
        }
        let likelihood = |nudge: f64| {
            let log_chance = |(i, j, x), a, b| {
                let rate =
                    nudge * fit.maxima[0].connectivity[(a, b)] * case.scale_and_shift(i, j).0;
                if x == 1.0 {
                    f64::ln(1.0 - (-rate).exp())
                } else {
                    -rate
                }
            };
            case.expected(&tau, log_chance) + case.of_labels(&tau)
        };
        assert_near(fit.bound, likelihood(1.0), 1e-3);
        assert!(likelihood(0.99).max(likelihood(1.01)) < likelihood(1.0));
    }
}

#[test]
fn merges_and_splits_are_scored_by_the_change_in_the_bound() {
    // The Gaussian variance is held still by the scores, so they are exact only for the other laws.
    for case in cases().iter().filter(|case| case.law != Kind::Gaussian) {
        let fit = case.fit_with(case.hard());
        let found = merge_losses(&fit.state, &fit.likelihood.laws());
        assert_eq!(found.len(), if case.network.is_two_mode() { 24 } else { 3 });
        for (loss, pair) in found {
            assert_near(
                loss,
                fit.bound - case.fit_with(with_merge(&case.hard(), pair)).bound,
                1e-6,
            );
        }
        if case.network.missing_pairs() == 0.0 || case.network.is_two_mode() {
            let splitter = Splitter::of_state(&fit.state, fit.likelihood.laws());
            for split in splitter
                .splits((0..fit.blocks()).collect(), f64::NEG_INFINITY, &mut random_for(1, 0))
                .chunks(1)
            {
                assert_near(
                    split[0].gain,
                    case.fit_with(all_split(&case.hard(), split)).bound - fit.bound,
                    1e-6,
                );
            }
        }
    }
}

#[test]
fn means_and_their_ranking_equal_those_of_every_pair() {
    for case in cases() {
        let rates = case.fit().maxima[0].connectivity.clone();
        let means =
            if case.hidden() { rates.map(|rate| 1.0 - (-rate).exp()) } else { rates.clone() };
        let family =
            Family::named(["bernoulli", "poisson", "gaussian"][case.law as usize]).unwrap();
        let pairs =
            TermEstimate { means, effects: case.effects.clone(), slopes: None, shared: vec![1.0] };
        let model = BlockModel {
            blocks: Blocks { family, shape: case.shape.clone(), pairs, sizes: None, samples: None },
            tau: case.memberships(case.tau.clone()),
        };
        let mean = |i: usize, j: usize| {
            let cells = (0..rates.rows()).flat_map(|a| (0..rates.rows()).map(move |b| (a, b)));
            let of_blocks: f64 =
                cells.map(|(a, b)| case.tau[(i, a)] * case.tau[(j, b)] * rates[(a, b)]).sum();
            let (scale, shift) = case.scale_and_shift(i, j);
            if case.hidden() {
                1.0 - (-scale * of_blocks).exp()
            } else {
                scale * of_blocks + shift
            }
        };
        assert_near(model.predict(Quantity::Mean, 1, |_| (2, 15))[0], mean(2, 15), 1e-9);
        let pairs =
            (0..NODES).flat_map(|i| (0..case.network.partner_limit(i)).map(move |j| (i, j)));
        let unlinked = pairs.filter(|&(i, j)| {
            case.network.is_pair(i, j) && case.values[i][j].unwrap_or(0.0) == 0.0
        });
        let mut all: Vec<f64> = unlinked.map(|(i, j)| mean(i, j)).collect();
        all.sort_by(|a, b| b.total_cmp(a));
        let top = model.top(&case.network, Among::Unlinked, 12);
        assert_eq!(top.len(), 12);
        top.iter().zip(all).for_each(|(link, mean)| assert_near(link.probability, mean, 1e-9));
    }
}

#[test]
fn listed_memberships_give_the_fit_that_a_table_does() {
    for case in cases().iter().filter(|case| case.law != Kind::Bernoulli || case.hidden()) {
        let mut few = case.fit();
        let mut many = case.fit_with(padded(
            few.state.memberships(),
            &case.shape.map(|_, count| count + MANY_BLOCKS),
        ));
        assert!(many.state.memberships().table().is_none());
        assert_near(many.bound, few.bound, 1e-8);
        for fit in [&mut few, &mut many] {
            fit.run(&ONE_SWEEP);
        }
        assert_near(many.bound, few.bound, 1e-6);
    }
}
