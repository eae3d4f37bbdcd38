//! From the folds, on which the stack has learnt, to the whole network.
//!
//! A fold lacks a further tenth of the links, so the signs of a missing link are less clear in it. On a
//! square lattice, the folds alone give the top pairs 0.38 where 83% are right. But no feature reads its
//! pair's own value, so a sample of the cases can be judged again in the whole network.

use ndarray::{s, Array2, Axis};

use super::calibration::Calibration;
use super::ensemble::Ensemble;
use super::features::features;
use super::stack::{held_out, Stack, OF_MODELS};
use super::walk::Links;
use super::{pairs_of, Case, ENOUGH_CASES, SAMPLED};

/// At most `most` of the edges or of the non-edges, each with its position, and weighted to stand for all.
fn sampled(cases: &[Case], edge: bool, most: usize) -> Vec<(usize, Case)> {
    let all: Vec<usize> = (0..cases.len()).filter(|&at| cases[at].edge == edge).collect();
    let kept = all.len().min(most);
    let scale = all.len() as f64 / kept as f64;
    let positions = (0..kept).map(|at| all[(at as f64 * scale) as usize]);
    positions.map(|at| (at, Case { weight: cases[at].weight * scale, ..cases[at] })).collect()
}

/// Calibrates the stack on cases with their neighbourhoods in the `whole` network. All else stays as in the
/// folds, since the whole network's block models have seen the edges.
pub fn recalibrate(
    (stack, without): (&mut Stack, &[Stack]),
    mut evidence: Array2<f64>,
    cases: &[Case],
    (whole, ensemble): (&Links, &Ensemble),
    recorded: f64,
) {
    // An edge needs two walks of its own, so there is about one for each node.
    let edges = sampled(cases, true, whole.network.nodes().clamp(SAMPLED[0], SAMPLED[1]));
    let (rows, cases): (Vec<usize>, Vec<Case>) =
        sampled(cases, false, ENOUGH_CASES as usize).into_iter().chain(edges).unzip();
    let around = features(whole.network, whole, &pairs_of(&cases));
    for (&row, around) in rows.iter().zip(around.rows()) {
        evidence.slice_mut(s![row, OF_MODELS..OF_MODELS + around.len()]).assign(&around);
    }
    let all = held_out(without, &evidence);
    let chances: Vec<f64> = rows.iter().map(|&row| all[row]).collect();
    stack.calibration = Calibration::learn(&chances, &cases, recorded);
    if recorded < 1.0 {
        // The zeros can be judged as they will be in use, by the whole network's block models.
        let (zeros, edges) = cases.split_at(cases.partition_point(|case| !case.edge));
        let [members, bands] = ensemble.probabilities(&pairs_of(zeros), 1.0);
        let rest = evidence.slice(s![.., OF_MODELS..]).select(Axis(0), &rows[..zeros.len()]);
        let chances = stack.predict(stack.evidence(&members, &[&bands, &rest]).view());
        let edges = edges.iter().map(|it| it.weight).sum();
        stack.calibration.account_for_lost(&chances, zeros, edges, recorded);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn a_sample_has_one_kind_of_case_and_the_weight_of_all() {
        let case = |at: u32| Case { from: at, to: 0, edge: at % 3 == 0, weight: 2.0 };
        let cases: Vec<Case> = (0..90).map(case).collect();
        for (edge, most, count, weight) in [(true, 7, 7, 60.0), (false, 99, 60, 120.0)] {
            let found = sampled(&cases, edge, most);
            assert_eq!(found.len(), count);
            assert!(found.iter().all(|(at, case)| case.edge == edge && case.from == *at as u32));
            assert!(found.windows(2).all(|two| two[0].0 < two[1].0));
            assert_near(found.iter().map(|it| it.1.weight).sum(), weight, 1e-12);
        }
        assert!(sampled(&[], true, 5).is_empty());
    }
}
