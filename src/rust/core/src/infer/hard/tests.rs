//! Moves and merges against partitions that are counted afresh, and those against dense sums.

use std::sync::Arc;

use libm::lgamma;
use rand::Rng;

use super::proposal::ProposalDistribution;
use super::Partition;
use crate::data::Network;
use crate::infer::em::{Likelihood, State};
use crate::model::labels::proportions::label_evidence;
use crate::model::law::{Bernoulli, CorrectedBernoulli, Gaussian, Law, Poisson};
use crate::model::pairs::{Effects, Memberships, Statistics, TermEstimate, REST, TOTAL};
use crate::model::prior::Tree;
use crate::model::Model;
use crate::numeric::{dot, random_for, Table};
use crate::testing::{assert_near, assert_tables_near, Dense};

const NODES: usize = 30;

fn model<L: Law>(network: &Network, corrected: bool) -> Model<'_> {
    let mut statistics = Statistics::new(network, L::BINARY, true);
    if corrected {
        let effect =
            |side: usize| (0..NODES).map(|node| 0.4 + ((node + side) % 5) as f64 / 4.0).collect();
        let by_side = (0..network.sides().len()).map(effect).collect();
        statistics = {
            let effects = Some(Arc::new(Effects { by_side, additive: L::ADDITIVE, tied: false }));
            let one_block = TermEstimate {
                means: Table::from_fn(1, 1, |_, _| 0.6),
                effects,
                slopes: None,
                shared: Vec::new(),
            };
            Statistics { waiting: L::WAITING.then_some(0.0), ..statistics }
                .at(&one_block, &Memberships::one_block(network.sets()))
        };
    }
    let laws = Likelihood::new(vec![Box::new(L::new(&statistics))]);
    Model::new(vec![statistics], laws)
}

/// Each law, with and without effects, under each mask, with random labels.
fn for_each_case(test: impl Fn(&Dense, &Partition)) {
    let mut random = random_for(1, 0);
    for dense in Dense::variety(NODES) {
        let network = dense.network();
        let models = [
            model::<Bernoulli>(&network, false),
            model::<CorrectedBernoulli>(&network, true),
            model::<Poisson>(&network, false),
            model::<Gaussian>(&network, true),
        ];
        for model in &models {
            let labels =
                (0..NODES).map(|node| if node < 20 { node / 2 } else { random.random_range(0..4) });
            test(&dense, &Partition::new(model, labels.collect(), Some(Tree::default())));
        }
    }
}

/// The evidence but for the prior on the totals, with the laws' shared parameters as they are.
fn of_cells(found: &Partition) -> f64 {
    found.matrix.value() + found.matrix.sizes.iter().map(|size| lgamma(size + 0.5)).sum::<f64>()
}

fn assert_counted(found: &Partition) {
    let state = State::new(found.model.statistics().clone(), found.tau.clone());
    for statistic in [TOTAL, REST] {
        let mut counts = state.counts()[statistic].clone();
        (0..found.blocks()).for_each(|block| counts[(block, block)] *= state.network.pair_weight());
        assert_tables_near(&found.matrix.table(0, statistic), &counts, 1e-9);
    }
}

#[test]
fn a_move_gains_what_the_score_does_and_keeps_the_counts() {
    for_each_case(|_, found| {
        assert_counted(found);
        let mut unit = found.matrix.unit();
        for (node, block) in [(0, 3), (25, 9), (7, 0)] {
            let (home, mut moved) = (found.label(node), found.clone());
            found.read(node, &mut unit);
            let gain = found.matrix.joining(&mut unit, home, block)
                - found.matrix.joining(&mut unit, home, home);
            moved.move_node(node, block, &unit);
            assert_counted(&moved);
            assert_near(gain, of_cells(&moved) - of_cells(found), 1e-8);
        }
        let mut settled = found.clone();
        settled.settle(vec![true; NODES], 1e-3);
        assert_counted(&settled);
        assert!(settled.evidence > found.evidence);
    });
}

#[test]
fn a_merge_gains_what_the_score_does() {
    for_each_case(|_, found| {
        for (gain, [a, b]) in
            found.matrix.merge_gains(found.matrix.all_merges()).into_iter().step_by(7)
        {
            let mut merged =
                found.merged((0..found.blocks()).map(|at| if at == b { a } else { at }).collect());
            assert_counted(&merged);
            merged.matrix.terms[0].scorer = found.matrix.terms[0].scorer.clone();
            assert_near(gain, of_cells(&merged) + lgamma(0.5) - of_cells(found), 1e-8);
        }
    });
}

