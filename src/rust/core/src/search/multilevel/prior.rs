//! The prior as the coarse model sees it: the edges fall on the pairs of blocks in any way with equal chance.

use super::groups::{Groups, Margin};

/// What it charges, near the present blocks.
pub struct Prior {
    /// For an edge between two blocks, and for one inside a block.
    pub between: f64,
    pub inside: f64,
    /// For a block, for each block that there is.
    pub cost: f64,
}

impl Prior {
    /// What it charges for a block's cells is multiplied by `cost`.
    pub fn new(blocks: &Groups, cost: f64) -> Prior {
        let sum = |of: fn(&Margin) -> f64| blocks.margins.iter().map(of).sum::<f64>();
        let (count, inner, sets) = (blocks.count() as f64, sum(|it| it.inner.into()), &blocks.sets);
        let outer = sum(|it| it.strength[0] + it.strength[1]) / 2.0 - inner;
        let within_sets = sets.sets().map(|set| sets.count(set).pow(2) as f64).sum::<f64>();
        let cells = match sets.sets().len() {
            1 => count * count * blocks.sides.len() as f64 / 2.0,
            _ => (count * count - within_sets) / 2.0,
        };
        let of_cells = 2.0 * cells / count * (outer / cells).ln_1p();
        let rest = (inner / count).ln_1p() + (sum(|it| it.nodes.into()) / count).ln();
        Prior {
            between: (cells / (outer + 1.0)).ln_1p(),
            inside: (count / (inner + 1.0)).ln_1p(),
            cost: (cost * of_cells + rest) / count,
        }
    }
}
