//! Starting labels: k-means on a spectral embedding.

mod bethe;
mod kmeans;
mod spectra;
mod spectral;

pub use bethe::bethe_embedding;
pub use spectra::Spectra;
pub use spectral::Embedding;
