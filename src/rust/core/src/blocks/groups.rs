//! The hierarchy of a model of real values, which have no totals for the nested prior to share out.

use super::{compare, Family, Layer, Request};
use crate::data::{Cells, Network, Relation};
use crate::model::prior::{renumber, Tree};
use crate::model::Settings;
use crate::numeric::Table;

/// A tree over the blocks. Their means with each other are a network of real values in
/// turn, whose blocks are the groups. It has this `relation`.
pub fn groups_of_means(
    means: &Table,
    relation: Relation,
    directed: bool,
    settings: &Settings,
) -> Tree {
    let (blocks, most_blocks, sets) =
        (means.rows(), relation.sets.most() / 2, relation.sets.sets());
    // A hierarchy needs two groups, of two blocks each on average.
    if most_blocks < 2 {
        return Tree::default();
    }

    let is_pair = |a: usize, b: usize| a != b && relation.partners(a).contains(&b);
    let values = Table::from_fn(blocks, blocks, |a, b| means[(a, b)] * f64::from(is_pair(a, b)))
        .to_column_major();
    let span = |column: usize| column * blocks..(column + 1) * blocks;
    let cells = Cells { relation, ..Cells::read(blocks, &values, span, |_, at| at % blocks) };
    let Ok(network) = Network::from_cells(directed, cells, None) else { return Tree::default() };
    let layer = Layer::plain(&network, Family::GAUSSIAN);
    let request = Request { corrected: Some(false), most_blocks, ..Request::default() };
    let found =
        compare(&[layer], &request, &Settings { seed: settings.seed, ..Settings::default() });
    let mut groups = found.best_model(0).tau.labels();
    let used = renumber(&mut groups);
    if used.len() == sets.end {
        return Tree::default();
    }
    let higher = found.fits[found.best].tree.following(&used);
    Tree { levels: [vec![groups], higher.levels].concat() }
}
