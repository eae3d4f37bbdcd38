//! The boundary with R. Each entry point converts its arguments, calls the core and converts the
//! answer. Failures go back as data: R words them, and no error holds text of the user's.

mod allocator;
mod block_model;
mod blocks;
mod covariates;
mod entries;
mod input;
mod jumps;
mod links;
mod misssbm;
mod network;
mod output;
mod text;
mod values;

use extendr_api::prelude::*;
use varsbm_core::{task, Error};

use input::Input;

/// Runs an entry point on the core's threads, while R's thread calls `watcher`. Returns `value` or `failure` in a
/// list.
#[extendr]
fn rust_call(entry: &str, arguments: Input, threads: i32, bytes: f64, watcher: Robj) -> List {
    let mut jump = None;
    let watch = |task::Progress { done, planned, blocks, gain }| {
        let numbers = [done as f64, planned as f64, blocks as f64, gain].map(Robj::from);
        let call = Vec::from_iter([watcher.clone()].into_iter().chain(numbers));
        jump = jumps::evaluate(&Language::from_values(call).into());
        jump.is_none()
    };
    let cell = |kind: &str, row: usize, column: usize| {
        list!(failure = kind, cell = [row as f64 + 1.0, column as f64 + 1.0])
    };
    let work = || entries::call(entry, &Vec::from_iter(arguments.items()));
    let outcome = task::run(threads as usize, bytes, watch, work).map(|it| it.0());
    if let Some(bytes) = jumps::take_refused() {
        drop(outcome);
        return list!(failure = "room", bytes = bytes as f64);
    }
    match outcome {
        Ok(value) => list!(value = value),
        Err(Error::Interrupted) => list!(failure = "interrupted", jump = jump.expect("a jump")),
        Err(Error::UnobservedEdge { from, to }) => cell("unobserved_edge", from, to),
        Err(Error::ObservedMissing { from, to }) => cell("observed_missing", from, to),
        Err(Error::Memory { bytes }) => list!(failure = "memory", bytes = bytes as f64),
        Err(Error::Threads) => list!(failure = "threads"),
        Err(Error::Internal(detail)) => list!(failure = "internal", detail = detail),
    }
}

extendr_module! {
    mod varsbm;
    fn rust_call;
    use jumps;
}
