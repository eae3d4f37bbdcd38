//! Labels of the variables, with their evidence and the moves between them.

use ndarray::{Array1, Array2};
use rand::Rng;

use super::covariance::Covariance;
use super::Correlations;
use crate::infer::em::{softmax, NEGLIGIBLE};
use crate::limits::{MOST_SWEEPS, POWER_STEPS};
use crate::model::labels::proportions::{joining_gain, label_evidence, merging_gain};
use crate::numeric::{argmax, decreasing_order, drawn_index, scalars_mut};
use crate::numeric::{Lane, Random, Table, LANES};
use crate::task;

/// No block is empty.
#[derive(Clone)]
pub struct Partition<'a> {
    covariances: Vec<Covariance<'a>>,
    labels: Vec<usize>,
    sizes: Vec<f64>,
}

impl<'a> Partition<'a> {
    /// The labels must use every number below their highest.
    pub fn new(matrices: &[Correlations<'a>], labels: Vec<usize>) -> Partition<'a> {
        let covariances = matrices.iter().map(|&it| Covariance::new(it, &labels)).collect();
        let mut found = Partition { covariances, labels, sizes: Vec::new() };
        found.renew();
        found
    }

    fn renew(&mut self) {
        task::checkpoint();
        self.sizes = vec![0.0; 1 + self.labels.iter().max().expect("a variable")];
        self.labels.iter().for_each(|&block| self.sizes[block] += 1.0);
        self.covariances.iter_mut().for_each(|it| it.renew(&self.labels, &self.sizes));
    }

    fn relabelled(&self, label: impl Fn(usize, usize) -> usize) -> Partition<'a> {
        let mut found = self.clone();
        for (node, home) in found.labels.iter_mut().enumerate() {
            let block = label(node, *home);
            for covariance in found.covariances.iter_mut().filter(|_| block != *home) {
                covariance.shift(node, *home, -1.0);
                covariance.shift(node, block, 1.0);
            }
            *home = block;
        }
        found.renew();
        found
    }

    /// With the block whose variables are most correlated with all others first.
    pub fn sorted(&self) -> Partition<'a> {
        let totals = self.covariances[0].totals() / ndarray::aview1(&self.sizes);
        let order = decreasing_order(&totals.to_vec());
        self.relabelled(|_, home| order.iter().position(|&block| block == home).expect("a block"))
    }

    pub fn blocks(&self) -> usize {
        self.sizes.len()
    }

