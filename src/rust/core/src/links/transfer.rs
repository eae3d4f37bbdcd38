//! From the folds, on which the stack has learnt, to the whole network.
//!
//! A fold lacks a further tenth of the links, so the signs of a missing link are less clear in it. On a
//! square lattice, the folds alone give the top pairs 0.38 where 83% are right. But no feature reads its
//! pair's own value, so a sample of the cases can be judged again in the whole network.

use ndarray::{s, Array2};

use super::calibration::Calibration;
use super::ensemble::{Ensemble, BANDS};
use super::evidence::Evidence;
use super::features::features;
use super::stack::{Stack, PARTS};
use super::walk::Links;
use super::{pairs_of, Case};

const MOST_NON_EDGES: usize = 10_000;

/// An edge needs two walks of its own. So the sample has one edge for each node, within this range.
const MOST_EDGES: [usize; 2] = [500, 2000];

pub struct Transfer {
    /// The non-edges come first.
    cases: Vec<Case>,
    /// Each one's position among the cases that the stack has learnt from.
    positions: Vec<usize>,
    /// Their neighbourhoods are those in the whole network, and all else is from the folds. The whole
    /// network's block models have seen the edges.
    evidence: Evidence,
}

/// At most `most` of the edges or of the non-edges, each with its position, and weighted to stand for all.
fn sampled(cases: &[Case], edge: bool, most: usize) -> Vec<(usize, Case)> {
    let all: Vec<usize> = (0..cases.len()).filter(|&at| cases[at].edge == edge).collect();
    let kept = all.len().min(most);
    let scale = all.len() as f64 / kept as f64;
    let positions = (0..kept).map(|at| all[(at as f64 * scale) as usize]);
    positions.map(|at| (at, Case { weight: cases[at].weight * scale, ..cases[at] })).collect()
}

impl Transfer {
    pub fn new(in_folds: &Evidence, cases: &[Case], whole: &Links, counts: bool) -> Transfer {
        let edges = sampled(cases, true, whole.network.nodes().clamp(MOST_EDGES[0], MOST_EDGES[1]));
        let (positions, cases): (Vec<usize>, Vec<Case>) =
            sampled(cases, false, MOST_NON_EDGES).into_iter().chain(edges).unzip();
        let around = features(whole, &pairs_of(&cases), counts);
        let evidence = in_folds.select(&positions).with_neighbourhoods(&around);
        Transfer { cases, positions, evidence }
    }

    /// Each case is predicted by the stack that was learnt `without` its part.
    pub fn calibration(&self, without: &[Stack], recorded: f64) -> Calibration {
        let (mut chances, mut cases) = (Vec::new(), Vec::new());
        for (part, stack) in without.iter().enumerate() {
            let own: Vec<usize> =
                (0..self.cases.len()).filter(|&at| self.positions[at] % PARTS == part).collect();
            chances.extend(stack.predict(&self.evidence.select(&own)));
            cases.extend(own.iter().map(|&at| self.cases[at]));
        }
        Calibration::learn(&chances, &cases, recorded)
    }

    /// Suits the stack to the whole network's block models, and to the number of links that its zeros
    /// hide. `known` gives the features of what else is known there.
    pub fn carry_over(
        &self,
        stack: &mut Stack,
        ensemble: &Ensemble,
        known: impl Fn(&[(u32, u32)]) -> Array2<f64>,
        recorded: f64,
    ) {
        let (zeros, edges) = self.cases.split_at(self.cases.partition_point(|case| !case.edge));
        let pairs = pairs_of(zeros);
        let in_folds = self.evidence.select(&Vec::from_iter(0..zeros.len()));
        let known = known(&pairs);
        let around = s![.., BANDS.len()..in_folds.features.ncols() - known.ncols()];
        let in_whole = Evidence::of_models(ensemble, &pairs, 1.0)
            .extended(&in_folds.features.slice(around).to_owned())
            .extended(&known);
        stack.carry_over(&in_folds, &in_whole, zeros);
        if recorded < 1.0 {
            let chances = stack.predict(&in_whole);
            let edges = edges.iter().map(|it| it.weight).sum();
            stack.calibration.account_for_lost(&chances, zeros, edges, recorded);
        }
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
