//! The search for the tree of highest prior, given the blocks' totals.

use super::block_matrix::{BlockMatrix, CANDIDATES};
use super::gradient::PriorGradient;
use super::tree::{level_prior, log_prior, renumber, Counts, Tree};
use crate::numeric::{dot, scalars, scalars_mut, vectorised, Lane, Table};

/// The share of the blocks or groups that a round of merges may take away.
pub const MERGED_SHARE: f64 = 0.2;

/// Each block or group is weighed for a merge with this many others.
const NEAREST: usize = 8;

const MOST_SWEEPS: usize = 2;

/// For each unit, the one that it has gone into after the best merges: at most `most`, each of which
/// gains, or is the best for one of its units. `merges` has their gains, and the unit that stays comes
/// first.
pub fn paired(mut merges: Vec<(f64, [usize; 2])>, units: usize, most: usize) -> Vec<usize> {
    let mut best = vec![f64::MIN; units];
    for (gain, pair) in &mut merges {
        // Some merge must be taken, even if the values are too large to score.
        *gain = gain.max(f64::MIN);
        pair.iter().for_each(|&unit| best[unit] = best[unit].max(*gain));
    }
    merges.retain(|&(gain, pair)| gain > 0.0 || pair.iter().any(|&unit| gain == best[unit]));
    merges.sort_by(|x, y| y.0.total_cmp(&x.0));
    let (mut kept, mut taken): (Vec<usize>, _) = ((0..units).collect(), vec![false; units]);
    let mut left = most;
    for (_, [a, b]) in merges {
        if left > 0 && !taken[a] && !taken[b] {
            (taken[a], taken[b], kept[b], left) = (true, true, a, left - 1);
        }
    }
    kept
}

impl BlockMatrix {
    /// A table by sender's and receiver's block, laid out as this block matrix's rows are.
    pub fn in_rows(&self, table: &Table) -> Table {
        Table::from_rows(self.blocks(), self.terms[0].cells[0].columns(), |a, row| {
            row[..self.blocks()].copy_from_slice(table.values(a));
            (0..self.blocks())
                .filter(|_| self.sides == 2)
                .for_each(|b| row[self.at(1, b)] = table[(b, a)]);
        })
    }

    /// In one term, the products of the roots of the blocks' shares of edges. Those do not depend on a block's size.
    fn products(&self, term: usize) -> Table {
        let mut rows = self.terms[term].cells[0].clone();
        rows.update_rows(|block, row| {
            let all = row.iter().fold(Lane::ZERO, |sum, lane| sum + *lane).sum().max(1e-9);
            row.iter_mut().for_each(|lane| *lane = lane.map(|total| (total / all).max(0.0).sqrt()));
            // Two blocks that have most to do with each other are alike too.
            let most = scalars(row).iter().copied().fold(0.0, f64::max);
            (0..self.sides).for_each(|side| scalars_mut(row)[self.at(side, block)] = most);
        });
        rows.product(&rows.transposed())
    }

    /// Each block with those that are nearest to it in these terms.
    fn likely_merges(&self, terms: &[usize]) -> Vec<[usize; 2]> {
        let mut products = self.products(terms[0]);
        terms[1..].iter().for_each(|&term| products.add(&self.products(term)));
        let nearest = |a: usize| {
            let mut others: Vec<usize> =
                (0..self.blocks()).filter(|&b| b != a && self.modes[b] == self.modes[a]).collect();
            let distance = |b: usize| (products[(b, b)] - 2.0 * products[(a, b)], a.abs_diff(b));
            if others.len() > NEAREST {
                others.select_nth_unstable_by(NEAREST, |&b, &c| {
                    let (b, c) = (distance(b), distance(c));
                    b.0.total_cmp(&c.0).then(b.1.cmp(&c.1))
                });
            }
            others.into_iter().take(NEAREST).map(move |b| [a.min(b), a.max(b)])
        };
        let mut merges: Vec<[usize; 2]> = (0..self.blocks()).flat_map(nearest).collect();
        merges.sort_unstable();
        merges.dedup();
        merges
    }

