use rand::Rng;

use super::*;
use crate::data::Network;
use crate::model::design::{BlockDyad, BlockNode, Degree, DoubleStandard};
use crate::model::law::Bernoulli;
use crate::model::logistic::Logistic;
use crate::model::pairs::{Covariates, PairColumn};
use crate::numeric::{logit, random_for, sigmoid};
use crate::testing::{assert_near, assert_tables_near, proportions, random_tau, Dense};

const NODES: usize = 24;

const THOROUGH: Stopping = Stopping {
    max_iterations: 25,
    sweeps: 2,
    gain_per_node: 1e-9,
    threshold: 1e-6,
    rival: f64::NEG_INFINITY,
};

fn start(network: &Network, blocks: usize, likelihood: Box<dyn Term>) -> Fit<'_> {
    Fit::new(network, random_tau(NODES, blocks, &mut random_for(1, blocks)), likelihood, 1e-9)
}

/// Two covariates, as column-major matrices.
fn covariate_values(directed: bool) -> Vec<f64> {
    let mut random = random_for(5, 0);
    let draws: Vec<f64> = (0..2 * NODES * NODES).map(|_| 2.0 * random.random::<f64>()).collect();
    let value = |m: usize, i: usize, j: usize| {
        draws
            [m * NODES * NODES + if directed { i + NODES * j } else { i.min(j) + NODES * i.max(j) }]
    };
    (0..draws.len())
        .map(|cell| value(cell / (NODES * NODES), cell % NODES, cell / NODES % NODES))
        .collect()
}

fn logistic(network: &Network) -> Box<dyn Term> {
    let values = covariate_values(network.directed());
    let columns =
        values.chunks(NODES * NODES).map(|it| PairColumn::Pairs(it.to_vec().into(), NODES));
    Box::new(Logistic::new(
        network,
        &Covariates::new(network.relation.clone(), columns.collect()).on(network),
    ))
}

/// Checks the bound and one sweep against the dense equations.
fn check_against(
    dense: &Dense,
    fit: &mut Fit,
    log_chance: impl Fn(usize, usize, usize, usize) -> f64,
) {
    let mut tau = fit.state.tau().clone();
    assert_near(fit.bound, dense.bound(&tau, &log_chance), 1e-7);
    let alpha = proportions(&tau);
    (0..NODES).for_each(|i| dense.update_node(&mut tau, i, &alpha, &log_chance));
    Expectation::new(&fit.state, &fit.likelihood, &fit.maxima).sweep(&mut fit.state, 0.0);
    assert_tables_near(fit.state.tau(), &tau, 1e-7);
}

#[test]
fn tables_that_are_mostly_zero_give_the_same_steps() {
    let tau = Table::from_fn(NODES, 60, |i, a| 0.5 * f64::from(a == 9 * (i % 7) || a == i % 3 + 1));
    assert!(tau.is_wide());
    for dense in Dense::variety(NODES) {
        let network = dense.network();
        let mut fit = Fit::new(&network, tau.clone(), Box::new(Bernoulli), 0.0);
        let q = dense
            .connectivity(&tau)
            .map(|rate| if rate.is_nan() { network.density() } else { rate });
        assert_tables_near(&fit.maxima[0].connectivity, &q, 1e-10);
        check_against(&dense, &mut fit, |i, j, a, b| {
            dense.log_chance(i, j, crate::numeric::clip(q[(a, b)]))
        });
    }
}

#[test]
fn both_steps_and_the_bound_follow_the_paper() {
    for (dense, blocks) in
        Dense::variety(NODES).iter().flat_map(|dense| [3, 11, 37].map(|blocks| (dense, blocks)))
    {
        let network = dense.network();
        let mut fit = start(&network, blocks, Box::new(Bernoulli));
        let q = dense.connectivity(fit.state.tau());
        assert_tables_near(&fit.maxima[0].connectivity, &q, 1e-10);
        check_against(dense, &mut fit, |i, j, a, b| dense.log_chance(i, j, q[(a, b)]));
        // The counts were pushed move by move, and must equal those computed afresh.
        fit.maximise(0.0);
        assert_tables_near(&fit.maxima[0].connectivity, &dense.connectivity(fit.state.tau()), 1e-9);
    }
}

