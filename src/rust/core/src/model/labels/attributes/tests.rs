use std::sync::Arc;

use linfa_linalg::eigh::Eigh;
use ndarray::{Array2, Axis};
use rand::Rng;

use super::*;
use crate::infer::em::{LabelPrior, State};
use crate::numeric::{random_for, scalars, Table};
use crate::testing::{assert_near, Dense};

const NODES: usize = 120;

/// The first of three columns goes with the node's block, which is its position modulo 3.
fn planted() -> (Arc<Traits>, Table) {
    let mut random = random_for(1, 0);
    let value = |at: usize| f64::from(at < NODES) * (at % 3) as f64 + 2.0 * random.random::<f64>();
    let values: Vec<f64> = (0..3 * NODES).map(value).collect();
    let columns: Vec<_> =
        values.chunks(NODES).map(|values| Column { nodes: None, values }).collect();
    let tau = Table::from_fn(NODES, 3, |node, block| if node % 3 == block { 0.9 } else { 0.05 });
    (Arc::new(Traits::new(NODES, &columns)), tau)
}

#[test]
fn the_prior_is_a_multinomial_regression_that_pays_for_its_weights() {
    let (traits, tau) = planted();
    let network = Dense::new(NODES, false, |_, _| Some(false)).network();
    let state = State::new(&network, tau.clone());
    let mut prior = BlockPrior::new(&network, &vec![Some(traits.clone())]);
    (0..20).for_each(|_| prior.maximise(&state, &[], 0.0));
    let chances = Table::from_rows(NODES, 3, |node, row| {
        let mut scores = tau.zero_row();
        prior.add_scores(node, &mut scores);
        let odds = scalars(&scores)[..3].iter().map(|score| score.exp());
        row.iter_mut()
            .zip(odds.clone())
            .for_each(|(it, own)| *it = own / odds.clone().sum::<f64>());
    });
    let cells = || (0..NODES).flat_map(|node| (0..3).map(move |block| (node, block)));
    let gain: f64 = cells().map(|cell| tau[cell] * (3.0 * chances[cell]).ln()).sum();
    // Two free weights cost about half the logarithm of their information each, and one ridge is learnt.
    assert!((3.0..7.0).contains(&(gain - prior.value())), "{gain} and {}", prior.value());
    // The likelihood's gradient is all but 0 along the useful column.
    let along = |column: usize, table: &dyn Fn(usize) -> f64| {
        (0..NODES).map(|node| traits.components[(node, column)] * table(node)).sum::<f64>()
    };
    assert_near(along(0, &|node| chances[(node, 0)]) / along(0, &|node| tau[(node, 0)]), 1.0, 0.03);
    assert!(gain > 25.0);
}

#[test]
fn useless_attributes_cost_next_to_nothing() {
    let network = Dense::new(NODES, false, |_, _| Some(false)).network();
    let labels: Vec<usize> = (0..NODES).map(|node| node / 3 % 2).collect();
    let mut prior = BlockPrior::new(&network, &vec![Some(planted().0)]);
    (0..5).for_each(|_| {
        prior.maximise(&State::new(&network, Table::indicators(&labels, 2)), &[], 0.0)
    });
    assert_near(prior.value(), 0.0, 1.0);
}

#[test]
fn components_are_those_of_the_dense_matrix() {
    let mut random = random_for(2, 0);
    let mut column = |at: usize| {
        let has =
            |node: &i32| random.random_bool(if *node as usize % 3 == at % 3 { 0.5 } else { 0.05 });
        (0..NODES as i32).filter(has).collect::<Vec<_>>()
    };
    let (places, ones): (Vec<_>, _) = ((0..60).map(&mut column).collect(), [1.0; NODES]);
    let column = |at: usize| Column { nodes: Some(&places[at]), values: &ones[..places[at].len()] };
    let traits = Traits::new(NODES, &(0..60).map(column).collect::<Vec<_>>());

    let mut dense = Array2::from_shape_fn((NODES, 60), |(node, at)| {
        let rarity = 1.0 + (NODES as f64 / places[at].len() as f64).ln();
        f64::from(places[at].contains(&(node as i32))) * rarity
    });
    dense.rows_mut().into_iter().for_each(|mut row| row /= row.dot(&row).sqrt());
    assert_near(traits.cosine(3, 6), dense.row(3).dot(&dense.row(6)), 1e-6);
    dense -= &dense.mean_axis(Axis(0)).unwrap();
    let (variances, vectors) = dense.dot(&dense.t()).eigh().unwrap();
    for (component, &axis) in
        crate::numeric::decreasing_order(&variances.to_vec())[..2].iter().enumerate()
    {
        let terms =
            (0..NODES).map(|node| traits.components[(node, component)] * vectors[(node, axis)]);
        assert_near(terms.sum::<f64>().abs(), (NODES as f64).sqrt(), 1e-3);
    }
}
