use super::*;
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
        let holdout = Holdout::new(&network, 4, 1);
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
    let cases = Holdout::new(&network, 2, 1).fold(0, 3000.0).cases;
    assert!(cases.len() < 8000);
    assert_near(
        cases.iter().map(|case| case.weight).sum::<f64>() / network.observed_pairs(),
        0.5,
        0.03,
    );
}

#[test]
fn a_held_out_value_does_not_change_its_training_network() {
    for dense in Dense::variety(30) {
        let network = dense.network();
        let fold = Holdout::new(&network, 5, 1).fold(2, 1e6);
        let Case { from, to, edge, .. } = fold.cases[3];
        let flipped = rebuilt(&dense, (from as usize, to as usize), Some(!edge));
        assert_eq!(Holdout::new(&flipped, 5, 1).fold(2, 1e6).training, fold.training);
    }
}

#[test]
fn neighbour_scores_ignore_the_pairs_own_value() {
    for dense in Dense::variety(30) {
        let scores = |value| Neighbours::new(&rebuilt(&dense, (7, 2), value)).scores(&[(7, 2)]);
        let (with, without) = (scores(Some(true)), scores(Some(false)));
        assert!(with.iter().any(|&score| score > 0.0));
        with.into_iter().zip(without).for_each(|(with, without)| assert_near(with, without, 1e-5));
    }
}

#[test]
fn ranking_promising_pairs_finds_the_likeliest() {
    let rates: Vec<Vec<f64>> =
        (0..12).map(|a| (0..12).map(|b| if a == b { 0.7 } else { 0.01 }).collect()).collect();
    let network = Dense::planted(
        96,
        false,
        &rates.iter().map(Vec::as_slice).collect::<Vec<_>>(),
        |_, _, _| 0.8,
        1,
    )
    .network();
    let (members, stack, _) = estimate_links(&network, 1);
    let model = LinkModel::new(&network, members, stack);
    let promising = model.promising(Among::Missing, 10);
    assert!(promising.len() < network.missing_pairs() as usize / 2);
    assert!(model
        .top(Among::Missing, 10)
        .iter()
        .all(|link| promising.contains(&(link.to, link.from))));
}
