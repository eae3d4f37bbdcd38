//! Several relations among three sets of nodes.

use rand::Rng;

use crate::blocks::layers::Layer;
use crate::blocks::{estimate_blocks, Request};
use crate::data::Cells;
use crate::data::{Adjacency, Network, Relation, Shape};
use crate::model::family::Family;
use crate::model::Settings;
use crate::numeric::random_for;
use crate::score::misclassified;

/// Each relation shows half of what tells the first set's four blocks apart.
#[test]
fn blocks_that_show_only_in_two_relations_together_are_found() {
    let (sets, mut random): (Shape, _) = ([80, 50, 60].into(), random_for(1, 0));
    let networks = [1, 2].map(|other| {
        let relation = Relation { sets: sets.clone(), ends: [0, other], sites: None, waves: None };
        let pairs =
            sets.range(0).flat_map(|row| sets.range(other).map(move |column| (row, column)));
        let linked = |&(row, column): &(usize, usize)| {
            random.random_bool(if row >> (other - 1) & 1 == column % 2 { 0.6 } else { 0.1 })
        };
        let links: Vec<_> = pairs.filter(linked).collect();
        let edges = Adjacency::from_links(sets.total(), false, links.len(), |at| {
            (links[at].0 as u32, links[at].1 as u32)
        });
        Network::from_cells(
            false,
            Cells { relation, ..Cells::binary(edges, Adjacency::empty(sets.total())) },
            None,
        )
        .unwrap()
    });
    let layers = networks.each_ref().map(|network| Layer::plain(network, Family::BERNOULLI));
    let found = estimate_blocks(
        &layers,
        &Request { most_blocks: 20, ..Request::default() },
        &Settings::default(),
    );
    let tau = &found.best_model(0).tau;
    assert_eq!(tau.shape, [4, 2, 2].into());
    let truth: Vec<usize> = (0..sets.total())
        .map(|node| [node % 4, 4 + node % 2, 6 + node % 2][sets.set_of(node)])
        .collect();
    assert_eq!(misclassified(&tau.labels(), &truth), Ok(0));
}
