//! The attributes of one mode's nodes as a sparse matrix, and its leading components.

use rand::Rng;
use rayon::prelude::*;

use crate::numeric::{add_scaled, argmax, orthonormalise, random_for, scalars, vectorised};
use crate::numeric::{Table, LANES};
use crate::parallel;
use crate::task::{self, Held};

/// More columns than this are replaced by this many principal components.
const MOST_COMPONENTS: usize = 32;

/// The steps of subspace iteration. The last components need not converge, as long as they span
/// directions of large variance.
const STEPS: usize = 8;

/// Fewer columns are only turned apart where their correlation passes this. The regression weighs each as
/// if it were alone, and would pay several times for one fact.
const CORRELATED: f64 = 0.4;

/// One attribute, or one level of a factor.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    /// The nodes that the values belong to; all others have 0. `None` if every node has a value.
    pub nodes: Option<&'a [i32]>,
    /// NaN where it is not known.
    pub values: &'a [f64],
}

/// The entries of one row or column: each one's place, and its value.
type Line = Vec<(u32, f32)>;

pub struct Traits {
    _held: Held,
    nodes: usize,
    columns: Vec<Line>,
    /// Only if there are more than `MOST_COMPONENTS` columns. Each then has length 1.
    rows: Vec<Line>,
    /// Combinations of the columns that are hardly correlated, each with mean 0 and variance 1 or 0.
    pub components: Table,
    /// Each component's share of the variance of them all.
    pub shares: Vec<f64>,
}

/// How one column varies.
pub struct Spread {
    /// Its sums of squares between the blocks, and in all.
    pub between: f64,
    pub total: f64,
    /// The block that adds most to the first with a mean above the overall one.
    pub highest: usize,
}

impl Column<'_> {
    /// Without its unit. A sparse column keeps its zeros, and counts for more the rarer its entries are.
    fn scaled(&self, nodes: usize) -> Line {
        let place = |at: usize| self.nodes.map_or(at as u32, |nodes| nodes[at] as u32);
        let known = || self.values.iter().copied().enumerate().filter(|it| !it.1.is_nan());
        let count = known().count().max(1) as f64;
        let centre = self.nodes.map_or(known().map(|it| it.1).sum::<f64>() / count, |_| 0.0);
        let size = (known().map(|it| (it.1 - centre).powi(2)).sum::<f64>() / count).sqrt();
        // What is left of a constant is rounding error.
        if size <= 1e-12 * centre.abs() {
            return Vec::new();
        }
        let rarity = self.nodes.map_or(1.0, |_| 1.0 + (nodes as f64 / count).ln());
        known().map(|(at, value)| (place(at), ((value - centre) * rarity / size) as f32)).collect()
    }
}

/// The matrix with these lines as its rows, times the table.
fn product(lines: &[Line], right: &Table) -> Table {
    let mut product = Table::zeros(lines.len(), right.columns());
    let rows = product.lanes_mut().par_chunks_mut(right.width()).zip(lines);
    rows.for_each(|(row, line)| {
        task::checkpoint();
        vectorised!(line.iter().for_each(|&(at, value)| right.add_row(
            at as usize,
            value.into(),
            row
        )))
    });
    product
}

fn centre(table: &mut Table) {
    let (sums, count) = (table.sum_rows(|_| true), table.rows() as f64);
    table.update_rows(|_, row| add_scaled(row, &sums, -1.0 / count));
}

/// Jacobi's rotations of the columns with these cross products, until no two are more than `CORRELATED`;
/// and the new columns' sums of squares. Unlike principal components, they leave the others as they are.
fn decorrelation(mut products: Table) -> (Table, Vec<f64>) {
    let count = products.rows();
    let mut rotation = Table::from_fn(count, count, |a, b| f64::from(a == b));
    let floor = 1e-9 * (0..count).map(|at| products[(at, at)]).fold(1e-290, f64::max);
    for _ in 0..10 * count * count {
        let length = |at: usize| products[(at, at)].max(floor).sqrt();
        let correlation =
            |&(a, b): &(usize, usize)| products[(a, b)].abs() / (length(a) * length(b));
        let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (a, b)));
        let closest = pairs.max_by(|x, y| correlation(x).total_cmp(&correlation(y)));
        let Some((a, b)) = closest.filter(|pair| correlation(pair) > CORRELATED) else { break };
        let angle = 0.5 * (2.0 * products[(a, b)]).atan2(products[(a, a)] - products[(b, b)]);
        let (sine, cosine) = angle.sin_cos();
        let turn = |table: &mut Table| {
            for row in 0..count {
                let (x, y) = (table[(row, a)], table[(row, b)]);
                (table[(row, a)], table[(row, b)]) = (cosine * x + sine * y, cosine * y - sine * x);
            }
        };
        turn(&mut rotation);
        turn(&mut products);
        products = products.transposed();
        turn(&mut products);
    }
    (rotation, (0..count).map(|at| products[(at, at)]).collect())
}

