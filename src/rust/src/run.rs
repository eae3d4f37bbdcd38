//! Runs an entry point's work on the core's threads, while R's thread watches.

use extendr_api::prelude::*;
use varsbm_core::{task, Error};

use crate::input::Input;
use crate::jumps::{evaluate, take_refused};
use crate::output::Output;

pub type Outcome = std::result::Result<Output, Error>;

/// Runs `work` on the threads that `runner` allows, and returns `value` or `failure` in a list.
pub fn run(runner: Robj, work: impl FnOnce() -> Output + Send) -> List {
    try_run(runner, Box::new(|| Ok(work())))
}

/// The work is boxed so that this is compiled once for all entry points.
pub fn try_run(runner: Robj, work: Box<dyn FnOnce() -> Outcome + Send + '_>) -> List {
    let (watcher, mut jump) = (runner.dollar("watch").expect("a watcher"), None);
    let watch = |task::Progress { done, planned, blocks, gain }| {
        let numbers = [done as f64, planned as f64, blocks as f64, gain].map(Robj::from);
        let call = Vec::from_iter([watcher.clone()].into_iter().chain(numbers));
        jump = evaluate(&Language::from_values(call).into());
        jump.is_none()
    };
    let allowed = Input::from(&runner);
    let (threads, bytes) = (allowed["threads"].count(), allowed["mostBytes"].number());
    let cell = |kind: &str, row: usize, column: usize| {
        list!(failure = kind, cell = [row as f64 + 1.0, column as f64 + 1.0])
    };
    let outcome = task::run(task::Allowance { threads, bytes }, watch, work).map(|it| it.0());
    if let Some(bytes) = take_refused() {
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
