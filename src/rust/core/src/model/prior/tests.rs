//! The prior against sums over every outcome, and the block matrix against its own value.

use libm::lgamma;
use rand::Rng;

use super::*;
use crate::model::labels::proportions::label_evidence;
use crate::model::law::arrangements;
use crate::numeric::{random_for, Lane, Table};
use crate::testing::assert_near;

fn counts(units: usize, directed: bool, total: impl Fn(usize, usize) -> f64 + Sync) -> Counts {
    let cell = |a: usize, b: usize| if directed { total(a, b) } else { total(a.min(b), a.max(b)) };
    let pairs = Table::from_fn(units, units, |a, b| ((1 + a % 2) * (1 + b % 2)) as f64);
    Counts::new(Table::from_fn(units, units, cell), pairs, vec![0; units], directed)
}

#[test]
fn arrangements_are_binomial_coefficients() {
    for (a, b) in [(0.0, 0.0), (0.0, 7.0), (1.0, 1.0), (3.0, 0.0), (40.0, 2.5), (900.0, 1e9)] {
        let exact = lgamma(a + b + 1.0) - lgamma(a + 1.0) - lgamma(b + 1.0);
        assert_near(arrangements(Lane::splat(a), Lane::splat(b)).0[0], exact, 2e-3);
    }
}

/// Every way to put `total` things into this many cells.
fn compositions(total: usize, cells: usize) -> Vec<Vec<usize>> {
    if cells == 1 {
        return vec![vec![total]];
    }
    let with_first = |first| {
        compositions(total - first, cells - 1)
            .into_iter()
            .map(move |rest| [vec![first], rest].concat())
    };
    (0..=total).flat_map(with_first).collect()
}

#[test]
fn the_chances_of_all_totals_add_up_to_that_of_the_tree() {
    let two_groups =
        label_evidence(&[2.0, 1.0], &[0, 0]) - 3f64.ln() + label_evidence(&[2.0], &[0]);
    for (levels, of_tree) in [(vec![], 0.0), (vec![vec![0, 0, 1]], two_groups)] {
        for (directed, concentration) in [(false, 0.0), (true, 0.0), (false, 30.0)] {
            let place = |a: usize, b: usize| if directed { 3 * a + b } else { b * (b + 1) / 2 + a };
            let chance = |cells: Vec<usize>| {
                let counts = counts(3, directed, |a, b| cells[place(a, b)] as f64);
                tree::log_prior(&levels, &Counts { concentration, ..counts }).exp()
            };
            let all: f64 =
                compositions(3, if directed { 9 } else { 6 }).into_iter().map(chance).sum();
            assert_near(all.ln(), of_tree, 5e-3);
        }
    }
}

#[test]
fn a_planted_tree_is_found_and_none_where_there_is_none() {
    let mut random = random_for(1, 0);
    let noise: Vec<f64> = (0..256).map(|_| random.random_range(-1.7..1.7)).collect();
    for (directed, near) in [(false, 240.0), (true, 240.0), (false, 40.0)] {
        let total = |a: usize, b: usize| {
            let rate = if a == b {
                700.0
            } else if a % 4 == b % 4 {
                near
            } else {
                40.0
            };
            let mean: f64 = rate * ((1 + a % 2) * (1 + b % 2)) as f64;
            (mean + noise[16 * a + b] * mean.sqrt()).round()
        };
        let planted = (near > 40.0).then(|| (0..16).map(|block| block % 4).collect::<Vec<_>>());
        assert_eq!(Tree::grown(&counts(16, directed, total)).levels, Vec::from_iter(planted));
    }
}

#[test]
fn shrinking_keeps_the_sum_and_fills_empty_cells_by_their_groups() {
    let total = |a: usize, b: usize| match (a, b) {
        (0, 1) | (0, 5) => 0.0,
        _ if a / 3 == b / 3 => 20.0,
        _ => f64::from(a == 1 && b == 4),
    };
    let counts = counts(6, true, total);
    let shrunk = Tree { levels: vec![vec![0, 0, 0, 1, 1, 1]] }.shrunk(&counts);
    let sum = |table: &Table| table.to_column_major().iter().sum::<f64>();
    assert_near(sum(&shrunk), sum(&counts.totals), 1e-9);
    assert!(shrunk[(0, 1)] > 0.8 && shrunk[(0, 5)] > 0.0 && shrunk[(0, 5)] < 0.1);
    assert_near(shrunk[(1, 2)], 20.0, 1.0);
}

#[test]
fn the_dirichlet_counts_gain_what_the_prior_does_as_edges_move() {
    let mut random = random_for(1, 0);
    let trees = [
        vec![],
        vec![vec![0, 0, 1, 1, 1, 2, 2]],
        vec![vec![0, 0, 1, 1, 2, 2, 3], vec![0, 0, 1, 1]],
    ];
    for (levels, directed) in trees.iter().flat_map(|levels| [(levels, false), (levels, true)]) {
        let mut counts = counts(7, directed, |a, b| (40 + (5 * a + 3 * b) % 11) as f64);
        let mut multinomials = DirichletCounts::new(&Tree { levels: levels.clone() }, &counts);
        let matrix = counts.apart();
        for step in 0..30 {
            let [home, block] = [(); 2].map(|()| random.random_range(0..7));
            let mut unit = matrix.unit();
            let mut moved = counts.clone();
            for (side, other) in (0..matrix.sides).flat_map(|side| (0..7).map(move |b| (side, b))) {
                let edges = f64::from(random.random_range(0..3));
                crate::numeric::scalars_mut(&mut unit.rows[0][0])[matrix.at(side, other)] = edges;
                for (own, change) in [(home, -edges), (block, edges)] {
                    let (a, b) = if side == 0 { (own, other) } else { (other, own) };
                    moved.totals[(a, b)] += change;
                    moved.totals[(b, a)] += change * f64::from(!directed && a != b);
                }
            }
            let gain = tree::log_prior(levels, &moved) - tree::log_prior(levels, &counts);
            assert_near(multinomials.gain(&matrix, &unit, 0, [home, block]), gain, 1e-8);
            multinomials.settle(step % 2 == 0);
            if step % 2 == 0 {
                counts = moved;
            }
        }
    }
}
