//! A start for waves: the blocks of the one network that has all their edges. Blocks that are many and small
//! show there long before they do in any single wave.

use super::{hard_labels, Goal};
use crate::data::{Adjacency, Mask, Network, Relation, Side};
use crate::infer::em::Likelihood;
use crate::limits::{FEW_BLOCKS, SMALL_WORK};
use crate::model::family::Family;
use crate::model::offset::nuisance::with_node_effects;
use crate::model::Model;

/// A label for each node, if that is cheap and finds more blocks than a spectrum would.
pub fn labels_of_union(model: &Model, goal: &Goal) -> Option<Vec<usize>> {
    let affordable = model.counts_events() && model.sweep_work(1) < SMALL_WORK;
    let waves = model.network.relation.waves.as_ref().filter(|_| affordable)?;
    let networks = model.counting_terms().into_iter().map(|term| model.terms[term].network);
    let edges = networks.flat_map(|it| it.sides()[0].edges.pairs(0..it.nodes()));
    let edges =
        Vec::from_iter(edges.map(|(a, b)| (waves.owners[a] as u32, waves.owners[b] as u32)));
    let (count, directed) = (waves.individuals.total(), model.network.directed());
    let edges = Adjacency::from_links(count, directed, edges.len(), |at| edges[at]);
    let (relation, listed) = (Relation::across(waves.individuals.clone()), Adjacency::empty(count));
    let union = Network::new(relation, directed, Side { edges, listed }, Mask::MissingListed);
    let (statistics, law) = Family::BERNOULLI.term(&union, true, None);
    let model = with_node_effects(Model::new(vec![statistics], Likelihood::new(vec![law]))).0;
    let found = hard_labels(&model, goal);
    let labels = (found.shape.most() > FEW_BLOCKS).then(|| found.labels())?;
    Some(waves.owners.iter().map(|&individual| labels[individual]).collect())
}
