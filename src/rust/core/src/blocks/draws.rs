//! Draws from the posterior of a model of any family.

use super::correlated::drawn_labels;
use super::{fitted, with_prior, BlockModel, Layer, Layers, Request, Weights};
use crate::infer::posterior::Draws;
use crate::limits::LARGE;
use crate::model::labels::attributes::Attributes;
use crate::model::pairs::Memberships;
use crate::model::{most_evident, Model};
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
        let layers = self.data();
        self.drawn(&layers, &layers.model(self.corrected).0, draws)
    }

    fn drawn(&self, layers: &Layers, model: &Model, draws: &Draws) -> Vec<Vec<usize>> {
        if let Some(matrices) = layers.correlations() {
            return drawn_labels(&matrices, draws);
        }
        let attributes = self.attributes.clone();
        let attributed =
            attributes.iter().any(Option::is_some).then(|| with_prior(model, &attributes));
        let (model, shape) = (attributed.as_ref().unwrap_or(model), draws.tau.shape.clone());
        let (corrected, most_blocks) = (Some(self.corrected), model.network.nodes());
        let request = Request {
            corrected,
            shapes: vec![shape],
            most_blocks,
            attributes,
            ..Request::default()
        };
        draws.labels(model, |chain| {
            let settings = &draws.settings(chain);
            if chain == 0 {
                return model.finished(
                    &mut model.fit(draws.tau.clone(), &model.likelihood, model.precision()),
                    settings,
                );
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
        let layers = self.data();
        let model = layers.model(self.corrected).0;
        let of_draw = |labels: Vec<usize>| {
            let fit = model.at(Memberships::of_labels(draws.tau.shape.clone(), &labels));
            (
                labels,
                (0..self.layers.len())
                    .map(|at| keep(layers.fitted(&fit, at, self.keeps_totals)))
                    .collect(),
            )
        };
        parallel::map_if(draws.tau.nodes() < LARGE, self.drawn(&layers, &model, draws), of_draw)
    }
}
