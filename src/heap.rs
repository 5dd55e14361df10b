//! The program's allocator: glibc's, on huge pages.
//!
//! glibc grows a thread's heap a page at a time, with a system call and a fault for each, and a large
//! model then misses the TLB at nearly every step. Growing it in large steps, backed by huge pages,
//! takes about a third off a run of a few milliseconds, and keeps long ones nearer to linear.

use std::alloc::{GlobalAlloc, Layout, System};

/// Only a block this large asks for huge pages, since that takes a system call.
const LARGE: usize = 128 << 10;
/// glibc reserves a thread's heaps in aligned regions of this size.
const REGION: usize = 64 << 20;
const HUGE_PAGE: usize = 2 << 20;
const STEP: i32 = 16 << 20;

#[global_allocator]
static HEAP: Heap = Heap;

struct Heap;

pub fn prepare(threads: usize) {
    // Each search has a thread. While they only take turns, they can reuse each other's freed memory
    // and need no heap of their own.
    let takes_turns = threads == 1;
    // SAFETY: these set thresholds inside the allocator, and touch no memory of ours.
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, STEP);
        libc::mallopt(libc::M_MMAP_THRESHOLD, STEP);
        if takes_turns {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
    if takes_turns {
        skip_to_a_huge_page();
    }
}

/// The first heap starts anywhere, and up to its first boundary would fault a small page at a time.
/// Two blocks that are never touched fill that stretch: one makes the heap grow, and one takes the rest.
fn skip_to_a_huge_page() {
    let reserve =
        |size| std::hint::black_box(Vec::<u8>::with_capacity(size)).leak().as_ptr().addr();
    let end = reserve(2 * LARGE) + 2 * LARGE;
    reserve(end.next_multiple_of(HUGE_PAGE) - end);
}

/// Asks for huge pages for a large block, and for the smaller ones that will follow it in its region.
#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        let start = block.addr() / 4096 * 4096;
        let end = block.addr() + size;
        let end = if size < STEP as usize { end.next_multiple_of(REGION) } else { end };
        // SAFETY: this advice changes no page's contents, and skips what is not mapped.
        unsafe { libc::madvise(block.with_addr(start).cast(), end - start, libc::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: each method passes its arguments to the system's allocator, and returns what that does.
unsafe impl GlobalAlloc for Heap {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
