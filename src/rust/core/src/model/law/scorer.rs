//! The score of a run of cells, with each one's mean integrated out.

use std::sync::Arc;

use super::Cells;
use crate::numeric::{vectorised, Lane};

pub type Scorer = Arc<dyn Fn(Cells) -> f64 + Send + Sync>;

/// The scorer of a likelihood that is raised to this power.
pub fn raised(scorer: Scorer, power: f64) -> Scorer {
    match power {
        1.0 => scorer,
        _ => Arc::new(move |cells| power * scorer(cells)),
    }
}

/// With `SPARSE`, a cell whose total is 0 must score 0.
#[inline(always)]
pub fn sum_of_cells<const SPARSE: bool>(
    [totals, rests]: Cells,
    score: impl Fn(Lane, Lane) -> Lane,
) -> f64 {
    vectorised!({
        let mut sum = Lane::ZERO;
        for (&total, &rest) in totals.iter().zip(rests) {
            if !(SPARSE && total.is_zero()) {
                sum += score(total, rest);
            }
        }
        sum.sum()
    })
}

/// Burnside's formula, log x! ≈ (x + ½)(log(x + ½) − 1) + ½ log 2π, needs this added. The result is
/// exact at 0 and within 0.001 at every whole number.
#[inline(always)]
fn correction(x: Lane) -> Lane {
    const AT_ZERO: f64 = 0.072_364_942_924_700_1;
    Lane::splat(-1.0) / (x * 24.0 + Lane::splat(1.0 / AT_ZERO))
}

/// ½ log 2π − ½.
const CONSTANT: f64 = 0.418_938_533_204_672_7;

#[inline(always)]
pub fn log_factorial(x: Lane) -> Lane {
    let x = x.at_least(0.0);
    let half = x + Lane::splat(0.5);
    half * half.ln() - x + Lane::splat(CONSTANT) + correction(x)
}

/// The logarithm of the number of ways to put `a` things of one kind and `b` of another in a row.
#[inline(always)]
pub fn arrangements(a: Lane, b: Lane) -> Lane {
    let (a, b) = (a.at_least(0.0), b.at_least(0.0));
    let (half, all) = (b + Lane::splat(0.5), a + b + Lane::splat(0.5));
    // This is log b! − log (a + b)! but for one term, in a form that a large b does not swamp.
    let rest = half * (half / all).ln() + a + correction(b) - correction(a + b);
    a * all.ln() - rest - log_factorial(a)
}
