//! The priors as the coarse model sees them: a marginal cost for each edge, and a cost for each block.

use super::groups::{Groups, Margin};
use crate::numeric::Table;

/// Under the nested prior a block's cost is taken at this share, since exact merges follow.
const NESTED_COST: f64 = 0.5;

/// What a prior on the blocks' edges charges, near the present blocks.
pub struct Prior {
    /// For an edge between two blocks: by side, and then by the blocks' places.
    pub between: Vec<Vec<f32>>,
    pub places: usize,
    /// For an edge inside a block.
    pub inside: f64,
    /// For a block, for each block that there is.
    pub cost: f64,
}

impl Prior {
    /// The edges fall on the pairs of blocks in any way with equal chance. What that charges for a
    /// block is multiplied by `cost`.
    pub fn flat(blocks: &Groups, cost: f64) -> Prior {
        let sum = |of: fn(&Margin) -> f64| blocks.margins.iter().map(of).sum::<f64>();
        let (count, sides, inner) =
            (blocks.count() as f64, blocks.sides.len(), sum(|it| it.inner.into()));
        let outer = sum(|it| it.strength[0] + it.strength[1]) / 2.0 - inner;
        let cells = match blocks.sets.sets().len() {
            1 => count * count * sides as f64 / 2.0,
            _ => {
                (count * count
                    - blocks
                        .sets
                        .sets()
                        .map(|set| blocks.sets.count(set).pow(2) as f64)
                        .sum::<f64>())
                    / 2.0
            }
        };
        let of_cells = 2.0 * cells / count * (outer / cells).ln_1p();
        let rest = (inner / count).ln_1p() + (sum(|it| it.nodes.into()) / count).ln();
        Prior {
            between: vec![vec![(cells / (outer + 1.0)).ln_1p() as f32]; sides],
            places: 1,
            inside: (count / (inner + 1.0)).ln_1p(),
            cost: (cost * of_cells + rest) / count,
        }
    }

    /// Each block has a place of its own, with these marginal costs. `cost` is for a block's edges.
    pub fn nested(blocks: &Groups, marginal_costs: &Table, cost: f64) -> Prior {
        let (flat, places) = (Prior::flat(blocks, 1.0), blocks.count());
        let marginal_cost = |side: usize, a: usize, b: usize| {
            marginal_costs[if side == 0 { (a, b) } else { (b, a) }] as f32
        };
        let on_side = |side: usize| {
            let mut all: Vec<f32> = (0..places * places)
                .map(|at| marginal_cost(side, at / places, at % places))
                .collect();
            // Two parts of a block are as close as it is to any other.
            for (place, row) in all.chunks_mut(places).enumerate() {
                row[place] = flat.between[0][0];
                row[place] = row.iter().copied().fold(f32::MAX, f32::min);
            }
            all
        };
        let nodes: f64 = blocks.margins.iter().map(|it| f64::from(it.nodes)).sum();
        let cost = (NESTED_COST * cost + (nodes / places as f64).ln()) / places as f64;
        Prior { between: (0..blocks.sides.len()).map(on_side).collect(), places, cost, ..flat }
    }
}
