//! The `sparule` command.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::process::ExitCode;

const OUT_OF_MEMORY: &str = "error[E0402]: there is not enough memory
  = help: bound the run with `--max-triples`, or keep the data in a store and pass `--endpoint`
";
const EXIT_AT_A_LIMIT: i32 = 6;

/// The system's allocator, except that running out of memory ends with an error message, where Rust would abort.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: each method hands its arguments to `System`, and returns what that returns, or never returns.
#[expect(
    unsafe_code,
    reason = "stable Rust has no other hook for a failed allocation"
)]
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        or_exit(unsafe { System.realloc(pointer, layout, new_size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn or_exit(pointer: *mut u8) -> *mut u8 {
    if pointer.is_null() {
        // Neither of these calls allocates.
        _ = std::io::stderr().write_all(OUT_OF_MEMORY.as_bytes());
        std::process::exit(EXIT_AT_A_LIMIT);
    }
    pointer
}

fn main() -> ExitCode {
    sparule::cli::run(std::env::args_os()).into()
}
