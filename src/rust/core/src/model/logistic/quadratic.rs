//! The likelihood near one point, and Newton's step from there for the blocks' log-odds γ and the slopes.

use ndarray::{aview1, Array1, Array2};

use super::Logistic;
use crate::data::below;
use crate::infer::em::State;
use crate::model::pairs::{Slopes, WIDEST_EFFECT};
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
        state: &State,
        edges: &Table,
        log_odds: &Table,
        slopes: &Slopes,
    ) -> Self {
        let (count, empty) = (slopes.values.len(), Table::zeros(state.blocks(), state.blocks()));
        let mut sums = Quadratic {
            value: dot(edges.lanes(), log_odds.lanes()),
            expected: empty.clone(),
            curvature: empty.clone(),
            mixed: vec![empty; count],
            slope_gradient: Array1::zeros(count),
            slope_curvature: Array2::zeros((count, count)),
        };
        vectorised(
            #[inline(always)]
            || sums.add_pairs(term, state, &log_odds.map(f64::exp), slopes),
        );
        // Each undirected pair was met once, in either order of its blocks: share it between both.
        let tables = sums.mixed.iter_mut().chain([&mut sums.expected, &mut sums.curvature]);
        for table in tables.filter(|_| !state.network.directed()) {
            *table = table.zip(&table.transposed(), |a, b| (a + b) * 0.5);
        }
        Quadratic { curvature: sums.curvature.map(|curvature| curvature + 1e-9), ..sums }
    }

    #[inline(always)]
    fn add_pairs(&mut self, term: &Logistic, state: &State, odds: &Table, slopes: &Slopes) {
        let (network, tau, count) = (state.network, state.tau(), slopes.values.len());
        let (mut factors, mut centred, mut moments) = (Vec::new(), Vec::new(), Vec::new());
        let mut normaliser = Lane::ZERO;
        let at_centre = slopes.intercept + aview1(&slopes.values).dot(&aview1(&term.centre));
        for from in 0..network.nodes() {
            crate::task::checkpoint();
            let limit = network.partner_limit(from);
            let covariate =
                |to: u32, m| slopes.covariates.at(from, to as usize, m) - term.centre[m];
            for &to in below(network.sides()[0].edges.of(from), limit) {
                self.value += slopes.effect(from, to as usize);
                (0..count).for_each(|m| self.slope_gradient[m] += covariate(to, m));
            }
            let partners = below(term.observed.0[0].of(from), limit);
            centred.clear();
            factors.clear();
            for &to in partners {
                let mut effect = at_centre;
                for (m, slope) in slopes.values.iter().enumerate() {
                    centred.push(covariate(to, m));
                    effect += slope * centred[centred.len() - 1];
                }
                // Beyond the widest effect, the log-normaliser is a line.
                self.value -= (effect - WIDEST_EFFECT).max(0.0);
                factors.push(effect.min(WIDEST_EFFECT).exp());
            }
            // The mean and the variance of each pair.
            moments.clear();
            moments.resize(partners.len(), [Lane::ZERO; 2]);
            for (block, &share) in tau.values(from).iter().enumerate().filter(|it| *it.1 > 0.0) {
                for (lane, &odds) in odds.row(block).iter().enumerate() {
                    let (mut expected, mut curvature) = (Lane::ZERO, Lane::ZERO);
                    for (pair, (&to, &factor)) in partners.iter().zip(&factors).enumerate() {
                        let weight = tau.row(to as usize)[lane] * share;
                        let total = Lane::ONE + odds * factor;
                        let no = Lane::ONE / total;
                        let mean = weight * odds * factor * no;
                        normaliser += weight * total.ln();
                        (expected, curvature) = (expected + mean, curvature + mean * no);
                        for (table, &x) in self.mixed.iter_mut().zip(&centred[pair * count..]) {
                            table.row_mut(block)[lane] += mean * no * x;
                        }
                        moments[pair] = [moments[pair][0] + mean, moments[pair][1] + mean * no];
                    }
                    self.expected.row_mut(block)[lane] += expected;
                    self.curvature.row_mut(block)[lane] += curvature;
                }
            }
            for (m, l) in (0..count).flat_map(|m| (0..=m).map(move |l| (m, l))) {
                let (mut expected, mut curvature) = (Lane::ZERO, Lane::ZERO);
                for (&[mean, variance], x) in moments.iter().zip(centred.chunks_exact(count)) {
                    expected += mean * x[m];
                    curvature += variance * (x[m] * x[l]);
                }
                self.slope_gradient[m] -= f64::from(l == m) * expected.sum();
                self.slope_curvature[(m, l)] += curvature.sum();
                self.slope_curvature[(l, m)] = self.slope_curvature[(m, l)];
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
