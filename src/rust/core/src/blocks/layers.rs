//! Networks among the same sets of nodes, which share one partition and nothing else.

use std::cmp::Reverse;

use super::data::Data;
use super::dependence::Weights;
use super::{pilot, BlockModel, Family, Request};
use crate::correlations::Correlations;
use crate::data::Network;
use crate::infer::em::{LabelPrior, Likelihood};
use crate::model::labels::known::KnownLabels;
use crate::model::labels::markov::MarkovLabels;
use crate::model::labels::sites::SiteProportions;
use crate::model::offset::nuisance::{plain_model, with_densities, with_node_effects};
use crate::model::offset::slopes::separates;
use crate::model::pairs::{Covariates, TermEstimate};
use crate::model::{Estimate, Model, Settings};

use crate::search::coarse;

/// One network, and the family that was asked for.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub network: &'a Network,
    pub family: Family,
    /// Whether the weighted family takes over if that one does not fit.
    pub may_switch: bool,
    pub covariates: Option<&'a Covariates>,
    /// If its values are correlations, the samples behind them.
    pub samples: Option<f64>,
}

impl<'a> Layer<'a> {
    /// Of this family and no other, with no covariates.
    pub fn plain(network: &'a Network, family: Family) -> Layer<'a> {
        Layer { network, family, may_switch: false, covariates: None, samples: None }
    }

    pub(super) fn weighted(self) -> Self {
        Layer { family: Family::WEIGHTED, ..self }
    }
}

pub struct Layers<'a> {
    pub data: Vec<Data<'a>>,
    /// The order of their terms in a model. The search looks most at the first term, so that has the
    /// most edges among those that count events.
    order: Vec<usize>,
    pub has_covariates: bool,
    pub known: Option<KnownLabels>,
    /// If every layer holds correlations.
    correlations: Option<Vec<Correlations<'a>>>,
    /// With covariates, the estimates of one block that start the model without node effects, and that with them.
    starts: [Vec<TermEstimate>; 2],
}

impl<'a> Layers<'a> {
    pub fn new(layers: &[Layer<'a>]) -> Layers<'a> {
        let directed = layers.iter().any(|layer| layer.network.directed());
        let data: Vec<Data> = layers.iter().map(|layer| Data::new(layer, directed)).collect();
        let mut order: Vec<usize> = (0..data.len()).collect();
        let size = |it: &Data| (it.counts_events(), it.network.edges() as u64);
        // The parts of waves come in their order.
        if layers[0].network.relation.waves.is_none() {
            order.sort_by_key(|&at| Reverse(size(&data[at])));
        }
        let has_covariates = layers.iter().any(|it| it.covariates.is_some());
        let correlations =
            layers.iter().map(|it| Some(Correlations::new(it.network, it.samples?))).collect();
        let mut found = Layers {
            data,
            order,
            has_covariates,
            known: None,
            correlations,
            starts: Default::default(),
        };
        if has_covariates {
            let plain = found.model(false).0;
            let fit = coarse(&plain, 1, &Settings::default());
            // As far out as unbounded slopes have run, an edge is all but sure, and leaves no information to go by.
            let bounded = if separates(&plain, &fit) { Vec::new() } else { fit.terms.clone() };
            found.starts = [fit.terms, bounded];
        }
        found
    }

    /// With the request's known labels and weights, or else the weights that a coarse fit suggests.
    pub fn requested(layers: &[Layer<'a>], request: &Request, settings: &Settings) -> Layers<'a> {
        let mut found = Layers::new(layers);
        found.set_weights(
            request.weights.clone().unwrap_or_else(|| pilot::weights(&found, settings)),
        );
        let known = || KnownLabels::new(layers[0].network.sets(), &request.known);
        Layers { known: (!request.known.is_empty()).then(known), ..found }
    }

    /// The model, and whether it has effects that are all but equal. Its slopes are those of one block
    /// with no effects.
    pub fn model(&self, corrected: bool) -> (Model<'_>, bool) {
        self.model_like(corrected, &self.starts[usize::from(corrected)])
    }

    /// The same with the slopes of these estimates, or with slopes of 0 if there are none.
    pub fn model_like(&self, corrected: bool, like: &[TermEstimate]) -> (Model<'_>, bool) {
        let relation = &self.data[0].network.relation;
        let of_layer = |&at: &usize| {
            self.data[at].terms(
                corrected || relation.has_sites(),
                like.get(self.first_term(at)..).unwrap_or_default(),
            )
        };
        let ((statistics, terms), exact) = self.order.iter().flat_map(of_layer).unzip();
        let mut likelihood = Likelihood::new(terms);
        if relation.waves.is_some() {
            likelihood.of_nodes.push(Box::new(MarkovLabels::new(true)));
        } else if relation.has_sites() {
            likelihood.of_nodes.push(Box::new(SiteProportions::new(relation)));
        }
        likelihood.of_nodes.extend(self.known.iter().map(|known| known.copied()));
        match plain_model(statistics, likelihood, exact) {
            model if corrected => with_node_effects(model),
            model if relation.has_sites() => (with_densities(model), false),
            model => (model, false),
        }
    }

    /// `None` unless every layer holds correlations.
    pub fn correlations(&self) -> Option<Vec<Correlations<'a>>> {
        let mut matrices = self.correlations.clone()?;
        let weights = self.data.iter().map(|data| [data.weights[0].pair, data.weights[0].layer]);
        matrices.iter_mut().zip(weights).for_each(|(matrix, own)| matrix.weights = own);
        Some(matrices)
    }

    /// Where a layer's terms begin among the model's.
    pub fn first_term(&self, layer: usize) -> usize {
        let before = self.order.iter().take_while(|&&at| at != layer);
        before.map(|&at| self.data[at].term_count()).sum()
    }

    /// By layer and term.
    pub fn set_weights(&mut self, weights: Vec<Vec<Weights>>) {
        for (data, own) in self.data.iter_mut().zip(weights) {
            data.weights.iter_mut().zip(own).for_each(|(old, new)| *old = new);
        }
    }

    /// The model that a fit makes of one layer. See `Data::fitted`.
    pub fn fitted(&self, fit: &Estimate, layer: usize, keeps_totals: bool) -> BlockModel {
        self.data[layer].fitted(fit, &fit.terms[self.first_term(layer)..], keeps_totals)
    }
}
