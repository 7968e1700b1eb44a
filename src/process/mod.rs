//! What a run needs of its process: a time limit, a stack, memory, a line on the terminal, and a clean end.

pub mod deadline;
pub mod isolation;
pub mod memory;
pub mod progress;
pub mod signals;
pub mod temporary;
