//! Draws from the posterior of a model of any family.

use super::correlated::drawn_labels;
use super::waves::{given_the_past, try_without_moves};
use super::{fitted, with_prior, BlockModel, Layer, Layers, Request};
use crate::infer::posterior::Draws;
use crate::limits::LARGE;
use crate::model::pairs::Memberships;
use crate::model::{most_evident, Settings};
use crate::parallel;

/// The choices that a result was fitted with.
pub struct LabelModel<'a> {
    pub layers: &'a [Layer<'a>],
    /// It must have its weights, and say whether nodes have effects.
    pub request: Request,
}

impl LabelModel<'_> {
    fn data(&self) -> Layers<'_> {
        Layers::requested(self.layers, &self.request, &Settings::default())
    }

    fn is_corrected(&self) -> bool {
        self.request.corrected == Some(true)
    }

    pub fn labels(&self, draws: &Draws) -> Vec<Vec<usize>> {
        let layers = &self.data();
        if let Some(matrices) = layers.correlations() {
            return drawn_labels(&matrices, draws);
        }
        if layers.data[0].network.relation.waves.is_none() {
            return self.labels_of(layers, draws);
        }
        let (under, how) =
            ((&draws.tau, self.is_corrected()), (&self.request, &Settings::default()));
        given_the_past((self.layers[0], layers), (under, None), how, |it| self.labels_of(it, draws))
            .0
    }

    fn labels_of(&self, layers: &Layers, draws: &Draws) -> Vec<Vec<usize>> {
        let model = &layers.model(self.is_corrected()).0;
        let (shapes, most_blocks) = (vec![draws.tau.shape.clone()], model.network.nodes());
        let request = Request { shapes, most_blocks, calibrates: false, ..self.request.clone() };
        let has_attributes = request.attributes.iter().any(Option::is_some);
        let attributed = has_attributes.then(|| with_prior(model, &request.attributes));
        let model = attributed.as_ref().unwrap_or(model);
        draws.labels(model, |chain, settings| {
            if chain == 0 {
                let mut fit = model.fit(draws.tau.clone(), &model.likelihood, model.precision());
                let mut fits = vec![model.finished(&mut fit, settings)];
                try_without_moves(model, &mut fits, settings);
                return fits.swap_remove(0);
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
        let model = layers.model(self.is_corrected()).0;
        let of_draw = |labels: Vec<usize>| {
            let fit = model.at(Memberships::of_labels(draws.tau.shape.clone(), &labels));
            let of_layer = |at: usize| keep(layers.fitted(&fit, at, self.request.keeps_totals));
            (labels, (0..self.layers.len()).map(of_layer).collect())
        };
        parallel::map_if(draws.tau.nodes() < LARGE, drawn, of_draw)
    }
}