    /// The likely merges, with about what the prior gains too, given the gradients of some terms. The block
    /// whose place in the tree should be kept comes first.
    pub fn scored_merges(&self, gradients: &[(usize, PriorGradient)]) -> Vec<(f64, [usize; 2])> {
        let terms: Vec<usize> = gradients.iter().map(|it| it.0).collect();
        let merges = self.likely_merges(&terms);
        let of_terms: Vec<_> =
            gradients.iter().map(|(term, own)| own.merge_gains(self, *term, &merges)).collect();
        let scored = |(at, (gain, [a, b])): (usize, (f64, [usize; 2]))| {
            let [first, second] =
                [0, 1].map(|way| gain + of_terms.iter().map(|it| it[at][way]).sum::<f64>());
            (first.max(second), if first >= second { [a, b] } else { [b, a] })
        };
        self.merge_gains(merges).into_iter().enumerate().map(scored).collect()
    }
}

impl Tree {
    pub fn grown(counts: &Counts) -> Tree {
        let mut trees: Vec<Tree> =
            counts.variants().map(|counts| Tree::grown_as(&counts)).collect();
        trees.dedup();
        if trees.len() > 1 {
            trees.sort_by(|a, b| b.log_prior(counts).total_cmp(&a.log_prior(counts)));
        }
        trees.swap_remove(0)
    }

    /// Merges the blocks all the way up, and takes for levels the best set of those partitions.
    fn grown_as(counts: &Counts) -> Tree {
        let (mut steps, mut matrix, mut cuts) = (Vec::new(), counts.apart(), vec![counts.clone()]);
        while !cuts[steps.len()].is_top() {
            let most = (MERGED_SHARE * matrix.blocks() as f64).ceil() as usize;
            let mut groups =
                paired(matrix.merge_gains(matrix.likely_merges(&[0])), matrix.blocks(), most);
            renumber(&mut groups);
            matrix = matrix.joined(&groups);
            steps.push(groups);
            let [totals, pairs] = [0, 1].map(|statistic| matrix.table(0, statistic));
            cuts.push(Counts { totals, pairs, modes: matrix.modes.clone(), ..*counts });
        }
        // For each partition as a level: the best log-prior from there up, and the next level.
        let mut best = vec![(0.0, 0); cuts.len()];
        for from in (0..steps.len()).rev() {
            let (mut groups, own) = (cuts[from].apart(), cuts[from].own_prior());
            best[from] = (f64::NEG_INFINITY, steps.len());
            for to in from + 1..cuts.len() {
                groups = groups.joined(&steps[to - 1]);
                let value = own + level_prior(&groups) + best[to].0;
                if value > best[from].0 {
                    best[from] = (value, to);
                }
            }
        }
        let (mut levels, mut from) = (Vec::new(), 0);
        while from < steps.len() && best[from].1 < steps.len() {
            let up = |unit| steps[from..best[from].1].iter().fold(unit, |unit, step| step[unit]);
            levels.push((0..cuts[from].units()).map(up).collect());
            from = best[from].1;
        }
        Tree { levels: refined(levels, counts) }
    }

    /// Level by level: moves units between groups, and drops a level that does not pay.
    pub fn refined(self, counts: &Counts) -> Tree {
        let counts = (!self.levels.is_empty()).then(|| self.best_variant(counts));
        counts.map_or_else(Tree::default, |counts| Tree { levels: refined(self.levels, &counts) })
    }
}

