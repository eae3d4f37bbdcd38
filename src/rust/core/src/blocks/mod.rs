//! Block models of any family, with or without node effects, chosen by their evidence.

mod effect_prior;
mod effects;
mod fitted;
mod hidden_counts;
#[cfg(test)]
mod tests;

use crate::family::{Bernoulli, CorrectedBernoulli, Family, Gaussian, Poisson};
use crate::model::Model;
use crate::network::Network;
use crate::numeric::argmax;
use crate::search::{climb, search_shapes, Finished, Settings, Target};
use crate::vem::{Shape, Statistics};
pub use fitted::{block_means, BlockModel};

/// The families that a user can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    Bernoulli,
    Poisson,
    Gaussian,
}

impl Law {
    /// The model, and whether it has effects that are all but equal.
    fn model(self, network: &Network, corrected: bool) -> (Model<'_>, bool) {
        match (self, corrected) {
            (Law::Bernoulli, false) => plain_model::<Bernoulli>(network),
            (Law::Bernoulli, true) => effects::corrected_model::<CorrectedBernoulli>(network),
            (Law::Poisson, false) => plain_model::<Poisson>(network),
            (Law::Poisson, true) => effects::corrected_model::<Poisson>(network),
            (Law::Gaussian, false) => plain_model::<Gaussian>(network),
            (Law::Gaussian, true) => effects::corrected_model::<Gaussian>(network),
        }
    }
}

fn plain_model<F: Family>(network: &Network) -> (Model<'_>, bool) {
    let statistics = Statistics { binary: F::BINARY, ..network.into() };
    let family = Box::new(F::new(&statistics));
    (Model::of_family(statistics, family, None), false)
}

/// The models to compare.
pub struct Request {
    pub law: Law,
    /// Whether the nodes have effects; `None` tries both.
    pub corrected: Option<bool>,
    /// Empty if the shape is to be found.
    pub shapes: Vec<Shape>,
    pub most_blocks: usize,
}

/// One of the models that were compared.
pub struct Compared {
    pub shape: Shape,
    pub bound: f64,
    pub evidence: f64,
    pub converged: bool,
    pub model: BlockModel,
}

/// Every model that was compared, and the position of the one with most evidence.
pub fn estimate_blocks(
    network: &Network,
    request: &Request,
    settings: &Settings,
) -> (Vec<Compared>, usize) {
    // A run of degenerate fits needs them in one line, from the smallest to the largest.
    let degenerate_run =
        settings.degenerate_run.filter(|_| network.rows() == 0 && !request.shapes.is_empty());
    let settings = &Settings { degenerate_run, thorough: !request.shapes.is_empty(), ..*settings };
    let targets: Vec<Target> =
        request.shapes.iter().map(|&shape| Target { shape, start: None }).collect();
    let fits_with = |corrected: bool, plain: &[Finished]| {
        if request.corrected == Some(!corrected) {
            return Vec::new();
        }
        let (model, even) = request.law.model(network, corrected);
        let evidences = |fits: &[Finished]| fits.iter().map(|fit| fit.evidence).collect::<Vec<_>>();
        let mut fits = if even && !plain.is_empty() {
            // A search with such effects would only find the plain model's blocks again.
            let Finished { shape, tau, .. } = &plain[argmax(&evidences(plain))];
            let target = Target { shape: *shape, start: Some(tau.clone()) };
            search_shapes(&model, &[target], &Settings { passes: 0, ..*settings })
        } else if targets.is_empty() {
            climb(&model, request.most_blocks, settings)
        } else {
            search_shapes(&model, &targets, settings)
        };
        let charge = fits[argmax(&evidences(&fits))].shared_charge;
        fits.iter_mut().for_each(|fit| fit.evidence -= charge);
        fits
    };
    // A large network keeps every thread busy on one model, and would need the memory for both.
    let (plain, corrected) = if network.nodes() < effects::LARGE {
        rayon::join(|| fits_with(false, &[]), || fits_with(true, &[]))
    } else {
        let plain = fits_with(false, &[]);
        let corrected = fits_with(true, &plain);
        (plain, corrected)
    };
    let compared = |fit: Finished| Compared {
        shape: fit.shape,
        bound: fit.bound,
        evidence: fit.evidence,
        converged: fit.converged(settings),
        model: BlockModel::from_fit(request.law, fit),
    };
    let all: Vec<Compared> = plain.into_iter().chain(corrected).map(compared).collect();
    let best = argmax(&all.iter().map(|fit| fit.evidence).collect::<Vec<_>>());
    (all, best)
}
