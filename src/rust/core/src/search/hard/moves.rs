//! Moves of single nodes. Scores that are linear in a node's statistics pick the likeliest blocks,
//! and only those are weighed exactly.

use super::partition::Partition;
use crate::law::AnyLaw;
use crate::limits::MANY_BLOCKS;
use crate::nested::{Tree, Unit};
use crate::numeric::{dot, map_chunks, scalars_mut, vectorised, Lane, Table, LANES};
use crate::pairs::{REST, TOTAL};

const MOST_SWEEPS: usize = 20;

/// How many other blocks are weighed for a node.
const CANDIDATES: usize = 2;

/// What one term's statistics add to a node's score for each block.
struct Weights {
    /// With a row for each place in the node's row.
    of_total: Table,
    /// The same if only edges have a `rest`, or if covariates weigh the pairs. Otherwise a node's pairs
    /// fall on the blocks much as any other's do, so there is one row for each side and mode.
    of_rest: Table,
}

struct Guide {
    terms: Vec<Weights>,
    /// By mode.
    log_sizes: [Vec<Lane>; 2],
    /// The terms that count events, each with its prices.
    prices: Vec<(usize, Table)>,
}

impl Partition<'_> {
    /// Moves the nodes that are `awake` until a sweep gains less than `tolerance`. A node wakes when a
    /// partner has moved.
    pub fn settle(&mut self, mut awake: Vec<bool>, tolerance: f64) {
        let free = self.blocks() > self.model.network.modes().len();
        _ = (0..MOST_SWEEPS).all(|_| free && self.sweep(&mut awake) >= tolerance);
        self.evaluate();
    }

    /// All threads look for nodes that would move, and those then move in turn.
    fn sweep(&mut self, awake: &mut [bool]) -> f64 {
        let guide = self.guide();
        let restless = map_chunks(self.labels.len(), |nodes| {
            let (mut unit, mut scores) = (self.grid.unit(), guide.log_sizes[0].clone());
            let moves = |&node: &usize| {
                awake[node] && self.best_move(&guide, node, &mut unit, &mut scores).is_some()
            };
            nodes.filter(moves).collect::<Vec<_>>()
        });
        awake.fill(false);
        let (mut unit, mut scores, mut total) = (self.grid.unit(), guide.log_sizes[0].clone(), 0.0);
        for nodes in restless {
            crate::task::checkpoint();
            for node in nodes {
                let Some((gain, block)) = self.best_move(&guide, node, &mut unit, &mut scores)
                else {
                    continue;
                };
                self.move_node(node, block, &unit);
                let sides = self.model.terms.iter().flat_map(|term| term.network.sides());
                let partners = sides.flat_map(|side| side.edges.of(node));
                partners.for_each(|&partner| awake[partner as usize] = true);
                total += gain;
            }
        }
        total
    }

    /// `unit` must hold the node.
    pub(super) fn move_node(&mut self, node: usize, block: usize, unit: &Unit) {
        for (block, sign) in [(self.labels[node] as usize, -1.0), (block, 1.0)] {
            self.grid.shift(unit, block, sign);
            self.readers.iter_mut().for_each(|reader| reader.shift(node, block, sign));
        }
        self.labels[node] = block as u32;
    }

    fn guide(&self) -> Guide {
        let (grid, blocks, prices) = (&self.grid, self.blocks(), self.prices(Tree::prices));
        let (network, stride) = (self.model.network, grid.at(1, 0));
        let likelihood = self.model.laws();
        let of_term = |(index, law): (usize, &dyn AnyLaw)| {
            let (reader, [mut totals, rests]) =
                (&self.readers[index], [TOTAL, REST].map(|at| grid.table(index, at)));
            if let Some((_, prices)) = prices.iter().find(|it| it.0 == index) {
                totals = vectorised(
                    #[inline(always)]
                    || {
                        totals.zip(
                            prices,
                            #[inline(always)]
                            |total, price| (total + Lane::ONE) * (price * -1.0).exp(),
                        )
                    },
                );
            }
            let [mut of_total, of_rest] =
                law.weights_at([&totals, &rests.map(|rest| rest.max(0.0) + 0.5)]);
            if reader.statistics.counts_pairs() {
                of_total = of_total.zip(&of_rest, |edge, non_edge| edge - non_edge);
            }
            let by_place = |table: &Table| {
                Table::from_rows(grid.sides * stride, blocks, |place, row| {
                    match (place / stride, place % stride) {
                        (_, other) if other >= blocks => {}
                        (0, other) if network.directed() => row
                            .iter_mut()
                            .enumerate()
                            .for_each(|(own, it)| *it = table[(own, other)]),
                        (_, other) => row.copy_from_slice(table.values(other)),
                    }
                })
            };
            let (of_total, mut of_rest) = (by_place(&of_total), by_place(&of_rest));
            if !reader.statistics.has_only_edges() && reader.statistics.exposures(0).is_none() {
                let mut means = Table::zeros(2 * grid.sides, blocks);
                for row in 0..means.rows() {
                    let masses = reader.masses(row / 2, row % 2);
                    let all = masses.iter().sum::<f64>().max(1e-300);
                    (0..blocks).for_each(|other| {
                        of_rest.add_row(
                            grid.at(row / 2, other),
                            masses[other] / all,
                            means.row_mut(row),
                        )
                    });
                }
                of_rest = means;
            }
            Weights { of_total, of_rest }
        };
        let log_sizes = [0, 1].map(|mode| {
            let mut logs = vec![Lane::splat(-1e200); stride / LANES];
            let own = (0..blocks).filter(|&block| grid.modes[block] == mode);
            own.for_each(|block| scalars_mut(&mut logs)[block] = grid.sizes[block].ln());
            logs
        });
        Guide {
            terms: likelihood.laws().into_iter().enumerate().map(of_term).collect(),
            log_sizes,
            prices: prices.iter().map(|(term, prices)| (*term, grid.in_rows(prices))).collect(),
        }
    }

    /// The gain of the node's best move and its block, if it gains. `unit` is left holding the node.
    fn best_move(
        &self,
        guide: &Guide,
        node: usize,
        unit: &mut Unit,
        scores: &mut [Lane],
    ) -> Option<(f64, usize)> {
        let home = self.labels[node] as usize;
        if self.grid.sizes[home] < 2.0 {
            return None;
        }
        vectorised(
            #[inline(always)]
            || {
                self.read(node, unit);
                self.score(guide, node, unit, scores);
                let scores = scalars_mut(scores);
                let least =
                    std::mem::replace(&mut scores[home], f64::MIN) - self.bias(guide, unit, home);
                let (mut best, mut staying) = (None, None);
                for _ in 0..CANDIDATES {
                    let (mut block, mut top) = (home, least);
                    for (other, &score) in scores.iter().enumerate() {
                        if score > top {
                            (block, top) = (other, score);
                        }
                    }
                    if block == home {
                        break;
                    }
                    scores[block] = f64::MIN;
                    let mut weighed = |block| {
                        let mut gain = self.grid.joining(unit, home, block);
                        for (term, prices) in &guide.prices {
                            gain -= dot(&unit.rows[*term][TOTAL], prices.row(block));
                        }
                        gain
                    };
                    let gain = weighed(block) - *staying.get_or_insert_with(|| weighed(home));
                    if gain > best.map_or(1e-6, |(most, _)| most) {
                        best = Some((gain, block));
                    }
                }
                best
            },
        )
    }

    #[inline(always)]
    fn score(&self, guide: &Guide, node: usize, unit: &Unit, scores: &mut [Lane]) {
        let network = self.model.network;
        scores.copy_from_slice(&guide.log_sizes[network.mode(node)]);
        for ((weights, [totals, rests]), reader) in
            guide.terms.iter().zip(&unit.rows).zip(&self.readers)
        {
            weights.of_total.add_weighted_rows(totals, scores);
            if weights.of_rest.rows() == weights.of_total.rows() {
                weights.of_rest.add_weighted_rows(rests, scores);
                continue;
            }
            for side in 0..self.grid.sides {
                let mut pairs = Lane::ZERO;
                for lane in side * scores.len()..(side + 1) * scores.len() {
                    pairs += rests[lane] + totals[lane] * f64::from(reader.statistics.binary);
                }
                weights.of_rest.add_row(2 * side + network.partner_mode(node), pairs.sum(), scores);
            }
        }
    }

    /// At most about how much the linear scores favour a node's home, whose means it has helped to fit.
    #[inline(always)]
    fn bias(&self, guide: &Guide, unit: &Unit, home: usize) -> f64 {
        let mut shares = Lane::ZERO;
        for term in [0].into_iter().chain(guide.prices.iter().skip(1).map(|it| it.0)) {
            let cells = self.grid.sheets[term].cells[TOTAL].row(home);
            for (&own, &all) in unit.rows[term][TOTAL].iter().zip(cells) {
                shares += own * own / (all.map(f64::abs) + own.map(f64::abs) + Lane::splat(0.5));
            }
        }
        1.0 + 2.0 * shares.sum() + self.blocks().min(MANY_BLOCKS) as f64 / self.grid.sizes[home]
    }
}