fn refined(mut levels: Vec<Vec<usize>>, counts: &Counts) -> Vec<Vec<usize>> {
    if levels.is_empty() || counts.is_top() {
        return Vec::new();
    }
    let mut value = log_prior(&levels, counts);
    let mut offer = |levels: &mut Vec<Vec<usize>>, trial: Vec<Vec<usize>>| {
        let found = if trial == *levels { value } else { log_prior(&trial, counts) };
        let better = found > value + 1e-6;
        if better {
            (*levels, value) = (trial, found);
        }
        better
    };
    let units = counts.apart();
    for _ in 0..MOST_SWEEPS {
        let ((mut matrix, above), mut groups) = (counts.grouped(&levels[0]), levels[0].clone());
        let gradient = PriorGradient::new(&levels[1..], &above);
        let marginal_costs = matrix.in_rows(&gradient.marginal_costs(&above.totals));
        move_units(&units, &mut matrix, &mut groups, &marginal_costs);
        let higher = Tree { levels: levels[1..].to_vec() }.following(&renumber(&mut groups));
        if !offer(&mut levels, [vec![groups], higher.levels].concat()) {
            break;
        }
    }
    let skipping = levels.get(1).map(|next| levels[0].iter().map(|&group| next[group]).collect());
    let trial = skipping.into_iter().chain(levels.iter().skip(2).cloned()).collect();
    if offer(&mut levels, trial) {
        return refined(levels, counts);
    }
    let above = counts.above(&levels[0]);
    let higher = refined(levels.split_off(1), &above);
    if above.is_top() {
        higher
    } else {
        [levels, higher].concat()
    }
}

/// Moves each unit in turn to its best group.
fn move_units(
    units: &BlockMatrix,
    matrix: &mut BlockMatrix,
    groups: &mut [usize],
    marginal_costs: &Table,
) {
    let (mut unit, mut scores) = (matrix.unit(), Table::zeros(1, matrix.blocks()).zero_row());
    // Each cell's total is about geometric, which gives scores that are linear in a unit's cells.
    let [totals, weights] = &matrix.terms[0].cells;
    let means =
        totals.zip(weights, |total, weight| (total + Lane::splat(0.1)) / (weight + Lane::ONE));
    let of_total = means.zip(&means, |mean, _| (mean / (mean + Lane::ONE)).ln()).transposed();
    let of_weight = means.zip(&means, |mean, _| (mean + Lane::ONE).ln() * -1.0).transposed();
    for own in 0..groups.len() {
        for (statistic, cells) in units.terms[0].cells.iter().enumerate() {
            unit.rows[0][statistic].fill(Lane::ZERO);
            let row = scalars_mut(&mut unit.rows[0][statistic]);
            for side in 0..matrix.sides {
                let cells = &cells.values(own)[units.at(side, 0)..];
                for (other, &group) in groups.iter().enumerate().filter(|it| it.0 != own) {
                    row[matrix.at(side, group)] += cells[other];
                }
            }
        }
        let home = groups[own];
        scores.fill(Lane::ZERO);
        vectorised!({
            of_total.add_weighted_rows(&unit.rows[0][0], &mut scores);
            of_weight.add_weighted_rows(&unit.rows[0][1], &mut scores);
        });
        let open = |&group: &usize| {
            group != home && matrix.modes[group] == matrix.modes[home] && matrix.sizes[group] > 0.0
        };
        let mut likely: Vec<usize> = (0..matrix.blocks()).filter(open).collect();
        let score = |group: usize| scalars(&scores)[group] + matrix.sizes[group].ln();
        if likely.len() > CANDIDATES {
            likely.select_nth_unstable_by(CANDIDATES, |&a, &b| score(b).total_cmp(&score(a)));
        }
        let of_group = |group: usize| {
            let paid = dot(&unit.rows[0][0], marginal_costs.row(group));
            (matrix.joining(&mut unit, home, group) - paid + f64::from(group == home) * 1e-6, group)
        };
        let weighed = likely.into_iter().take(CANDIDATES).chain([home]).map(of_group);
        let best = weighed.max_by(|x, y| x.0.total_cmp(&y.0));
        if let Some((_, group)) = best.filter(|best| best.1 != home) {
            matrix.shift(&unit, home, -1.0);
            matrix.shift(&unit, group, 1.0);
            groups[own] = group;
        }
    }
}
