//! Parallel loops over tasks that are each worth a lock.
//!
//! rayon compiles its scheduler anew for every closure that it is given, which was over half of the
//! build's time. Here it is given one.

use std::sync::Mutex;

use rayon::prelude::*;

/// So many steps of a few nanoseconds make a task, or the time between two checks for an interrupt.
pub const SHORT_STEPS: usize = 1 << 16;

fn each(count: usize, task: &(dyn Fn(usize) + Sync)) {
    match count {
        1 => task(0),
        _ => (0..count).into_par_iter().with_max_len(1).for_each(task),
    }
}

/// The result of `work` for each item, in their order.
pub fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    const UNSHARED: &str = "each slot belongs to one task";
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    each(slots.len(), &|at| {
        let mut slot = slots[at].lock().expect(UNSHARED);
        slot.1 = slot.0.take().map(&work);
    });
    let result = |slot: Mutex<(_, Option<T>)>| slot.into_inner().ok()?.1;
    slots.into_iter().map(|slot| result(slot).expect(UNSHARED)).collect()
}

/// The same, but one item after the other unless they fit in memory `together`.
pub fn map_if<I: Send, T: Send>(
    together: bool,
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    if together {
        return map(items, work);
    }
    items.into_iter().map(work).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::task::run;

    #[test]
    fn results_keep_the_order_of_their_items() {
        let work = || Ok([0, 1, 500].map(|count| map(0..count, |item| 2 * item)));
        let expected = [0, 1, 500].map(|count| (0..count).map(|item| 2 * item).collect::<Vec<_>>());
        assert_eq!(run(2, f64::INFINITY, |_| true, work), Ok(expected));
    }
}
