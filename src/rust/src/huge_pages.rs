//! Asks Linux to back large buffers with huge pages, as NumPy does.
//!
//! Networks are read and fitted by random access to hundreds of megabytes, and with 4 KB pages much
//! of that time goes to page faults and address translation. There is no safe way to ask.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

struct HugePages;

/// Advises that the whole huge pages within these bytes be used as such.
pub fn advise(start: *mut u8, bytes: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        const MADV_HUGEPAGE: std::ffi::c_int = 14;
        extern "C" {
            fn madvise(start: *mut u8, bytes: usize, advice: std::ffi::c_int) -> std::ffi::c_int;
        }
        if bytes >= 2 * HUGE_PAGE && !start.is_null() {
            let skipped = (start as usize).next_multiple_of(HUGE_PAGE) - start as usize;
            let whole = (bytes - skipped) / HUGE_PAGE * HUGE_PAGE;
            // SAFETY: this advice changes no contents or permissions, and a refusal does no harm.
            unsafe { madvise(start.wrapping_add(skipped), whole, MADV_HUGEPAGE) };
        }
    }
    let _ = bytes;
    start
}

// SAFETY: every call goes to the system's allocator with its arguments unchanged.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advise(System.alloc(layout), layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advise(System.alloc_zeroed(layout), layout.size())
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        System.realloc(start, layout, bytes)
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        System.dealloc(start, layout);
    }
}
