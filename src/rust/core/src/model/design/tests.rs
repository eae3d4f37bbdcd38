use super::*;
use crate::misssbm::{Control, MissModel};
use crate::model::Settings;
use crate::numeric::{logit, random_for, sigmoid};
use crate::testing::{assert_near, proportions, random_tau, Dense};

const NODES: usize = 20;

fn parameters(dense: &Dense, tau: &Table, sampling: Vec<f64>) -> Parameters {
    Parameters {
        proportions: proportions(tau),
        connectivity: dense.connectivity(tau),
        log_odds: dense.connectivity(tau).map(logit),
        slopes: Vec::new(),
        sampling,
    }
}

#[test]
fn criteria_count_the_imputed_pairs() {
    // Nodes that are sure of their block take another path than the rest.
    let soft = random_tau(NODES, 3, &mut random_for(2, 0));
    let tau =
        Table::from_fn(
            NODES,
            3,
            |i, a| if i % 2 == 0 { soft[(i, a)] } else { f64::from(i % 3 == a) },
        );
    for dense in Dense::variety(NODES) {
        let (network, parameters) = (dense.network(), parameters(&dense, &tau, vec![0.4, 0.7]));
        let q = &parameters.connectivity;
        let model =
            MissModel::new(&network, Design::DoubleStandard(DoubleStandard::new(&network)), None);
        let criteria = model.at(&State::new(&network, tau.clone()), &parameters).criteria();

        let (mut imputed, mut entropy, mut mask) = (0.0, 0.0, 0.0);
        for (i, j) in dense.pairs() {
            let mean = |f: &dyn Fn(f64) -> f64| {
                (0..9)
                    .map(|c| tau[(i, c / 3)] * tau[(j, c % 3)] * f(q[(c / 3, c % 3)]))
                    .sum::<f64>()
            };
            if let Some(edge) = dense.cells[i][j] {
                mask += f64::ln(if edge { 0.7 } else { 0.4 });
                continue;
            }
            let nu = sigmoid(mean(&logit) + f64::ln(0.3 / 0.6));
            imputed += mean(&|rate| nu * rate.ln() + (1.0 - nu) * (1.0 - rate).ln());
            entropy -= nu * nu.ln() + (1.0 - nu) * (1.0 - nu).ln();
            mask += nu * f64::ln(0.3) + (1.0 - nu) * f64::ln(0.6);
        }
        let bound = dense.bound(&tau, |i, j, a, b| dense.log_chance(i, j, q[(a, b)]));
        assert_near(criteria.observed + criteria.entropy, bound, 1e-8);
        assert_near(criteria.imputed.unwrap(), imputed, 1e-8);
        assert_near(criteria.imputed_entropy, entropy, 1e-8);
        assert_near(criteria.mask, mask, 1e-8);
    }
}

/// Sums over every value of the missing pairs, which checks the derivation and not just its code.
#[test]
fn the_degree_bound_lies_just_under_the_exact_likelihood() {
    let ([a, b], rate) = ([-2.0, 0.25], 0.4);
    for (directed, hidden) in [(false, 5), (true, 4)] {
        let dense =
            Dense::planted(NODES, directed, &[&[rate]], |i, j, _| f64::from(i.max(j) >= hidden), 3);
        let missing: Vec<_> =
            dense.pairs().into_iter().filter(|&(i, j)| dense.cells[i][j].is_none()).collect();
        let joint = |code: usize| {
            let mut degrees: Vec<f64> = dense
                .cells
                .iter()
                .map(|row| row.iter().flatten().map(|&edge| f64::from(edge)).sum())
                .collect();
            let mut chance = 1.0;
            for (bit, &(i, j)) in missing.iter().enumerate() {
                let edge = code >> bit & 1 == 1;
                degrees[i] += f64::from(edge);
                degrees[j] += f64::from(edge && !directed);
                chance *= if edge { rate } else { 1.0 - rate };
            }
            let sampled = degrees
                .iter()
                .enumerate()
                .map(|(i, d)| sigmoid((a + b * d) * if i < hidden { -1.0 } else { 1.0 }));
            chance * sampled.product::<f64>()
        };
        let exact = (0..1 << missing.len()).map(joint).sum::<f64>().ln();

        let (network, tau) = (dense.network(), Table::from_fn(NODES, 1, |_, _| 1.0));
        let parameters = Parameters {
            connectivity: Table::from_fn(1, 1, |_, _| rate),
            log_odds: Table::from_fn(1, 1, |_, _| logit(rate)),
            ..parameters(&dense, &tau, vec![a, b])
        };
        let criteria = MissModel::new(&network, Design::Degree(Degree::new(&network)), None)
            .at(&State::new(&network, tau), &parameters)
            .criteria();
        let gap = exact - (criteria.mask + criteria.imputed.unwrap() + criteria.imputed_entropy);
        assert!((0.0..0.02).contains(&gap), "the gap is {gap}");
    }
}

#[test]
fn block_rates_are_reordered_with_their_blocks() {
    let sampled = |i: usize| if i % 2 == 0 { i % 10 != 0 } else { i % 10 == 1 };
    let dense = Dense::planted(
        100,
        false,
        &[&[0.2, 0.05], &[0.05, 0.7]],
        |i, j, _| f64::from(sampled(i) || sampled(j)),
        1,
    );
    let network = dense.network();
    let model = MissModel::new(&network, Design::BlockNode(BlockNode::new(&network)), None);
    for seed in 0..4 {
        let found = model.search(
            vec![(2, None)],
            &Control { settings: Settings { seed, ..Settings::default() }, ..Control::default() },
        );
        assert_near(found[0].1.connectivity[(0, 0)], 0.7, 0.06);
        assert_near(found[0].1.sampling[0], 0.2, 0.03);
        assert_near(found[0].1.sampling[1], 0.8, 0.03);
    }
}
