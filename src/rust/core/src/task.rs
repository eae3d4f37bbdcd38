//! Runs a computation on its own threads, so that the caller can watch and stop it.

use std::cell::OnceCell;
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{mpsc, Arc, Mutex};
use std::time::Duration;

use crate::Error;

const WATCH_INTERVAL: Duration = Duration::from_millis(100);

/// Smaller amounts of memory are not counted, so that small tables cost no shared write.
const LEAST_COUNTED: f64 = 1e6;

#[derive(Debug, Default)]
struct Shared {
    stop: AtomicBool,
    progress: Mutex<Progress>,
    most_bytes: f64,
    held_bytes: AtomicU64,
}

impl Shared {
    /// Only the `new` part of the `total` is probed, since Windows charges for untouched memory.
    fn require(&self, total: f64, new: f64) {
        let mut probe = Vec::<u8>::new();
        if total > self.most_bytes || probe.try_reserve_exact(new as usize).is_err() {
            resume_unwind(Box::new(Error::Memory { bytes: total as u64 }));
        }
        std::hint::black_box(&probe);
    }
}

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
            resume_unwind(Box::new(Error::Interrupted));
        }
    });
}

/// The same once in many steps, for a loop whose steps are short.
#[inline(always)]
pub(crate) fn checkpoint_at(step: usize) {
    if step % 256 == 0 {
        checkpoint();
    }
}

/// Unwinds unless the caller allows this much memory in all, and the system would grant the part of
/// it that is not yet `Held`. A refusal later on would abort the process.
pub fn require_memory(bytes: f64) {
    with_current(|shared| shared.require(bytes, bytes - shared.held_bytes.load(Relaxed) as f64));
}

/// The same for this much beside all that is `Held`.
pub fn require_more(bytes: f64) {
    drop(Held::new(bytes));
}

/// Memory that counts towards the task's total for as long as this lives. Make it before the
/// allocation, and as a struct's first field, so that a clone also asks first.
#[derive(Debug, Default)]
pub struct Held(Option<(Arc<Shared>, u64)>);

impl Held {
    /// Unwinds unless the caller allows the new total, and the system would grant these bytes.
    pub fn new(bytes: f64) -> Held {
        let current = || CURRENT.with(|current| current.get().cloned());
        let Some(shared) = (bytes >= LEAST_COUNTED).then(current).flatten() else {
            return Held(None);
        };
        let before = shared.held_bytes.fetch_add(bytes as u64, Relaxed);
        let held = Held(Some((shared.clone(), bytes as u64)));
        shared.require(before as f64 + bytes, bytes);
        held
    }
}

impl Clone for Held {
    fn clone(&self) -> Held {
        self.0.as_ref().map_or(Held(None), |&(_, bytes)| Held::new(bytes as f64))
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        if let Some((shared, bytes)) = &self.0 {
            shared.held_bytes.fetch_sub(*bytes, Relaxed);
        }
    }
}

/// It is no part of its owner's value.
impl PartialEq for Held {
    fn eq(&self, _: &Held) -> bool {
        true
    }
}

fn with_progress(change: impl FnOnce(&mut Progress)) {
    with_current(|shared| _ = shared.progress.lock().map(|mut progress| change(&mut progress)));
}

/// Announces more steps of work.
pub(crate) fn plan(steps: usize) {
    with_progress(|progress| progress.planned += steps);
}

/// Records that announced steps are done.
pub(crate) fn advance(steps: usize) {
    with_progress(|progress| progress.done += steps);
}

/// Tells of a fit with this many blocks, and this much more evidence than one block has.
pub(crate) fn report(blocks: usize, gain: f64) {
    with_progress(|it| *it = if gain > it.gain { Progress { blocks, gain, ..*it } } else { *it });
}

/// How far the work has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub done: usize,
    pub planned: usize,
    /// Of the best fit that `report` has been told of; 0 until there is one.
    pub blocks: usize,
    pub gain: f64,
}

/// Runs `work` on threads that end before this returns: a lasting pool hangs after a
/// fork. `watch` is called on the caller's thread ten times a second with the progress, and
/// stops the work by returning `false`.
pub fn run<T: Send>(
    threads: usize,
    most_bytes: f64,
    mut watch: impl FnMut(Progress) -> bool,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let shared = Arc::new(Shared { most_bytes, ..Shared::default() });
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
                let progress = shared.progress.lock().map(|it| *it).unwrap_or_default();
                if !shared.stop.load(Relaxed) && !watch(progress) {
                    shared.stop.store(true, Relaxed);
                }
            }
        })
    };
    let threads = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let outcome = threads.build_scoped(worker, supervise).map_err(|_| Error::Threads)?;
    if shared.stop.load(Relaxed) {
        return Err(Error::Interrupted);
    }
    outcome.unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().cloned();
        let text = text.or(payload.downcast_ref::<&str>().map(|&it| it.into())).unwrap_or_default();
        Err(payload.downcast::<Error>().map_or(Error::Internal(text), |error| *error))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endless_work_stops_when_the_watcher_asks() {
        let endless = || loop {
            checkpoint();
        };
        assert_eq!(run::<()>(2, f64::INFINITY, |_| false, endless), Err(Error::Interrupted));
    }

    #[test]
    fn a_panic_becomes_an_error() {
        let outcome = run::<()>(1, f64::INFINITY, |_| true, || panic!("100% broken"));
        assert_eq!(outcome, Err(Error::Internal("100% broken".into())));
    }

    #[test]
    fn memory_that_is_not_allowed_or_not_there_is_refused() {
        let asking = |wanted: f64, bytes: f64| {
            let work = || {
                require_memory(wanted);
                Ok(())
            };
            run(1, bytes, |_| true, work)
        };
        assert_eq!(asking(1e18, f64::INFINITY), Err(Error::Memory { bytes: 10u64.pow(18) }));
        assert_eq!(asking(1e3, 999.0), Err(Error::Memory { bytes: 1000 }));
        assert_eq!(asking(1e3, 1e3), Ok(()));
    }

    #[test]
    fn memory_that_is_held_is_not_asked_of_the_system_again() {
        let work = || {
            // No system would grant this much.
            with_current(|shared| shared.held_bytes.store(1 << 60, Relaxed));
            require_more(2e6);
            require_memory(2f64.powi(60) + 2e6);
            Ok(())
        };
        assert_eq!(run(1, f64::INFINITY, |_| true, work), Ok(()));
    }

    #[test]
    fn large_tables_count_together_until_they_are_dropped() {
        let keeping = |copies: usize| {
            let work = || {
                // Each takes 2 MB.
                (0..5).for_each(|_| drop(vec![crate::Table::zeros(31_250, 8); copies]));
                Ok(())
            };
            run(2, 7e6, |_| true, work)
        };
        assert_eq!(keeping(3), Ok(()));
        assert_eq!(keeping(4), Err(Error::Memory { bytes: 8_000_000 }));
    }
}
