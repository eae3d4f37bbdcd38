//! Starting labels: k-means on a spectral embedding.

mod bethe;
mod kmeans;
mod spectral;

pub use bethe::bethe_embedding;
pub use spectral::Embedding;
