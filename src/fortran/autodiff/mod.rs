//! Automatic differentiation: a function is simplified, differentiated from IR to IR, and run over blocks of points.

mod forward;
mod kernel;
mod roles;
pub mod simplify;
mod switches;
#[cfg(test)]
mod tests;
mod time_dependence;
mod unroll;

pub use kernel::{Kernel, Lanes};
pub use switches::{Switch, Switched};

use super::ir::{Code, Op, Operand, Site, Slot};
use std::sync::Arc;

/// The value of a result that the model has not assigned: a NaN that no operation gives.
const UNASSIGNED: u64 = 0x7FF8_0000_0BAD_0BAD;

#[derive(Clone)]
pub struct Function {
    code: Code,
    sites: Arc<[Site]>,
    inputs: Vec<Slot>,
    outputs: Vec<Slot>,
}

impl Function {
    pub fn new(whole: &Code, sites: Arc<[Site]>, inputs: &[Slot], outputs: &[Slot]) -> Self {
        let mut code = whole.clone();
        let body = std::mem::take(&mut code.instructions);
        let written = simplify::writes(whole);
        code.site = 0;
        for slot in whole.regions.iter().cloned().flatten().filter(|slot| !inputs.contains(slot)) {
            let is_output = outputs.contains(&slot);
            if is_output || written[slot as usize] > 0 {
                let start = code.words[slot as usize];
                code.copy(
                    slot,
                    Operand::Constant(if is_output && start == 0.0 {
                        f64::from_bits(UNASSIGNED)
                    } else {
                        start
                    }),
                );
            }
        }
        code.instructions.extend(body);
        simplify::simplified(Function { code, sites, inputs: inputs.to_vec(), outputs: outputs.to_vec() })
    }

    /// With only these of its outputs.
    pub fn select(&self, outputs: impl IntoIterator<Item = usize>) -> Self {
        let outputs = outputs.into_iter().map(|output| self.outputs[output]).collect();
        simplify::simplified(Self { outputs, ..self.clone() })
    }

    /// Whether any output may change with this input.
    pub fn uses(&self, input: usize) -> bool {
        let slot = self.inputs[input];
        let reads = |instruction| simplify::read(&self.code, instruction).any(|read| read == slot);
        self.outputs.contains(&slot) || self.code.instructions.iter().any(reads)
    }

    /// The value of each output that is a constant.
    pub fn constants(&self) -> Vec<Option<f64>> {
        let writes = simplify::writes(&self.code);
        let is_constant = |slot: &&Slot| writes[**slot as usize] == 0 && !self.inputs.contains(slot);
        let value = |slot| Some(slot).filter(is_constant).map(|&slot| self.code.words[slot as usize]);
        self.outputs.iter().map(value).collect()
    }

    /// Whether it branches, rounds or chooses, so that it may have a jump or a corner.
    pub fn may_jump(&self) -> bool {
        let is_rough = |op: Op| {
            (time_dependence::is_step(op) || time_dependence::is_pieced(op))
                && !matches!(op, Op::Equal | Op::NotEqual)
        };
        self.code.instructions.iter().any(|instruction| is_rough(instruction.op))
    }
}
