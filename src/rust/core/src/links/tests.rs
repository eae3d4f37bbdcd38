use super::*;
use crate::model::labels::attributes::{Column, Traits};
use crate::ranking::Among;
use crate::testing::{assert_near, Dense};

fn rebuilt(dense: &Dense, pair: (usize, usize), value: Option<bool>) -> Network {
    Dense::new(dense.nodes(), dense.directed, |i, j| {
        if (i, j) == pair {
            value
        } else {
            dense.cells[i][j]
        }
    })
    .network()
}

#[test]
fn folds_hide_their_cases_and_share_out_the_pairs() {
    for dense in Dense::variety(40) {
        let network = dense.network();
        let holdout = Holdout::new(&network, 4, false, 1);
        let mut seen = std::collections::HashSet::new();
        for Fold { training, cases, .. } in (0..4).map(|fold| holdout.fold(fold, 1e6)) {
            assert_eq!(training.missing_pairs(), network.missing_pairs() + cases.len() as f64);
            for Case { from, to, edge, weight } in cases {
                assert!(training.is_missing(from as usize, to as usize) && seen.insert((from, to)));
                assert_eq!((dense.cells[from as usize][to as usize], weight), (Some(edge), 1.0));
            }
        }
        // Under node sampling, two sampled nodes of different folds are never hidden together.
        let by_nodes = matches!(network.mask(), crate::Mask::HiddenNodes(_));
        assert_eq!(seen.len() as f64 == network.observed_pairs(), !by_nodes);
    }
}

#[test]
fn sampled_non_edges_are_weighted_to_stand_for_all() {
    let network = Dense::planted(600, false, &[&[0.01]], |_, _, _| 0.9, 1).network();
    let cases = Holdout::new(&network, 2, false, 1).fold(0, 3000.0).cases;
    assert!(cases.len() < 8000);
    assert_near(
        cases.iter().map(|case| case.weight).sum::<f64>() / network.observed_pairs(),
        0.5,
        0.03,
    );
}

#[test]
fn a_held_out_value_does_not_change_its_training_network() {
    for (dense, as_zeros) in
        Dense::variety(30).iter().flat_map(|dense| [(dense, true), (dense, false)])
    {
        let fold_of = |network: &Network| Holdout::new(network, 5, as_zeros, 1).fold(2, 1e6);
        let fold = fold_of(&dense.network());
        let Case { from, to, edge, .. } = fold.cases[3];
        let flipped = rebuilt(dense, (from as usize, to as usize), Some(!edge));
        assert_eq!(fold_of(&flipped).training, fold.training);
    }
}

fn features_of(network: &Network, pair: (u32, u32), budget: usize) -> Vec<f64> {
    let links = Links::new(network, Reach { steps: walk::MOST_STEPS, budget });
    features::features(network, &links, &[pair]).into_iter().collect()
}

#[test]
fn features_ignore_the_pairs_own_value() {
    // With a budget of 1 most nodes are hubs, and with 12 most steps run out of it.
    for (dense, budget) in
        Dense::variety(30).iter().flat_map(|dense| [1, 12, 9999].map(|at| (dense, at)))
    {
        let [with, without] = [true, false]
            .map(|value| features_of(&rebuilt(dense, (7, 2), Some(value)), (7, 2), budget));
        assert!(with.iter().any(|&feature| feature > 0.0));
        with.into_iter().zip(without).for_each(|(with, without)| assert_near(with, without, 1e-5));
    }
}

#[test]
fn walks_follow_the_powers_of_the_transition_matrix() {
    let dense = Dense::planted(25, false, &[&[0.2]], |_, _, _| 1.0, 1);
    let network = dense.network();
    let links = Links::new(&network, Reach { steps: walk::MOST_STEPS, budget: 9999 });
    let (mut walk, mut mass) = (walk::Walk::new(&links), vec![0.0; 25]);
    walk.start(3, None);
    mass[3] = 1.0;
    for step in 0..walk::MOST_STEPS {
        let arriving = |to: usize| {
            let senders = (0..25).filter(|&from| from != to && dense.cells[from][to] == Some(true));
            senders.map(|from| mass[from] / network.degree(from) as f64).sum()
        };
        mass = (0..25).map(arriving).collect();
        for (node, &expected) in (0..).zip(&mass) {
            assert_near(walk.at(node).mass[step].into(), expected, 1e-6);
        }
    }
}

#[test]
fn a_walk_through_a_hub_keeps_to_its_budget() {
    let star = Dense::new(300, false, |i, j| Some(i == 0 || j == 0 || i + j == 3)).network();
    let links = Links::new(&star, Reach { steps: walk::MOST_STEPS, budget: 20 });
    let mut walk = walk::Walk::new(&links);
    walk.start(1, None);
    assert_eq!(walk.reached().iter().map(|spot| spot.node).collect::<Vec<_>>(), [0, 2]);
}

#[test]
fn ranking_promising_pairs_finds_the_likeliest() {
    // Each node of a ring is linked with most of the three on either side.
    let apart = |i: usize, j: usize| i.abs_diff(j).min(150 - i.abs_diff(j));
    let planted = Dense::planted(150, false, &[&[0.85]], |_, _, _| 0.8, 1);
    let network =
        Dense::new(150, false, |i, j| planted.cells[i][j].map(|edge| edge && apart(i, j) <= 3))
            .network();
    let model = LinkModel::new(
        &network,
        None,
        Known::default(),
        estimate_links(&network, Known::default(), std::iter::empty(), None, 1.0, 1).0,
    );
    for among in [Among::Missing, Among::NonEdges] {
        let promising = model.promising(among, 10, 700);
        assert!(promising.len() < among.count(&network) as usize / 3);
        let top = model.top(among, 10);
        assert_eq!(top.len(), 10);
        assert!(top.iter().all(|link| promising.contains(&(link.to, link.from))));
    }
    // Both ends offer most pairs, which must not halve their number.
    assert!(model.promising(Among::NonEdges, 10, 700).len() >= 700);
    // Only one missing pair in 25 is that near.
    let top = model.top(Among::Missing, 10);
    assert!(
        top.iter().filter(|link| apart(link.from as usize, link.to as usize) <= 3).count() >= 8
    );
}

#[test]
fn features_of_what_is_known_do_not_read_the_pairs_own_value() {
    let values: Vec<f64> = (0..60).map(|at| f64::from(at * at).sin()).collect();
    let features = |network: &Network, pair: (usize, usize)| {
        let columns: Vec<_> =
            values.chunks(30).map(|values| Column { nodes: None, values }).collect();
        let sources = vec![
            Source::Covariate(Covariate::new(network, Box::new(|from, to| (from * to) as f64))),
            Source::Attributes(Likeness::new(network, 0, Traits::new(30, &columns), None).into()),
        ];
        Known { sources }.features(network, &[(pair.0 as u32, pair.1 as u32)], 1.0)
    };
    for dense in Dense::variety(30) {
        let observed = dense.pairs().into_iter().filter(|&(i, j)| dense.cells[i][j].is_some());
        for pair in observed.step_by(37) {
            let [with, without] =
                [true, false].map(|edge| features(&rebuilt(&dense, pair, Some(edge)), pair));
            // Only the density changes, and that only by one edge.
            with.iter().zip(&without).for_each(|(a, b)| assert_near(*a, *b, 0.01));
        }
    }
}
