//! Actions, of which native code does only calls and returns.

use super::{Emitter, PLAIN, RETURNS, RuntimeContext, STEADY};
use crate::fortran::jit::region::{Callee, Duty};
use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use std::mem::offset_of;

impl Emitter<'_, '_, '_> {
    pub(super) fn act(&mut self, at: usize, action: u32) {
        self.check_reals();
        self.checkpoint = at;
        let code = match (self.request.duty)(action) {
            Duty::Call(callee) => return self.call(at, &callee),
            Duty::Return => at as i64 | RETURNS,
            Duty::Leave => at as i64,
        };
        let exit = self.exit(code);
        self.builder.ins().jump(exit, &[]);
    }

    /// Calls a routine that is native too. If that leaves before its RETURN, this notes the call and leaves likewise.
    fn call(&mut self, at: usize, callee: &Callee) {
        self.burn_fuel();
        let name = self.read(callee.name, I64);
        self.leave_unless(IntCC::Equal, name, callee.expected);
        let addresses = self.field(STEADY, offset_of!(RuntimeContext, addresses));
        let address = self.builder.ins().load(I64, PLAIN, addresses, 8 * callee.routine as i32);
        self.leave_unless(IntCC::NotEqual, address, 0);
        let units = self.field(STEADY, offset_of!(RuntimeContext, units));
        let unit = 16 * callee.unit as i32;
        let is_running = self.builder.ins().load(I64, PLAIN, units, unit);
        self.leave_if(is_running);
        self.builder.ins().store(PLAIN, address, units, unit);
        for (&parameter, &argument) in callee.parameters.iter().zip(callee.arguments) {
            let pointer = self.read(argument, I64);
            self.store(parameter, pointer);
        }
        self.save_fuel();
        let signature = self.builder.import_signature(self.builder.func.signature.clone());
        let call = self.builder.ins().call_indirect(signature, address, &[self.words, self.surroundings]);
        let code = self.builder.inst_results(call)[0];
        let zero = self.builder.ins().iconst(I64, 0);
        self.builder.ins().store(PLAIN, zero, units, unit);
        let [returned, left] = [(); 2].map(|()| self.builder.create_block());
        let has_returned = self.builder.ins().ushr_imm_s(code, 32);
        self.builder.ins().brif(has_returned, returned, &[], left, &[]);

        self.builder.switch_to_block(left);
        self.builder.set_cold_block(left);
        let inner = self.field(PLAIN, offset_of!(RuntimeContext, unfinished));
        self.builder.ins().store(PLAIN, inner, units, unit + 8);
        let this_call = self.builder.ins().iconst(I64, ((callee.routine as i64 + 1) << 32) | at as i64);
        self.set_field(offset_of!(RuntimeContext, unfinished), this_call);
        self.builder.ins().return_(&[code]);

        self.builder.switch_to_block(returned);
        let code = self.request.code;
        self.refresh(|slot| code.variable(slot).is_some());
        self.go_to(at + 1);
    }
}
