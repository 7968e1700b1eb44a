//! Loads and stores by a subscript.

use super::{Emitter, PLAIN, STEADY, Surroundings};
use crate::fortran::ir::{Instruction, Op};
use crate::fortran::pointer::Pointer;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use std::mem::offset_of;

impl Emitter<'_, '_, '_> {
    /// The first word and the length of the array that holds `base`. The length is zero if there is none, or if it
    /// is a kept variable. There is no branch, so that all this can be moved out of a loop.
    fn extent(&mut self, base: Value) -> [Value; 2] {
        let [owners, owned, extents] = [
            offset_of!(Surroundings, owners),
            offset_of!(Surroundings, owned),
            offset_of!(Surroundings, extents),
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

    pub(super) fn access(&mut self, at: usize, Instruction { op, to, a, b, .. }: Instruction) {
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
        let index = self.read(b, I64);
        let lead = self.builder.ins().isub(base, start);
        let within = self.builder.ins().iadd(lead, index);
        let is_outside = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, within, length);
        self.leave_if(is_outside);
        let [start, within] = [start, within].map(|words| self.builder.ins().ishl_imm_s(words, 3));
        let first = self.builder.ins().iadd(self.words, start);
        let address = self.builder.ins().iadd(first, within);
        let kind = self.kind(to);
        if matches!(op, Op::Load | Op::LoadVia) {
            let value = match self.recurrent.contains(&at) {
                true => self.load_or_recall(address),
                false => self.builder.ins().load(kind, PLAIN, address, 0),
            };
            return self.write(at, to, value);
        }
        let value = self.read(to, kind);
        self.check_reals();
        self.builder.ins().store(PLAIN, value, address, 0);
        if !self.recurrent.is_empty() {
            let real = self.cast(value, F64);
            self.builder.def_var(self.last_store[0], address);
            self.builder.def_var(self.last_store[1], real);
        }
        self.checkpoint = at + 1;
    }
}