#[test]
fn hard_labels_have_the_evidence_of_their_fit_and_of_the_dense_formula() {
    for_each_case(|dense, found| {
        let (model, blocks) = (found.model, found.blocks());
        let mut fit = model.fit(found.tau.clone(), &model.likelihood, 0.0);
        fit.tree = found.tree.clone();
        let evidence = fit.bound - blocks as f64 * fit.block_cost();
        let shared = fit.likelihood.terms[0].own_occam_factor(&fit.state, model.statistics());
        assert_near(found.evidence - shared, evidence, 1e-6);
        assert_near(blocks as f64 * found.block_cost() + shared, fit.bound - evidence, 1e-6);
        if !model.statistics().binary {
            return;
        }
        // Given its number of edges, each network on a cell's observed pairs is equally likely.
        let mut cells = vec![[0.0; 2]; blocks * blocks];
        for (i, j) in dense.pairs() {
            let (a, b) = (found.label(i), found.label(j));
            let cell = if dense.directed { a * blocks + b } else { a.min(b) * blocks + a.max(b) };
            dense.cells[i][j].inspect(|&edge| cells[cell][usize::from(edge)] += 1.0);
        }
        let of_cell =
            |[no, yes]: &[f64; 2]| lgamma(no + 1.0) + lgamma(yes + 1.0) - lgamma(no + yes + 1.0);
        let priors = label_evidence(&found.matrix.sizes, &found.matrix.modes)
            + found.tree.log_prior(&found.counts()[0]);
        assert_near(found.evidence, cells.iter().map(of_cell).sum::<f64>() + priors, 0.1);
    });
}

#[test]
fn moves_are_weighed_at_about_their_gain() {
    let (nodes, blocks, mut random) = (300, 30, random_for(1, 0));
    let network = Dense::new(nodes, false, |_, _| Some(random.random_bool(0.01))).network();
    let model = model::<Bernoulli>(&network, false);
    let labels = (0..nodes).map(|node| node % blocks).collect();
    let found = Partition::new(&model, labels, Some(Tree::default()));
    let (costs, mut unit) =
        (&ProposalDistribution::new(&found).marginal_costs[0].1, found.matrix.unit());
    for node in 0..nodes {
        let (home, mut moved) = (found.label(node), found.clone());
        let block = (home + 1 + node / blocks) % blocks;
        found.read(node, &mut unit);
        let mut weighed = |block| {
            found.matrix.joining(&mut unit, home, block)
                - dot(&unit.rows[0][TOTAL], costs.row(block))
        };
        let gain = weighed(block) - weighed(home);
        moved.move_node(node, block, &unit);
        moved.evaluate();
        assert_near(1.0 + gain - (moved.evidence - found.evidence), 1.0, 0.2);
    }
}

#[test]
fn merges_are_scored_at_about_their_gain() {
    // Thirty planted blocks, two of which are in halves.
    let (nodes, blocks, mut random) = (600, 32, random_for(1, 0));
    for (directed, between) in [(false, 0.002), (true, 0.002), (false, 0.06), (true, 0.06)] {
        let chance = |i: usize, j: usize| if i % 30 == j % 30 { 0.5 } else { between };
        let network =
            Dense::new(nodes, directed, |i, j| Some(random.random_bool(chance(i, j)))).network();
        let model = model::<Bernoulli>(&network, false);
        let labels =
            (0..nodes).map(|node| if node % 60 < blocks { node % 60 } else { node % 30 }).collect();
        let found = Partition::new(&model, labels, Some(Tree::default()));
        let even = found.tree.best_variant(&found.counts()[0]).concentration > 0.0;
        assert_eq!(even, between > 0.01);
        let merges = found.merges();
        assert_eq!(merges.iter().filter(|merge| merge.0 > 0.0).count(), 2);
        for (gain, [a, b]) in merges {
            let merged = found.merged((0..blocks).map(|at| if at == b { a } else { at }).collect());
            let exact = merged.evidence - found.evidence;
            assert_near(gain - exact, 0.0, 6.0);
        }
    }
}
