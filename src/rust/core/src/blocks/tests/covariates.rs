//! Grouped covariates against the same ones written out for every pair.

use std::sync::Arc;

use crate::data::{Adjacency, Network};
use crate::infer::em::State;
use crate::model::pairs::{Covariates, PairColumn, Scale, Slopes, Statistics, REST};
use crate::numeric::random_for;
use crate::testing::{assert_near, assert_tables_near, random_tau, Dense};

const NODES: usize = 1000;

/// Two factors and a sparse network, first grouped and then as matrices.
fn both_forms(network: &Network) -> [Covariates; 2] {
    let factor = |levels: usize| {
        PairColumn::Categories((0..NODES).map(|node| (node / 3 % levels) as i32).collect())
    };
    let ring =
        Adjacency::from_links(NODES, false, NODES, |at| (at as u32, ((at + 7) % NODES) as u32));
    let grouped =
        vec![factor(2), factor(5), PairColumn::Sparse(Arc::new(ring), vec![1.0; 2 * NODES].into())];
    let matrix = |it: &PairColumn| {
        PairColumn::Pairs(
            (0..NODES * NODES).map(|at| it.at(at % NODES, at / NODES)).collect(),
            NODES,
        )
    };
    let dense = grouped.iter().map(matrix).collect();
    [grouped, dense].map(|columns| Covariates::new(network.relation.clone(), columns).on(network))
}

#[test]
fn grouped_covariates_give_the_statistics_of_every_pair() {
    let masks: [fn(usize, usize, bool) -> f64; 3] =
        [|_, _, _| 1.0, |_, _, _| 0.98, |i, j, _| f64::from(i % 5 < 3 || j % 5 < 3)];
    for (at, scale) in [Scale::Log, Scale::Logit, Scale::Log].into_iter().enumerate() {
        let network =
            Dense::planted(NODES, at == 1, &[&[0.03, 0.01], &[0.01, 0.02]], masks[at], 1).network();
        let tau = random_tau(NODES, 3, &mut random_for(1, 0));
        let forms = both_forms(&network);
        assert!(forms[0].is_grouped() && !forms[1].is_grouped());
        assert_near(
            forms[0].sample().iter().map(|it| it.count).sum::<f64>() / network.observed_pairs(),
            1.0,
            0.02,
        );
        let [grouped, dense] = forms.map(|covariates| {
            let slopes = Slopes { values: vec![0.7, -0.4, 1.5], ..Slopes::flat(covariates, scale) };
            let exposure =
                slopes.covariates.exposure(&network, &slopes, &f64::exp, scale == Scale::Log);
            let statistics = Statistics { exposure, ..Statistics::new(&network, false, true) };
            (statistics.pairs(), State::new(statistics, tau.clone()).counts()[REST].clone())
        });
        assert_near(grouped.0 / dense.0, 1.0, 1e-10);
        assert_tables_near(&grouped.1, &dense.1, 1e-4);
    }
}