#[test]
fn simultaneous_updates_all_start_from_the_same_state() {
    for dense in Dense::variety(NODES) {
        let network = dense.network();
        let fit = start(&network, 3, Box::new(Bernoulli));
        let (tau, mut proposed) = (fit.state.tau(), Table::zeros(NODES, 3));
        Expectation::new(&fit.state, &fit.likelihood, &fit.maxima)
            .propose(&fit.state, &mut proposed);
        let q = dense.connectivity(tau);
        for i in 0..NODES {
            let mut expected = tau.clone();
            dense.update_node(&mut expected, i, &proportions(tau), |i, j, a, b| {
                dense.log_chance(i, j, q[(a, b)])
            });
            (0..3).for_each(|a| assert_near(proposed[(i, a)], expected[(i, a)], 1e-9));
        }
    }
}

#[test]
fn covariates_follow_the_dense_equations_at_a_maximum() {
    for dense in Dense::variety(NODES) {
        let (network, x) = (dense.network(), covariate_values(dense.directed));
        let mut fit = start(&network, 3, logistic(&network));
        let theta = fit.maxima[0].connectivity.clone();
        let slopes = fit.slopes(0).expect("slopes").values;
        let tau = fit.state.tau().clone();
        let log_chance = |nudges: [f64; 2]| {
            let (dense, x, theta, slopes) = (&dense, &x, &theta, &slopes);
            move |i: usize, j: usize, a: usize, b: usize| {
                let effect = (slopes[0] + nudges[0]) * x[i + NODES * j]
                    + slopes[1] * x[i + NODES * (j + NODES)];
                dense.log_chance(
                    i,
                    j,
                    sigmoid(logit(theta[(a, b)]) + effect + nudges[1] * f64::from(a + b == 1)),
                )
            }
        };
        for nudges in [[1e-3, 0.0], [-1e-3, 0.0], [0.0, 1e-3], [0.0, -1e-3]] {
            assert!(dense.bound(&tau, log_chance(nudges)) < fit.bound);
        }
        check_against(&dense, &mut fit, log_chance([0.0; 2]));
    }
}

#[test]
fn three_valued_designs_follow_the_dense_equations() {
    for dense in Dense::variety(NODES).iter().filter(|dense| dense.network().missing_pairs() > 0.0)
    {
        let network = dense.network();
        let log_chance =
            |i: usize, j: usize, theta: f64, [zero, one]: [f64; 2]| match dense.cells[i][j] {
                Some(true) => f64::ln(theta * one),
                Some(false) => f64::ln((1.0 - theta) * zero),
                None => f64::ln(theta * (1.0 - one) + (1.0 - theta) * (1.0 - zero)),
            };
        let mut fit = start(&network, 3, Box::new(DoubleStandard::new(&network)));
        let theta = fit.maxima[0].connectivity.clone();
        let psi = fit.likelihood.terms[0].parameters();
        check_against(dense, &mut fit, |i, j, a, b| {
            log_chance(i, j, theta[(a, b)], [psi[0], psi[1]])
        });

        let mut fit = start(&network, 3, Box::<BlockDyad>::default());
        let theta = fit.maxima[0].connectivity.clone();
        let psi = fit.likelihood.terms[0].parameters();
        check_against(dense, &mut fit, |i, j, a, b| {
            log_chance(i, j, theta[(a, b)], [psi[a + 3 * b]; 2])
        });
    }
}

#[test]
fn the_bound_never_falls() {
    for dense in Dense::variety(NODES) {
        let network = dense.network();
        let likelihoods: [Box<dyn Term>; 6] = [
            Box::new(Bernoulli),
            logistic(&network),
            Box::new(DoubleStandard::new(&network)),
            Box::<BlockDyad>::default(),
            Box::new(BlockNode::new(&network)),
            Box::new(Degree::new(&network)),
        ];
        for (index, likelihood) in likelihoods.iter().enumerate() {
            for (blocks, simultaneous) in [(2, false), (4, false), (2, true), (4, true)] {
                let trace = start(&network, blocks, likelihood.restarted())
                    .run_with(&THOROUGH, simultaneous);
                assert!(trace[trace.len() - 1].bound > trace[0].bound);
                for steps in trace.windows(2) {
                    assert!(
                        steps[1].bound >= steps[0].bound - 1e-7,
                        "likelihood {index}: {steps:?}"
                    );
                }
            }
        }
    }
}

impl super::Fit<'_> {
    /// An E-step with no M-step after it.
    pub fn sweep_only(&mut self) {
        Expectation::new(&self.state, &self.likelihood, &self.maxima).sweep(&mut self.state, 1e-18);
    }
}
