//! The hierarchy of a model of real values, which have no totals for the nested prior to share out.

use super::{compare, Family, Layer, Request};
use crate::nested::{renumber, Tree};
use crate::network::{Cells, Network};
use crate::numeric::Table;
use crate::pairs::Shape;
use crate::search::Settings;

/// Fewer blocks than this make no two groups of two.
const LEAST_BLOCKS: usize = 4;

/// A tree over the blocks. Their means with each other are a network of real values in
/// turn, whose blocks are the groups.
pub fn groups_of_means(means: &Table, shape: Shape, directed: bool, settings: &Settings) -> Tree {
    let (blocks, most_blocks) = (means.rows(), shape[0].max(shape[1]) / 2);
    if shape[0].max(shape[1]) < LEAST_BLOCKS {
        return Tree::default();
    }
    let is_pair =
        |a: usize, b: usize| a != b && (shape[0] == 0 || (a < shape[0]) != (b < shape[0]));
    let values = Table::from_fn(blocks, blocks, |a, b| means[(a, b)] * f64::from(is_pair(a, b)))
        .to_column_major();
    let span = |column: usize| column * blocks..(column + 1) * blocks;
    let cells = Cells { rows: shape[0], ..Cells::read(blocks, &values, span, |_, at| at % blocks) };
    let Ok(network) = Network::from_cells(directed, cells, None) else { return Tree::default() };
    let layer = Layer::plain(&network, Family::GAUSSIAN);
    let request = Request { corrected: Some(false), most_blocks, ..Request::default() };
    let found =
        compare(&[layer], &request, &Settings { seed: settings.seed, ..Settings::default() });
    let mut groups = found.best_model(0).tau.labels();
    let used = renumber(&mut groups);
    if used.len() == network.modes().len() {
        return Tree::default();
    }
    let higher = found.fits[found.best].tree.following(&used);
    Tree { levels: [vec![groups], higher.levels].concat() }
}
