//! Networks on the same nodes, which share one partition and nothing else.

use std::cmp::Reverse;

use super::data::Data;
use super::effects::corrected_model;
use super::{BlockModel, Family};
use crate::model::Model;
use crate::network::Network;
use crate::search::Finished;
use crate::vem::Likelihood;

/// One network, and the family that was asked for.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub network: &'a Network,
    pub family: Family,
    /// Whether the weighted family takes over if that one does not fit.
    pub may_switch: bool,
}

impl Layer<'_> {
    pub(super) fn weighted(self) -> Self {
        Layer { family: Family::WEIGHTED, ..self }
    }
}

pub struct Layers<'a> {
    pub data: Vec<Data<'a>>,
    /// The order of their terms in a model. The search looks most at the first term, so that has the
    /// most edges among those that count events.
    order: Vec<usize>,
}

impl<'a> Layers<'a> {
    pub fn new(layers: &[Layer<'a>]) -> Layers<'a> {
        let directed = layers.iter().any(|layer| layer.network.directed());
        let of_layer = |layer: &Layer<'a>| Data::new(layer.network, layer.family, directed);
        let data: Vec<Data> = layers.iter().map(of_layer).collect();
        let mut order: Vec<usize> = (0..data.len()).collect();
        order.sort_by_key(|&at| {
            Reverse((data[at].counts_events(), data[at].network.edges() as u64))
        });
        Layers { data, order }
    }

    /// The model, and whether it has effects that are all but equal.
    pub fn model(&self, corrected: bool) -> (Model<'_>, bool) {
        let terms = self.order.iter().flat_map(|&at| self.data[at].terms(corrected));
        let (statistics, terms) = terms.unzip();
        match corrected {
            true => corrected_model(statistics, Likelihood(terms)),
            false => (Model::of_terms(statistics, Likelihood(terms), None), false),
        }
    }

    /// Where a layer's terms begin among the model's.
    pub fn first_term(&self, layer: usize) -> usize {
        let before = self.order.iter().take_while(|&&at| at != layer);
        before.map(|&at| self.data[at].term_count()).sum()
    }

    /// The model that a fit makes of one layer.
    pub fn fitted(&self, fit: &Finished, layer: usize) -> BlockModel {
        self.data[layer].fitted(fit, &fit.terms[self.first_term(layer)..])
    }
}
