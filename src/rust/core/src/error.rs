//! What can go wrong. Variants carry facts; the caller words them.

/// A failed computation. Nodes count from 0.
#[derive(Debug, PartialEq, Eq)]
pub enum Error {
    /// A pair is both an edge and unobserved.
    UnobservedEdge { from: usize, to: usize },
    /// A pair is both missing and observed.
    ObservedMissing { from: usize, to: usize },
    /// The work needs more memory than the caller allows or the system grants.
    Memory { bytes: u64 },
    /// The system would not start the threads.
    Threads,
    /// The caller asked to stop.
    Interrupted,
    /// A broken invariant.
    Internal(String),
}
