//! Runs a computation on its own threads, so that the caller can watch and stop it.

use std::cell::OnceCell;
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{mpsc, Arc};
use std::time::Duration;

use crate::Error;

const WATCH_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Shared {
    stop: AtomicBool,
    done: AtomicUsize,
    planned: AtomicUsize,
}

/// The payload that unwinds a stopped computation.
struct Stopped;

thread_local! {
    static CURRENT: OnceCell<Arc<Shared>> = const { OnceCell::new() };
}

fn with_current(action: impl FnOnce(&Shared)) {
    CURRENT.with(|current| current.get().map(|shared| action(shared)));
}

/// Unwinds if the caller has asked to stop. Every long loop passes through here.
pub(crate) fn checkpoint() {
    with_current(|shared| {
        if shared.stop.load(Relaxed) {
            resume_unwind(Box::new(Stopped));
        }
    });
}

/// Announces more steps of work.
pub(crate) fn plan(steps: usize) {
    with_current(|shared| _ = shared.planned.fetch_add(steps, Relaxed));
}

/// Records that announced steps are done.
pub(crate) fn advance(steps: usize) {
    with_current(|shared| _ = shared.done.fetch_add(steps, Relaxed));
}

/// Runs `work` on `threads` threads that end before this returns: a lasting pool hangs after a
/// fork. `watch` is called on the caller's thread ten times a second with the steps done and
/// planned, and stops the work by returning `false`.
pub fn run<T: Send>(
    threads: usize,
    mut watch: impl FnMut(usize, usize) -> bool,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let shared = Arc::new(Shared::default());
    let worker = |thread: rayon::ThreadBuilder| {
        CURRENT.with(|current| _ = current.set(shared.clone()));
        thread.run();
    };
    let supervise = |pool: &rayon::ThreadPool| {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
            loop {
                if let Ok(outcome) = receiver.recv_timeout(WATCH_INTERVAL) {
                    return outcome;
                }
                let (done, planned) = (shared.done.load(Relaxed), shared.planned.load(Relaxed));
                if !shared.stop.load(Relaxed) && !watch(done, planned) {
                    shared.stop.store(true, Relaxed);
                }
            }
        })
    };
    let outcome = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_scoped(worker, supervise)
        .map_err(|_| Error::Threads)?;
    if shared.stop.load(Relaxed) {
        return Err(Error::Interrupted);
    }
    outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Err(Error::Internal(text.unwrap_or("unknown").to_owned()))
    })
}

/// Fails if the system would refuse this much memory; a refusal later on would abort the process.
pub fn reserve_memory(bytes: f64) -> Result<(), Error> {
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(bytes as usize).is_ok();
    std::hint::black_box(&probe);
    granted.then_some(()).ok_or(Error::Memory)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endless_work_stops_when_the_watcher_asks() {
        let endless = || loop {
            checkpoint();
        };
        assert_eq!(run::<()>(2, |_, _| false, endless), Err(Error::Interrupted));
    }

    #[test]
    fn a_panic_becomes_an_error() {
        let outcome = run::<()>(1, |_, _| true, || panic!("100% broken"));
        assert_eq!(outcome, Err(Error::Internal("100% broken".into())));
    }

    #[test]
    fn an_impossible_allocation_is_refused() {
        assert_eq!(reserve_memory(1e18), Err(Error::Memory));
        assert_eq!(reserve_memory(1e3), Ok(()));
    }
}
