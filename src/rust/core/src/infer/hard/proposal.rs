//! Scores of a node's blocks that are linear in its statistics, and so are cheap for all blocks at once.

use super::partition::Partition;
use crate::limits::MANY_BLOCKS;
use crate::model::labels::proportions::{joining_gain, scores_by_set};
use crate::model::law::AnyLaw;
use crate::model::pairs::{Statistics, REST, TOTAL};
use crate::model::prior::{PriorGradient, Unit};
use crate::numeric::{add_scaled, scalars, scalars_mut, vectorised, Lane, Table};

/// What one term's statistics add to a node's score for each block.
struct Weights {
    /// With a row for each place in the node's row.
    of_total: Table,
    /// The same, unless a node's pairs fall on many blocks much as any other's do. There is then one row for
    /// each side and set.
    of_rest: Table,
    /// What a unit of `rest` adds, by sender's and receiver's block.
    rest_by_cell: Table,
    /// What a unit of `total` adds inside each block.
    inside: Vec<f64>,
}

impl Weights {
    #[inline(always)]
    fn is_even(&self) -> bool {
        self.of_rest.rows() < self.of_total.rows()
    }
}

pub struct ProposalDistribution {
    terms: Vec<Weights>,
    /// By set.
    log_sizes: Vec<Vec<Lane>>,
    /// For each term that counts events, what the nested prior charges for one more edge. The tables are
    /// laid out as the block matrix's rows are.
    pub marginal_costs: Vec<(usize, Table)>,
}

/// About how much less `rest` an edge has than a non-edge.
#[inline(always)]
fn unexposed(statistics: &Statistics) -> f64 {
    f64::from(statistics.binary) + 0.5 * f64::from(statistics.waiting.is_some())
}

impl ProposalDistribution {
    pub fn new(partition: &Partition) -> ProposalDistribution {
        let (matrix, blocks) = (&partition.matrix, partition.blocks());
        let gradients = partition.gradients(false);
        let network = partition.model.network;
        let (likelihood, shape) = (&partition.model.likelihood, partition.shape());
        let of_term = |(index, law): (usize, &dyn AnyLaw)| {
            let statistics = &partition.model.terms[index];
            let [mut totals, rests] = [TOTAL, REST].map(|at| matrix.table(index, at));
            if let Some((_, gradient)) = gradients.iter().find(|it| it.0 == index) {
                totals = vectorised!(totals.zip(
                    &gradient.of_total,
                    #[inline(always)]
                    |total, marginal_cost| { (total + Lane::ONE) * (marginal_cost * -1.0).exp() },
                ));
            }
            let [mut of_total, rest_by_cell] = law
                .weights_at([&totals, &rests.map(|rest| rest.max(0.0) + 0.5)])
                .map(|table| table.zip(&table, |it, _| it * statistics.composite.power));
            let inside = (0..blocks).map(|block| of_total[(block, block)]).collect();
            let even = blocks > MANY_BLOCKS
                && !statistics.exposure.strata.is_empty()
                && !statistics.has_uneven_exposure();
            if even {
                of_total =
                    of_total.zip(&rest_by_cell, |edge, rest| edge - rest * unexposed(statistics));
            }
            let by_place = |table: &Table| matrix.in_rows(table).transposed();
            let (of_total, mut of_rest) = (by_place(&of_total), by_place(&rest_by_cell));
            if even {
                let sets = shape.sets().end;
                let pairs = rests.zip(&matrix.table(index, TOTAL), |rest, total| {
                    rest + total * unexposed(statistics)
                });
                let mut means = Table::zeros(sets * matrix.sides, blocks);
                for (side, pairs) in
                    [pairs.clone(), pairs.transposed()][..matrix.sides].iter().enumerate()
                {
                    for set in shape.sets() {
                        let mut masses = pairs.sum_rows(|own| shape.range(set).contains(&own));
                        // An undirected pair inside a block has both its ends there.
                        let inside = shape.range(set).filter(|_| !network.directed());
                        inside.for_each(|own| scalars_mut(&mut masses)[own] += pairs[(own, own)]);
                        let (masses, all) =
                            (scalars(&masses), scalars(&masses).iter().sum::<f64>().max(1e-300));
                        let mean = means.row_mut(sets * side + set);
                        for (other, mass) in masses[..blocks].iter().enumerate() {
                            of_rest.add_row(matrix.at(side, other), mass / all, mean);
                        }
                    }
                }
                of_rest = means;
            }
            Weights { of_total, of_rest, rest_by_cell, inside }
        };
        let in_rows = |(term, own): &(usize, PriorGradient)| {
            (*term, matrix.in_rows(&own.of_total.zip(&own.of_total, |it, _| it * own.power)))
        };
        let marginal_costs = gradients.iter().map(in_rows).collect();
        let log_sizes = scores_by_set(shape, |block| joining_gain(matrix.sizes[block]));
        ProposalDistribution {
            terms: likelihood.laws().into_iter().enumerate().map(of_term).collect(),
            log_sizes,
            marginal_costs,
        }
    }

