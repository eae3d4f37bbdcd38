//! The likelihood near one point, and Newton's step from there for the blocks' log-odds γ and the slopes.

use ndarray::{aview1, Array1, Array2};

use super::{within_curve, Logistic};
use crate::data::{below, Network};
use crate::model::pairs::Slopes;
use crate::numeric::{dot, solve_positive, vectorised, Lane, Table};

pub struct Quadratic {
    pub value: f64,
    /// The edges that each cell expects, and their variance, which is the curvature in γ.
    pub expected: Table,
    pub curvature: Table,
    /// For each covariate, the mixed second derivatives.
    mixed: Vec<Table>,
    slope_gradient: Array1<f64>,
    slope_curvature: Array2<f64>,
}

impl Quadratic {
    pub fn new(
        term: &Logistic,
        (network, tau): (&Network, &Table),
        edges: &Table,
        log_odds: &Table,
        slopes: &Slopes,
    ) -> Self {
        let (count, empty) = (slopes.values.len(), Table::zeros(tau.columns(), tau.columns()));
        let mut sums = Quadratic {
            value: dot(edges.lanes(), log_odds.lanes()),
            expected: empty.clone(),
            curvature: empty.clone(),
            mixed: vec![empty; count],
            slope_gradient: Array1::zeros(count),
            slope_curvature: Array2::zeros((count, count)),
        };
        vectorised!(sums.add_pairs(term, (network, tau), &log_odds.map(f64::exp), slopes));
        // Each undirected pair was met once, in either order of its blocks: share it between both.
        let tables = sums.mixed.iter_mut().chain([&mut sums.expected, &mut sums.curvature]);
        for table in tables.filter(|_| !network.directed()) {
            *table = table.zip(&table.transposed(), |a, b| (a + b) * 0.5);
        }
        Quadratic { curvature: sums.curvature.map(|curvature| curvature + 1e-9), ..sums }
    }

    #[inline(always)]
    fn add_pairs(
        &mut self,
        term: &Logistic,
        (network, tau): (&Network, &Table),
        odds: &Table,
        slopes: &Slopes,
    ) {
        let at_centre = slopes.intercept + aview1(&slopes.values).dot(&aview1(&term.centre));
        let (mut centred, mut normaliser) = (term.centre.clone(), Lane::ZERO);
        for from in 0..network.nodes() {
            crate::task::checkpoint();
            let own = Vec::from_iter(tau.values(from).iter().enumerate().filter(|it| *it.1 > 0.0));
            let mut edges = network.sides()[0].edges.of(from).iter().peekable();
            for to in below(term.observed.0[0].of(from), network.partner_limit(from)) {
                let (edge, to) = (f64::from(edges.next_if_eq(&to).is_some()), *to as usize);
                let (mut effect, mut mean, mut variance) = (at_centre, Lane::ZERO, Lane::ZERO);
                for (m, x) in centred.iter_mut().enumerate() {
                    *x = slopes.covariates.at(from, to, m) - term.centre[m];
                    effect += slopes.values[m] * *x;
                }
                self.value += edge * effect - (effect - within_curve(effect));
                let factor = within_curve(effect).exp();
                for &(block, &share) in &own {
                    for (lane, &odds) in odds.row(block).iter().enumerate() {
                        let (weight, total) =
                            (tau.row(to)[lane] * share, Lane::ONE + odds * factor);
                        let no = Lane::ONE / total;
                        let yes = weight * odds * factor * no;
                        normaliser += weight * total.ln();
                        self.expected.row_mut(block)[lane] += yes;
                        self.curvature.row_mut(block)[lane] += yes * no;
                        for (table, &x) in self.mixed.iter_mut().zip(&centred) {
                            table.row_mut(block)[lane] += yes * no * x;
                        }
                        (mean, variance) = (mean + yes, variance + yes * no);
                    }
                }
                let (residual, variance) = (edge - mean.sum(), variance.sum());
                for (m, x) in centred.iter().enumerate() {
                    self.slope_gradient[m] += residual * x;
                    for (l, y) in centred.iter().enumerate() {
                        self.slope_curvature[(m, l)] += variance * x * y;
                    }
                }
            }
        }
        self.value -= normaliser.sum();
    }

    /// The covariates' means, in which each pair counts by its information. They were measured `from` here.
    pub fn centre(&self, from: &[f64]) -> Vec<f64> {
        from.iter()
            .zip(&self.mixed)
            .map(|(from, it)| from + it.sum() / self.curvature.sum())
            .collect()
    }

    /// Newton's step for γ and for the slopes, and the gain that it promises. The curvature in γ
    /// is diagonal, so γ is eliminated and only a small system for the slopes is solved.
    pub fn step(&self, edges: &Table) -> (Table, Array1<f64>, f64) {
        let gradient = edges.zip(&self.expected, |seen, expected| seen - expected);
        let solved =
            |it: &Table| it.zip(&self.curvature, |x, curvature| x / curvature.at_least(1e-9));
        let (mut blocks, mixed) =
            (solved(&gradient), Vec::from_iter(self.mixed.iter().map(solved)));
        let with = |m: usize, table: &Table| dot(self.mixed[m].lanes(), table.lanes());
        let absorbed =
            Array2::from_shape_fn((mixed.len(), mixed.len()), |(m, l)| with(m, &mixed[l]));
        let unexplained =
            &self.slope_gradient - Array1::from_shape_fn(mixed.len(), |m| with(m, &blocks));
        // The ridge keeps a covariate that only repeats the blocks from wandering.
        let ridge = Array2::from_diag(&(&self.slope_curvature.diag() * 1e-7));
        let slopes = solve_positive(&self.slope_curvature - absorbed + ridge, unexplained);
        for (table, &slope) in mixed.iter().zip(&slopes) {
            blocks = blocks.zip(table, |step, mixed| step - mixed * slope);
        }
        let twice = dot(blocks.lanes(), gradient.lanes()) + slopes.dot(&self.slope_gradient);
        (blocks, slopes, 0.5 * twice)
    }
}
