use super::*;
use crate::blocks::block_means;
use crate::data::{Network, Relation};
use crate::infer::em::Fit;
use crate::model::law::Bernoulli;
use crate::model::simulate::Planted;
use crate::score::misclassified;
use crate::search::{merge_losses, with_merge};
use crate::testing::{assert_near, assert_tables_near, Dense};
use crate::Adjacency;
use crate::Cells;

/// As in `missSBM_param()`.
impl Default for Control {
    fn default() -> Control {
        Control {
            settings: Settings::default(),
            passes: 1,
            forward: true,
            backward: true,
            polish: true,
            most_merges: 30,
            degenerate_run: Some(2),
            chain_only: false,
        }
    }
}

fn fit(
    network: &Network,
    blocks: impl IntoIterator<Item = usize>,
    control: &Control,
) -> Vec<ScoredEstimate> {
    let none = Covariates::new(network.relation.clone(), Vec::new());
    let model = MissModel::new(network, Design::named("dyad", network, &none, &[]), None);
    model.search(blocks.into_iter().map(|blocks| (blocks, None)).collect(), control)
}

fn bounds(estimates: &[ScoredEstimate]) -> Vec<f64> {
    estimates.iter().map(|(_, _, criteria)| criteria.observed + criteria.entropy).collect()
}

#[test]
fn labels_equal_the_maximum_likelihood_found_by_brute_force() {
    const NODES: usize = 12;
    let structures: [&[&[f64]]; 2] =
        [&[&[0.95, 0.05], &[0.05, 0.9]], &[&[0.05, 0.95], &[0.95, 0.1]]];
    for (rates, seed) in
        structures.into_iter().flat_map(|rates| (0..4).map(move |seed| (rates, seed)))
    {
        let dense = Dense::planted(NODES, seed % 2 == 1, rates, |_, _, _| 0.85, seed);
        let labels_of = |code: usize| (0..NODES).map(|i| code >> i & 1).collect::<Vec<_>>();
        let likelihood = |code: usize| {
            let z = labels_of(code);
            let q = dense.connectivity(&Table::indicators(&labels_of(code), 2));
            dense.pairs().iter().map(|&(i, j)| dense.log_chance(i, j, q[(z[i], z[j])])).sum::<f64>()
        };
        let best = (1..1 << (NODES - 1))
            .map(|code| (likelihood(code), code))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let found = fit(&dense.network(), [2], &Control::default())[0].0.tau.labels();
        assert_eq!(misclassified(&found, &labels_of(best.unwrap().1)), Ok(0), "seed {seed}");
    }
}

#[test]
fn the_plug_in_is_the_mean_of_the_observed_pairs() {
    let labels: Vec<usize> = (0..30).map(|i| i % 3).collect();
    for dense in Dense::variety(30) {
        let network = dense.network();
        let expected = dense.connectivity(&Table::indicators(&labels, 4));
        let expected = expected.map(|rate| if rate.is_nan() { network.density() } else { rate });
        assert_tables_near(&block_means(&network, None, &labels, &[4].into())[0], &expected, 1e-12);
    }
}

#[test]
fn a_merge_is_scored_by_its_exact_loss_when_labels_are_hard() {
    let tau = Table::indicators(&(0..30).map(|i| i % 4).collect::<Vec<_>>(), 4);
    for network in Dense::variety(30).iter().map(Dense::network) {
        let before = Fit::new(&network, tau.clone(), Box::new(Bernoulli), 0.0);
        for (loss, pair) in merge_losses(&before.state, &[&Bernoulli]) {
            let after =
                Fit::new(&network, with_merge(&tau.clone().into(), pair), Box::new(Bernoulli), 0.0);
            assert_near(loss, before.bound - after.bound, 1e-7);
        }
    }
}

#[test]
fn more_search_never_lowers_a_bound() {
    let network = Dense::variety(60)[2].network();
    let with = |restarts, passes| {
        bounds(&fit(
            &network,
            1..=7,
            &Control {
                settings: Settings { restarts: Some(restarts), ..Settings::default() },
                passes,
                ..Control::default()
            },
        ))
    };
    let path = [with(1, 0), with(1, 1), with(3, 1), with(3, 3)];
    for steps in path.windows(2) {
        assert!(
            steps[0].iter().zip(&steps[1]).all(|(less, more)| *more >= less - 1e-7),
            "{steps:?}"
        );
    }
    assert!(path[3].iter().sum::<f64>() > path[0].iter().sum::<f64>());
}

#[test]
fn a_large_network_is_recovered_alike_on_any_number_of_threads() {
    let labels: Vec<usize> = (0..50_000).map(|i| i % 3).collect();
    let rates =
        Table::from_fn(3, 3, |a, b| if a + b == 1 || a + b == 4 { 45.0 } else { 2.0 } / 50_000.0);
    let cells = Cells::binary(drawn_edges(&labels, &rates), Adjacency::empty(labels.len()));
    let network = Network::from_cells(false, cells, None).unwrap();
    let [one, two] = [1, 2].map(|threads| {
        task::run(threads, f64::INFINITY, |_| true, || Ok(fit(&network, [3], &Control::default())))
            .unwrap()
    });
    assert!(one[0].0.tau == two[0].0.tau && one[0].2 == two[0].2);
    assert!(misclassified(&one[0].0.tau.labels(), &labels).unwrap() < 50);
}

#[test]
fn a_dense_group_is_found_in_a_network_too_large_for_a_path() {
    let labels: Vec<usize> =
        (0..20_000).map(|i| if i % 500 == 0 { 1 + i / 500 % 2 } else { 0 }).collect();
    let rates = Table::from_fn(3, 3, |a, b| if a == b && a > 0 { 0.6 } else { 5e-4 });
    let cells = Cells::binary(drawn_edges(&labels, &rates), Adjacency::empty(labels.len()));
    let found = fit(&Network::from_cells(false, cells, None).unwrap(), [3], &Control::default());
    assert_eq!(misclassified(&found[0].0.tau.labels(), &labels), Ok(0));
}

fn drawn_edges(labels: &[usize], rates: &Table) -> Adjacency {
    Planted {
        labels,
        rates,
        effects: None,
        slopes: None,
        directed: false,
        relation: &Relation::across([labels.len()]),
    }
    .draw_edges(1)
    .edges
}
