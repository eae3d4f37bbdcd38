//! Calls into R that may end in a long jump, made safe by src/jumps.c.
//!
//! extendr has no safe way to do this. Its function calls hide the user's condition handlers, so
//! `suppressMessages()` could not silence the progress bar. And when it fails to allocate, R jumps over
//! Rust's frames, and the whole result leaks.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::c_uint;

use extendr_api::{prelude::*, rtype_to_sxp, GetSexp, SEXP};

// A `SEXP` is a pointer that Rust never looks behind.
#[allow(improper_ctypes)]
extern "C" {
    fn varsbm_evaluate(call: SEXP) -> SEXP;
    fn varsbm_resume(jump: SEXP) -> !;
    fn varsbm_allocate(kind: c_uint, length: isize) -> SEXP;
}

/// Shorter vectors are not worth the guard's own cost.
const LEAST_GUARDED: usize = 1024;

thread_local! {
    /// The bytes that R has refused since `take_refused`.
    static REFUSED: Cell<usize> = const { Cell::new(0) };
}

/// Evaluates a call on R's thread. If R tries to jump out of it, returns that jump for `rust_resume`.
pub fn evaluate(call: &Robj) -> Option<Robj> {
    // SAFETY: `call` is protected, the C function never jumps, and its value is protected at once.
    let jump = unsafe { Robj::from_sexp(varsbm_evaluate(call.get())) };
    (!jump.is_null()).then_some(jump)
}

/// A vector whose cells are still to be written. If R has no room it is `NULL`, and `take_refused` says so.
pub fn allocate<T>(kind: Rtype, length: usize) -> Robj {
    if length < LEAST_GUARDED && REFUSED.get() == 0 {
        return Robj::alloc_vector(rtype_to_sxp(kind), length);
    }
    // SAFETY: as in `evaluate`.
    let vector =
        unsafe { Robj::from_sexp(varsbm_allocate(rtype_to_sxp(kind) as c_uint, length as isize)) };
    if vector.is_null() {
        REFUSED.set(REFUSED.get() + 1 + length * size_of::<T>());
    }
    vector
}

pub fn take_refused() -> Option<usize> {
    Some(REFUSED.take()).filter(|&bytes| bytes > 0)
}

/// Goes on with a jump that `evaluate` stopped, now that the work has been dropped.
#[extendr]
fn rust_resume(jump: Robj) {
    // SAFETY: R protects the argument during this call, and once it is dropped no frame that the jump
    // passes has a destructor.
    unsafe {
        let target = jump.get();
        drop(jump);
        varsbm_resume(target)
    }
}

extendr_module! {
    mod jumps;
    fn rust_resume;
}
