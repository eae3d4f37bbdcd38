//! Starting labels: k-means on a spectral embedding.

mod kmeans;
mod spectral;

pub use spectral::{Centred, Embedding, Residuals};