    pub fn matrix(&self, layer: usize) -> &Correlations<'a> {
        &self.covariances[layer].matrix
    }

    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    /// That of the samples and the labels together, over that of independent variables.
    pub fn log_likelihood(&self) -> f64 {
        let of_labels = self.sizes.iter().map(|size| size * (size / self.labels.len() as f64).ln());
        self.covariances.iter().map(|it| it.log_likelihood(&self.sizes)).chain(of_labels).sum()
    }

    pub(super) fn evidence_given_labels(&self) -> f64 {
        let evidence = |it: &Covariance| it.log_likelihood(&self.sizes) - it.penalty(self.blocks());
        self.covariances.iter().map(evidence).sum()
    }

    pub fn evidence(&self) -> f64 {
        self.evidence_given_labels() + label_evidence(&self.sizes, &vec![0; self.blocks()])
    }

    /// The mean products of the matrices' residuals, and the number of pairs that are free to have one.
    pub fn residual_products(&self) -> (Array2<f64>, f64) {
        let (count, free) = (self.covariances.len(), (self.labels.len() - self.blocks()) as f64);
        let mut products = Array2::zeros((count, count));
        let mut rows = Array2::zeros((count, self.labels.len()));
        for node in 0..self.labels.len() {
            task::checkpoint();
            for (mut row, covariance) in rows.rows_mut().into_iter().zip(&self.covariances) {
                row.assign(&covariance.residuals(node, &self.labels, &self.sizes));
            }
            products += &rows.dot(&rows.t());
        }
        let cells = (free * (free - 1.0)).max(1.0);
        (products / cells, 0.5 * cells)
    }

    /// Becomes the other if that has more evidence, and says whether it has.
    pub(super) fn adopt(&mut self, other: Option<Partition<'a>>) -> bool {
        other.filter(|it| it.evidence() > self.evidence() + 1e-6).map(|it| *self = it).is_some()
    }

    /// What the evidence gains if the variable moves to each block. One that is alone stays.
    pub(super) fn move_gains(&self, node: usize) -> Vec<f64> {
        task::checkpoint_at(node);
        let (home, sizes) = (self.labels[node], &self.sizes);
        let mut gains = vec![f64::NEG_INFINITY; self.blocks()];
        if sizes[home] > 1.0 {
            let leaving = joining_gain(sizes[home] - 1.0);
            gains = sizes.iter().map(|&size| joining_gain(size) - leaving).collect();
            self.covariances.iter().for_each(|it| it.add_move_gains(node, home, sizes, &mut gains));
        }
        gains[home] = 0.0;
        gains
    }

    /// Returns whether it has moved.
    fn move_node(&mut self, node: usize, block: usize) -> bool {
        let home = std::mem::replace(&mut self.labels[node], block);
        if block != home {
            self.covariances.iter_mut().for_each(|it| it.move_node(node, home, block));
            self.sizes[home] -= 1.0;
            self.sizes[block] += 1.0;
        }
        block != home
    }

    /// Moves these variables to their best blocks until none moves.
    pub(super) fn settle(&mut self, awake: impl Fn(usize) -> bool) {
        for _ in 0..MOST_SWEEPS {
            let nodes = (0..self.labels.len()).filter(|&node| awake(node));
            let moved = nodes.filter(|&node| self.move_node(node, argmax(&self.move_gains(node))));
            if moved.count() == 0 {
                break;
            }
        }
        self.renew();
    }

    /// The block cut in two along the direction in which its members' correlations differ most.
    pub(super) fn split(&self, block: usize, random: &mut Random) -> Option<Partition<'a>> {
        let nodes = self.labels.len();
        let members: Vec<usize> = (0..nodes).filter(|&at| self.labels[at] == block).collect();
        if members.len() < 2 {
            return None;
        }
        let mut sides: Array1<f64> = members.iter().map(|_| random.random()).collect();
        for _ in 0..POWER_STEPS {
            sides -= sides.mean()?;
            let weights = &sides / sides.fold(1e-300, |most, side| side.abs().max(most));
            sides.fill(0.0);
            for Covariance { matrix, .. } in &self.covariances {
                let mut profile = Array1::zeros(nodes);
                for (&node, &weight) in members.iter().zip(&weights) {
                    matrix.add_row(node, weight, &mut profile);
                }
                sides += &Array1::from_iter(members.iter().map(|&node| matrix.dot(node, &profile)));
            }
        }
        let (mean, mut leaves) = (sides.mean()?, vec![false; nodes]);
        let count = sides.iter().filter(|&&side| side > mean).count().clamp(1, members.len() - 1);
        let order = decreasing_order(&sides.to_vec());
        order[..count].iter().for_each(|&at| leaves[members[at]] = true);
        let mut found = self.relabelled(|at, home| if leaves[at] { self.blocks() } else { home });
        found.settle(|node| self.labels[node] == block);
        Some(found)
    }

    /// After the merge that loses least.
    pub(super) fn merged(&self) -> Option<Partition<'a>> {
        let gain = |(a, b): (usize, usize)| {
            let of_matrices = self.covariances.iter().map(|it| it.merge_gain(a, b, &self.sizes));
            (of_matrices.sum::<f64>() + merging_gain(self.sizes[a], self.sizes[b]), a, b)
        };
        let merges = (0..self.blocks()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let (_, kept, gone) = merges.map(gain).max_by(|x, y| x.0.total_cmp(&y.0))?;
        let last = self.blocks() - 1;
        let mut found = self.relabelled(|_, home| match home {
            _ if home == gone => kept,
            _ if home == last => gone,
            _ => home,
        });
        found.settle(|node| [kept, gone].contains(&self.labels[node]));
        Some(found)
    }

    /// The variable's chances of the blocks, given the others' labels.
    fn chances(&self, node: usize) -> Vec<Lane> {
        let mut scores = vec![Lane::splat(-1e200); self.blocks().div_ceil(LANES)];
        let cells = scalars_mut(&mut scores).iter_mut();
        cells.zip(self.move_gains(node)).for_each(|(score, gain)| *score = score.max(gain));
        let mut chances = scores.clone();
        softmax(&scores, NEGLIGIBLE, &mut chances);
        chances
    }

    pub fn memberships(&self) -> Table {
        let mut tau = Table::zeros(self.labels.len(), self.blocks());
        tau.update_rows(|node, row| row.copy_from_slice(&self.chances(node)));
        tau
    }

    /// One sweep of Gibbs' sampler.
    pub fn draw(&mut self, random: &mut Random) {
        for node in 0..self.labels.len() {
            self.move_node(node, drawn_index(&self.chances(node), random.random()));
        }
        self.renew();
    }
}
