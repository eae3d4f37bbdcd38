//! The system's allocator with two changes, neither of which safe code can make.
//!
//! It asks Linux to back large buffers with huge pages, as NumPy does. Networks are read and fitted by
//! random access to hundreds of megabytes, and with 4 KB pages much of that time goes to page faults
//! and address translation.
//!
//! And it aligns vector lanes itself. glibc's `posix_memalign` bypasses its caches, and took a third
//! of the time of a fit to a web of 100 nodes.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

use varsbm_core::Lane;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

struct Allocator;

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

/// A plain block with room for a buffer of lanes and, just before that, a byte that says where it starts.
fn padded(layout: Layout) -> Option<Layout> {
    let block = Layout::from_size_align(layout.size() + layout.align(), 1);
    block.ok().filter(|_| layout.align() == align_of::<Lane>())
}

/// # Safety
/// `system` must allocate as `System` does, and `layout` must be one that it accepts.
unsafe fn allocated(layout: Layout, system: impl Fn(Layout) -> *mut u8) -> *mut u8 {
    let padded = padded(layout);
    let mut start = system(padded.unwrap_or(layout));
    if padded.is_some() && !start.is_null() {
        let offset = layout.align() - start as usize % layout.align();
        start = start.add(offset);
        start.sub(1).write(offset as u8);
    }
    advise(start, layout.size())
}

// SAFETY: a buffer of lanes starts from 1 byte to one alignment into a block that is one alignment longer, and
// `dealloc` finds that block again from the same layout. Every other call goes to the system's allocator
// with its arguments unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        allocated(layout, |block| System.alloc(block))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        allocated(layout, |block| System.alloc_zeroed(block))
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        if padded(layout).is_none() {
            return System.realloc(start, layout, bytes);
        }
        let moved = self.alloc(Layout::from_size_align_unchecked(bytes, layout.align()));
        if !moved.is_null() {
            moved.copy_from_nonoverlapping(start, bytes.min(layout.size()));
            self.dealloc(start, layout);
        }
        moved
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        match padded(layout) {
            Some(block) => System.dealloc(start.sub(start.sub(1).read().into()), block),
            None => System.dealloc(start, layout),
        }
    }
}
