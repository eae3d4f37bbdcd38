use libm::lgamma;
use rand::Rng;

use super::groups::Margin;
use super::*;
use crate::numeric::random_for;
use crate::testing::{assert_near, Dense};

fn multilevel_of(network: &crate::data::Network) -> Multilevel {
    let likelihood =
        crate::infer::em::Likelihood::new(vec![Box::new(crate::model::law::Bernoulli)]);
    Multilevel::new(&Model::new(vec![network.into()], likelihood), 0.0)
}

/// The score of a partition from the cells of the dense network, if every edge between blocks has this
/// marginal cost and a block costs nothing.
fn dense_score(
    dense: &Dense,
    nodes: &Groups,
    blocks: &Blocks,
    labels: &[u32],
    marginal_cost: f64,
) -> f64 {
    let mut cells = vec![vec![0; count(labels)]; count(labels)];
    for (i, j) in dense.pairs().into_iter().filter(|&(i, j)| dense.cells[i][j] == Some(true)) {
        let (a, b) = (labels[i] as usize, labels[j] as usize);
        let (a, b) = if dense.directed { (a, b) } else { (a.min(b), a.max(b)) };
        cells[a][b] += 1;
    }
    let of_block = |(block, row): (usize, &Vec<u32>)| {
        let members = (0..labels.len()).filter(|&node| labels[node] as usize == block);
        let inside = Margin { inner: row[block], ..Default::default() };
        let margin = members.fold(inside, |sum, node| sum.joined(&nodes.margins[node], 0, 1));
        let between = row.iter().enumerate().filter(|it| it.0 != block).map(|it| f64::from(*it.1));
        blocks.of_block(&margin)
            + between.map(|it| lgamma(it + 1.0) - marginal_cost * it).sum::<f64>()
    };
    cells.iter().enumerate().map(of_block).sum()
}

#[test]
fn a_cycle_gains_what_the_dense_score_does_as_blocks_open_and_close() {
    let (mut random, mut changed) = (random_for(1, 0), 0);
    for dense in Dense::variety(40) {
        let network = dense.network();
        let multilevel = multilevel_of(&network);
        let mut labels =
            renumbered(&(0..40).map(|_| random.random_range(0..5)).collect::<Vec<_>>());
        let (joined, before) = (multilevel.nodes.joined(&labels), labels.clone());
        let prior = Prior { between: 0.25, cost: 0.0, ..Prior::new(&joined, 1.0) };
        let mut blocks = Blocks::new(&joined, true, 3, prior);
        let gain = multilevel.cycle(&mut blocks, &mut labels, &mut random);
        let of = |labels: &[u32]| dense_score(&dense, &multilevel.nodes, &blocks, labels, 0.25);
        assert!(gain > 0.0);
        assert_near(gain, of(&labels) - of(&before), 1e-7);
        assert_eq!(blocks.count(), count(&renumbered(&labels)));
        changed += usize::from(blocks.count() != 5);
    }
    assert!(changed > 0);
}

fn communities(directed: bool, random: &mut Random) -> crate::data::Network {
    let rate = |i: usize, j: usize| if i % 20 == j % 20 { 0.7 } else { 0.01 };
    Dense::new(400, directed, |i, j| Some(random.random_bool(rate(i, j)))).network()
}

fn misplaced(labels: &[usize]) -> usize {
    crate::score::misclassified(labels, &(0..400).map(|node| node % 20).collect::<Vec<_>>())
        .unwrap()
}

#[test]
fn small_communities_are_agglomerated_and_the_limit_is_kept() {
    let mut random = random_for(1, 0);
    for directed in [false, true] {
        let multilevel = multilevel_of(&communities(directed, &mut random));
        assert!(misplaced(&multilevel.agglomerated(100, &mut random)[1]) <= 20);
        assert!(multilevel.agglomerated(7, &mut random).concat().iter().all(|&label| label < 7));
    }
}

#[test]
fn regrouping_splits_a_block_of_two_communities_and_joins_the_halves_of_another() {
    let mut random = random_for(1, 0);
    let multilevel = multilevel_of(&communities(false, &mut random));
    let wrong = |node: u32| match node % 20 {
        1 => 0,
        2 if node < 200 => 1,
        own => own,
    };
    let labels = (0..400).map(wrong).collect::<Vec<_>>();
    let [found, origins] = multilevel.regrouped(&labels, 2, &mut random);
    assert_eq!(misplaced(&found), 0);
    assert_eq!([origins[found[0]], origins[found[1]]], [0, 0]);
}
