//! Loads and stores by a subscript.

use super::{Emitter, PLAIN, RuntimeContext, STEADY};
use crate::fortran::ir::{Instruction, Op, Slot};
use crate::fortran::pointer::Pointer;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use std::mem::offset_of;

/// The array that a subscript must stay within.
pub struct Array {
    pub address: Value,
    pub length: Value,
    /// The words before the one from which subscripts count.
    pub lead: Value,
}

impl Emitter<'_, '_, '_> {
    /// The first word and the length of the array that holds `base`. The length is zero if there is none, or if it
    /// is a kept variable. There is no branch, so that all this can be moved out of a loop.
    fn extent(&mut self, base: Value) -> [Value; 2] {
        let [owners, owned, extents] = [
            offset_of!(RuntimeContext, owners),
            offset_of!(RuntimeContext, owned),
            offset_of!(RuntimeContext, extents),
        ]
        .map(|offset| self.field(STEADY, offset));
        let builder = &mut *self.builder;
        let place = builder.ins().umin(base, owned);
        let offset = builder.ins().ishl_imm_s(place, 2);
        let address = builder.ins().iadd(owners, offset);
        let owner = builder.ins().load(I32, STEADY, address, 0);
        let owner = builder.ins().uextend(I64, owner);
        let offset = builder.ins().ishl_imm_s(owner, 3);
        let address = builder.ins().iadd(extents, offset);
        let [start, length] = [0, 4].map(|offset| {
            let part = builder.ins().load(I32, STEADY, address, offset);
            builder.ins().uextend(I64, part)
        });
        let private = &self.region.private;
        if private.is_empty() {
            return [start, length];
        }
        let into = builder.ins().iadd_imm_s(base, -i64::from(private.start));
        let is_private = builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, into, private.len() as i64);
        let none = builder.ins().iconst(I64, 0);
        [start, builder.ins().select(is_private, none, length)]
    }

    pub(super) fn array(&mut self, op: Op, a: Slot) -> Array {
        let [base, start, length] = if matches!(op, Op::Load | Op::Store) {
            let array = self.request.code.variable(a).unwrap_or(0..0);
            [a.into(), array.start.into(), array.len() as i64]
                .map(|number| self.builder.ins().iconst(I64, number))
        } else {
            let pointer = self.read(a, I64);
            let base = self.builder.ins().band_imm_s(pointer, Pointer::ADDRESS);
            let [start, length] = self.extent(base);
            [base, start, length]
        };
        Array {
            address: self.displace(self.words, start),
            length,
            lead: self.builder.ins().isub(base, start),
        }
    }

    pub(super) fn displace(&mut self, address: Value, words: Value) -> Value {
        let bytes = self.builder.ins().ishl_imm_s(words, 3);
        self.builder.ins().iadd(address, bytes)
    }

    fn guarded_address(&mut self, Instruction { op, a, b, .. }: Instruction) -> Value {
        let array = self.array(op, a);
        let index = self.read(b, I64);
        let within = self.builder.ins().iadd(array.lead, index);
        let is_outside = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, within, array.length);
        self.leave_if(is_outside);
        self.displace(array.address, within)
    }

    pub(super) fn access(&mut self, at: usize, instruction: Instruction) {
        let Instruction { op, to, .. } = instruction;
        let address = self.foreseen(at).unwrap_or_else(|| self.guarded_address(instruction));
        let register = self.sweep.as_ref().and_then(|sweep| sweep.register(at));
        let kind = self.kind(to);
        if matches!(op, Op::Load | Op::LoadVia) {
            let value = match register {
                Some(register) => self.builder.use_var(register),
                None => self.builder.ins().load(kind, PLAIN, address, 0),
            };
            return self.write(at, to, value);
        }
        let value = self.read(to, kind);
        self.check_reals();
        self.builder.ins().store(PLAIN, value, address, 0);
        register.into_iter().for_each(|register| self.builder.def_var(register, value));
        self.checkpoint = at + 1;
    }
}
