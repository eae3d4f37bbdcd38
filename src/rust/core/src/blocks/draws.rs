//! Draws from the posterior of a model of any family.

use super::correlated::drawn_labels;
use super::{fitted, with_prior, BlockModel, Layer, Layers, Request, Weights};
use crate::infer::posterior::Draws;
use crate::limits::LARGE;
use crate::model::labels::attributes::Attributes;
use crate::model::most_evident;
use crate::model::pairs::Memberships;
use crate::parallel;

/// The choices that a result was fitted with.
pub struct LabelModel<'a> {
    pub layers: &'a [Layer<'a>],
    /// By layer, as in `LayerEstimates`.
    pub weights: Vec<Vec<Weights>>,
    pub corrected: bool,
    /// Whether sizes may have node effects, even if the pairs have none.
    pub keeps_totals: bool,
    pub attributes: Attributes,
}

impl LabelModel<'_> {
    fn data(&self) -> Layers<'_> {
        let mut layers = Layers::new(self.layers);
        layers.set_weights(self.weights.clone());
        layers
    }

    pub fn labels(&self, draws: &Draws) -> Vec<Vec<usize>> {
        let layers = &self.data();
        if let Some(matrices) = layers.correlations() {
            return drawn_labels(&matrices, draws);
        }
        let model = &layers.model(self.corrected).0;
        let mut request = Request { attributes: self.attributes.clone(), ..Request::default() };
        (request.corrected, request.most_blocks) = (Some(self.corrected), model.network.nodes());
        request.shapes = vec![draws.tau.shape.clone()];
        let has_attributes = self.attributes.iter().any(Option::is_some);
        let attributed = has_attributes.then(|| with_prior(model, &self.attributes));
        let model = attributed.as_ref().unwrap_or(model);
        draws.labels(model, |chain, settings| {
            if chain == 0 {
                let mut fit = model.fit(draws.tau.clone(), &model.likelihood, model.precision());
                return model.finished(&mut fit, settings);
            }
            let mut fits = fitted(layers, &request, settings);
            fits.swap_remove(most_evident(&fits))
        })
    }

    /// For each draw: its labels, and what `keep` makes of each layer's model under them.
    pub fn models<T: Send>(
        &self,
        draws: &Draws,
        keep: impl Fn(BlockModel) -> T + Sync,
    ) -> Vec<(Vec<usize>, Vec<T>)> {
        let (drawn, layers) = (self.labels(draws), self.data());
        let model = layers.model(self.corrected).0;
        let of_draw = |labels: Vec<usize>| {
            let fit = model.at(Memberships::of_labels(draws.tau.shape.clone(), &labels));
            let of_layer = |at: usize| keep(layers.fitted(&fit, at, self.keeps_totals));
            (labels, (0..self.layers.len()).map(of_layer).collect())
        };
        parallel::map_if(draws.tau.nodes() < LARGE, drawn, of_draw)
    }
}
