//! The second tier: instructions that are run often become the processor's own, through Cranelift.
//!
//! Native code does only the usual thing. Wherever the interpreter would do more (a subscript outside its array, a
//! result that is not finite, a transfer, a look at the clock), it leaves the words as they were at some earlier
//! instruction and gives that instruction's number. So every guard and every message is the interpreter's.
//!
//! `usage` finds how each word is used, `region` what one function is to cover, `emit` translates it with the help of
//! `arithmetic` and `counted`, and `run` owns the result.

mod arithmetic;
mod counted_loop;
mod emit;
mod region;
mod runtime;
mod usage;

pub use region::{Callee, CompileRequest, Duty};
pub use runtime::{Bounds, Calls, EntryPoint, JitModule};
pub use usage::Usage;

/// The runs after which compiling has about paid for itself.
pub const HOT: u32 = 3000;