    pub fn empty_scores(&self) -> Vec<Lane> {
        self.log_sizes[0].clone()
    }

    /// The scores of nodes that move together. They share a block, and have no edge to other nodes.
    pub fn component_scores(
        &self,
        partition: &Partition,
        nodes: &[usize],
        unit: &mut Unit,
    ) -> Vec<Lane> {
        let mut sums = vec![Lane::ZERO; self.log_sizes[0].len()];
        let mut scores = self.empty_scores();
        let mut inside = vec![[0.0; 2]; self.terms.len()];
        for &node in nodes {
            partition.read(node, unit);
            for ((rows, reader), inside) in
                unit.rows.iter_mut().zip(&partition.sums).zip(&mut inside)
            {
                // Edges move along, so they count for the cell inside each block, and here as non-edges. Each is met twice.
                let [totals, rests] = rows;
                add_scaled(rests, totals, unexposed(&reader.statistics));
                for at in 0..1 + usize::from(reader.statistics.has_only_edges()) {
                    inside[at] += 0.5 * rows[at].iter().map(|lane| lane.sum()).sum::<f64>();
                    rows[at].fill(Lane::ZERO);
                }
            }
            self.score(partition, node, unit, &mut scores);
            add_scaled(&mut sums, &scores, 1.0);
        }
        let home = partition.label(nodes[0]);
        for ((weights, [total, mut rest]), reader) in
            self.terms.iter().zip(inside).zip(&partition.sums)
        {
            let (statistics, cells) = (&reader.statistics, &weights.rest_by_cell);
            // So do the members' other pairs with each other, which were counted as pairs with home.
            let mut with_home = 0.0;
            if !statistics.has_only_edges() {
                let mass = |side: usize| {
                    let effects = statistics.effects_on(side, false);
                    nodes.iter().map(|&node| effects.map_or(1.0, |all| all[node])).sum::<f64>()
                };
                let (network, others) = (statistics.network, 1.0 - 1.0 / nodes.len() as f64);
                with_home = statistics.composite.weight
                    * mass(0)
                    * mass(network.opposite(0))
                    * network.pair_weight();

                rest = with_home * others - total * unexposed(statistics);
                // Pairs that are taken to fall evenly count each node as its own partner too.
                with_home *= if weights.is_even() { 1.0 } else { others };
            }
            for (block, sum) in scalars_mut(&mut sums)[..partition.blocks()].iter_mut().enumerate()
            {
                *sum += total * weights.inside[block] + rest * cells[(block, block)]
                    - with_home * (cells[(block, home)] + cells[(home, block)]);
            }
        }
        sums
    }

    /// `unit` must hold the node.
    #[inline(always)]
    pub fn score(&self, partition: &Partition, node: usize, unit: &Unit, scores: &mut [Lane]) {
        let set = partition.model.network.sets().set_of(node);
        scores.copy_from_slice(&self.log_sizes[set]);
        for ((weights, [totals, rests]), reader) in
            self.terms.iter().zip(&unit.rows).zip(&partition.sums)
        {
            weights.of_total.add_weighted_rows(totals, scores);
            if !weights.is_even() {
                weights.of_rest.add_weighted_rows(rests, scores);
                continue;
            }
            for side in 0..partition.matrix.sides {
                let mut pairs = Lane::ZERO;
                for lane in side * scores.len()..(side + 1) * scores.len() {
                    pairs += rests[lane] + totals[lane] * unexposed(&reader.statistics);
                }
                weights.of_rest.add_row(self.log_sizes.len() * side + set, pairs.sum(), scores);
            }
        }
    }
}