impl Traits {
    pub fn new(nodes: usize, given: &[Column]) -> Traits {
        let _held = Held::new(16.0 * given.iter().map(|it| it.values.len() as f64).sum::<f64>());
        let columns = parallel::map(given, |column| column.scaled(nodes));
        let (rows, components, shares) = (Vec::new(), Table::zeros(0, 0), Vec::new());
        let mut traits = Traits { _held, nodes, columns, rows, components, shares };
        match given.len() <= MOST_COMPONENTS {
            true => traits.standardise(),
            false => traits.find_components(),
        }
        traits
    }

    /// The sum of a column, and its sum of squares about its mean.
    fn moments(&self, column: &Line) -> [f64; 2] {
        let values = || column.iter().map(|entry| f64::from(entry.1));
        let (sum, squares) = (values().sum::<f64>(), values().map(|it| it * it).sum::<f64>());
        let centred = squares - sum * sum / self.nodes as f64;
        [sum, if centred > 1e-9 * squares { centred } else { 0.0 }]
    }

    fn standardise(&mut self) {
        let mut table = Table::zeros(self.nodes, self.columns.len());
        for (at, column) in self.columns.iter().enumerate() {
            task::checkpoint();
            let variance = self.moments(column)[1] / self.nodes as f64;
            for &(node, value) in column.iter().filter(|_| variance > 0.0) {
                table[(node as usize, at)] = f64::from(value) / variance.sqrt();
            }
        }
        centre(&mut table);
        let (rotation, variances) = decorrelation(table.cross_product(&table));
        let (all, count) = (variances.iter().sum::<f64>().max(1e-300), self.nodes as f64);
        let scale = |own: f64| if own > 1e-9 * count { (count / own).sqrt() } else { 0.0 };
        let scaled = |column, at| rotation[(column, at)] * scale(variances[at]);
        self.components = table.product(&Table::from_fn(variances.len(), variances.len(), scaled));
        self.shares = variances.iter().map(|variance| variance.max(0.0) / all).collect();
    }

    fn find_components(&mut self) {
        let mut squares = vec![1e-30; self.nodes];
        self.columns.iter().flatten().for_each(|it| squares[it.0 as usize] += it.1 * it.1);
        self.rows = vec![Vec::new(); self.nodes];
        for (at, column) in self.columns.iter_mut().enumerate() {
            for (node, value) in column {
                *value /= squares[*node as usize].sqrt();
                self.rows[*node as usize].push((at as u32, *value));
            }
        }
        // The seed is fixed, so that a saved result finds the same components again.
        let mut basis = Table::from_rows(self.nodes, MOST_COMPONENTS, |node, row| {
            let mut random = random_for(0, node);
            row.fill_with(|| random.random::<f64>() - 0.5);
        });
        let (ones, mut scratch, mut variances) = (vec![1.0; self.nodes], basis.clone(), Vec::new());
        centre(&mut basis);
        for _ in 0..STEPS {
            basis = product(&self.rows, &product(&self.columns, &basis));
            centre(&mut basis);
            variances = orthonormalise(&mut basis, &ones, &mut scratch).0;
        }
        let (all, root) = (variances.iter().sum::<f64>().max(1e-300), (self.nodes as f64).sqrt());
        self.shares = variances.iter().map(|variance| variance / all).collect();
        self.components = basis.map(|value| value * root);
    }

    /// Whether the components only stand for the columns.
    pub fn are_many(&self) -> bool {
        !self.rows.is_empty()
    }

    /// Between two nodes' rows, if the columns `are_many`.
    pub fn cosine(&self, first: usize, second: usize) -> f64 {
        let (first, second) = (&self.rows[first], &self.rows[second]);
        if first.len().min(second.len()) == self.columns.len() {
            // Full rows need no merge, and several sums need not wait for each other.
            let (runs, mut sums) = (first.chunks(LANES).zip(second.chunks(LANES)), [0.0; LANES]);
            for (first, second) in runs {
                sums.iter_mut().zip(first).zip(second).for_each(|((sum, x), y)| *sum += x.1 * y.1);
            }
            return sums.iter().sum::<f32>().into();
        }
        let (mut a, mut b, mut sum) = (0, 0, 0.0);
        while let (Some(x), Some(y)) = (first.get(a), second.get(b)) {
            sum += if x.0 == y.0 { x.1 * y.1 } else { 0.0 };
            (a, b) = (a + usize::from(x.0 <= y.0), b + usize::from(y.0 <= x.0));
        }
        sum.into()
    }

    /// For each column, under these memberships of its nodes.
    pub fn spreads(&self, tau: &Table) -> Vec<Spread> {
        let (sums, sizes) = (product(&self.columns, tau), tau.sum_rows(|_| true));
        let sizes = &scalars(&sizes)[..tau.columns()];
        let of_column = |(at, column): (usize, &Line)| {
            let [sum, total] = self.moments(column);
            let excess = |(own, size): (&f64, &f64)| {
                (own - size * sum / self.nodes as f64) / size.max(1e-9).sqrt()
            };
            let excesses: Vec<f64> = sums.values(at).iter().zip(sizes).map(excess).collect();
            let between = excesses.iter().map(|it| it * it).sum::<f64>().min(total);
            Spread { between, total, highest: argmax(&excesses) }
        };
        parallel::map(self.columns.iter().enumerate(), of_column)
    }
}
