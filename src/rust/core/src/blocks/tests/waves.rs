//! Waves, against enumeration.

use rand::Rng;

use crate::blocks::layers::{Layer, Layers};
use crate::data::{Network, Shape};
use crate::infer::hard::Chain;
use crate::model::family::Family;
use crate::numeric::{random_for, Table};
use crate::testing::{assert_near, assert_tables_near, random_tau, Dense};

/// Waves with these individuals, whose pairs are drawn by `cell`.
fn waves(
    present: &[Vec<usize>],
    directed: bool,
    mut cell: impl FnMut() -> Option<bool>,
) -> Network {
    let mut next = 0..;
    let mut part = |own: &Vec<usize>| {
        let network = Dense::new(own.len(), directed, |_, _| cell()).network();
        (network, next.by_ref().take(own.len()).collect())
    };
    let parts = Vec::from_iter(present.iter().map(&mut part));
    Network::placed([present.concat().len()].into(), &parts).with_waves(present.concat())
}

fn comings_and_goings() -> [Vec<usize>; 4] {
    [vec![0, 1, 2, 3, 4], vec![0, 1, 3, 4, 5], vec![0, 1, 2, 3, 4, 5], vec![1, 2, 3, 5, 6]]
}

#[test]
fn each_observed_pair_is_in_the_part_that_its_past_gives() {
    for (directed, unseen) in [(false, 0.0), (true, 0.0), (false, 0.3), (true, 0.3)] {
        let mut random = random_for(1, 0);
        let cell = || (!random.random_bool(unseen)).then(|| random.random_bool(0.5));
        let network = waves(&comings_and_goings(), directed, cell);
        let (parts, waves) = (network.by_past().unwrap(), network.relation.waves.as_ref().unwrap());
        let value = |it: &Network, [from, to]: [usize; 2]| {
            (it.is_pair(from, to) && !it.is_missing(from, to)).then(|| it.has_edge(from, to))
        };
        let nodes = || 0..network.nodes();
        let earlier = |node: usize| {
            let owned = |&it: &usize| waves.owners[it] == waves.owners[node];
            nodes().filter(owned).find(|&it| waves.times[it] + 1 == waves.times[node])
        };
        for pair in nodes().flat_map(|from| nodes().map(move |to| [from, to])) {
            let past =
                earlier(pair[0]).zip(earlier(pair[1])).and_then(|it| value(&network, it.into()));
            for (part, own) in parts.iter().zip([Some(false), None, Some(true)]) {
                assert_eq!(value(part, pair), value(&network, pair).filter(|_| past == own));
            }
        }
        assert_eq!(
            parts.iter().map(Network::observed_pairs).sum::<f64>(),
            network.observed_pairs()
        );
    }
}

#[test]
fn the_memberships_and_transitions_of_paths_are_those_of_enumeration() {
    const BLOCKS: usize = 3;
    let mut random = random_for(2, 0);
    let network = waves(&comings_and_goings(), false, || Some(random.random_bool(0.4)));
    let layers = Layers::new(&[Layer::plain(&network, Family::BERNOULLI)]);
    let model = layers.model(false).0;
    let mut fit =
        model.fit(random_tau(network.nodes(), BLOCKS, &mut random).into(), &model.likelihood, 0.0);
    (0..200).for_each(|_| fit.sweep_only());
    let (scores, chain) = (fit.scores(), fit.likelihood.transitions().unwrap());
    let (paths, shares) = (&network.relation.waves.as_ref().unwrap().paths, &chain.log_shares[0].0);

    let (mut marginals, mut counts) =
        (Table::zeros(network.nodes(), BLOCKS), Table::zeros(BLOCKS, BLOCKS));
    let (mut moves, mut entropy) = (vec![0.0; network.nodes()], 0.0);
    for path in (0..paths.nodes()).map(|individual| paths.of(individual)) {
        let label = |code: usize, at: usize| code / BLOCKS.pow(at as u32) % BLOCKS;
        let weight = |code: usize| {
            let step = |at: usize| {
                let block = label(code, at);
                let prior = if at == 0 {
                    chain.initial[(0, block)]
                } else {
                    chain.matrix[(label(code, at - 1), block)]
                };
                prior * (scores[(path[at] as usize, block)] - shares[block]).exp()
            };
            (0..path.len()).map(step).product::<f64>()
        };
        let codes = 0..BLOCKS.pow(path.len() as u32);
        let total: f64 = codes.clone().map(weight).sum();
        for (code, chance) in codes.map(|code| (code, weight(code) / total)) {
            entropy -= chance * chance.ln();
            for (at, node) in path.iter().map(|&it| it as usize).enumerate() {
                marginals[(node, label(code, at))] += chance;
                if at > 0 {
                    counts[(label(code, at - 1), label(code, at))] += chance;
                    moves[node] += chance * f64::from(label(code, at - 1) != label(code, at));
                }
            }
        }
    }
    let joint = fit.state.joint.as_ref().unwrap();
    assert_tables_near(fit.state.tau(), &marginals, 1e-6);
    assert_tables_near(&joint.counts, &counts, 1e-6);
    assert_near(fit.state.entropy() - joint.information, entropy, 1e-6);
    joint.moves.iter().zip(moves).for_each(|(&found, exact)| assert_near(found, exact, 1e-6));
}

#[test]
fn with_no_observed_pair_the_sampler_draws_the_markov_chain() {
    let network = waves(&vec![Vec::from_iter(0..20); 3], false, || None);
    let layers = Layers::new(&[Layer::plain(&network, Family::BERNOULLI)]);
    let (model, shape): (_, Shape) = (layers.model(false).0, [2].into());
    let matrix = Table::from_fn(2, 2, |a, b| [[0.95, 0.05], [0.3, 0.7]][a][b]);
    let labels = Vec::from_iter((0..60).map(|node| node % 2));
    let mut chain = Chain::new(&model, &shape, &labels, None, None).with_transitions(&matrix);
    let (mut counts, mut firsts, random) = (Table::zeros(2, 2), 0.0, &mut random_for(3, 0));
    for _ in 0..3000 {
        chain.sweep(random, None);
        let labels = chain.labels();
        (0..40).for_each(|node| counts[(labels[node], labels[node + 20])] += 1.0);
        firsts += labels[..20].iter().sum::<usize>() as f64 / 60_000.0;
    }
    let shares = Table::from_fn(2, 2, |a, b| counts[(a, b)] / counts.values(a).iter().sum::<f64>());
    assert_tables_near(&shares, &matrix, 0.015);
    assert_near(firsts, 0.5, 0.02);
}
