//! Translates a region for Cranelift.
//!
//! A brief word lives in a register. Any other result is stored, and the instruction after it is a checkpoint:
//! a guard that fails leaves at the last one, from where the interpreter does again what has had no effect yet.

mod access;
mod call;
mod versioning;

use super::arithmetic;
use super::counted_loop::Counted;
use super::region::{CompileRequest, Region, takes_reals};
use super::usage::{self, Life};
use crate::fortran::ir::{Instruction, Op, Slot, integer};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{AbiParam, Block, InstBuilder, MemFlagsData, Signature, Type, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use std::collections::{BTreeMap, HashMap};
use std::mem::offset_of;
use std::ops::Range;
use versioning::Sweep;

/// Marks an exit at a RETURN, after which a native caller goes on.
pub const RETURNS: i64 = 1 << 32;

/// A function's second argument, after the words. `run` says what each pointer leads to.
#[repr(C)]
pub struct RuntimeContext {
    pub owners: *const u32,
    pub owned: usize,
    pub extents: *const [u32; 2],
    pub addresses: *const usize,
    /// For each unit: whether it is running, and the call that was left after its own.
    pub units: *mut [i64; 2],
    /// The last call that was left unfinished: one more than its routine's number, above its instruction's.
    pub unfinished: i64,
    /// The passes and calls that may yet be made before a look at the clock.
    pub fuel: i64,
}

pub struct Emitter<'a, 'b, 'c> {
    builder: &'a mut FunctionBuilder<'b>,
    request: &'a CompileRequest<'c>,
    region: &'a Region,
    words: Value,
    surroundings: Value,
    fuel: Variable,
    kept: BTreeMap<Slot, Variable>,
    blocks: BTreeMap<usize, Block>,
    exits: BTreeMap<i64, Block>,
    checkpoint: usize,
    sweep: Option<Sweep>,
    /// Within a block: the brief words, the comparisons behind some, and the reals not yet seen to be finite.
    brief: HashMap<Slot, Value>,
    truths: HashMap<Value, Value>,
    unchecked: Vec<Value>,
}

const PLAIN: MemFlagsData = MemFlagsData::trusted();
/// For what does not change while native code runs, and can always be read.
const STEADY: MemFlagsData = PLAIN.with_readonly().with_can_move();

impl<'a, 'b, 'c> Emitter<'a, 'b, 'c> {
    pub fn translate(
        builder: &'a mut FunctionBuilder<'b>,
        request: &'a CompileRequest<'c>,
        region: &'a Region,
    ) {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let kind = |slot| if region.reals.contains(slot) { F64 } else { I64 };
        let mut emitter = Self {
            words: builder.block_params(entry)[0],
            surroundings: builder.block_params(entry)[1],
            fuel: builder.declare_var(I64),
            kept: region.kept.iter().map(|slot| (*slot, builder.declare_var(kind(slot)))).collect(),
            blocks: region.blocks.keys().map(|&first| (first, builder.create_block())).collect(),
            exits: BTreeMap::new(),
            checkpoint: request.start,
            sweep: None,
            brief: HashMap::new(),
            truths: HashMap::new(),
            unchecked: Vec::new(),
            builder,
            request,
            region,
        };
        emitter.refresh(|_| true);
        emitter.go_to(request.start);
        region.blocks.values().for_each(|block| emitter.block(block.clone()));
        emitter.finish_exits();
        emitter.builder.seal_all_blocks();
    }

    fn kind(&self, slot: Slot) -> Type {
        if self.region.reals.contains(&slot) { F64 } else { I64 }
    }

    fn life(&self, slot: Slot) -> Life {
        self.request.usage.lives[slot as usize]
    }

    fn field(&mut self, flags: MemFlagsData, offset: usize) -> Value {
        self.builder.ins().load(I64, flags, self.surroundings, offset as i32)
    }

    fn set_field(&mut self, offset: usize, value: Value) {
        self.builder.ins().store(PLAIN, value, self.surroundings, offset as i32);
    }

    fn fetch(&mut self, slot: Slot, kind: Type) -> Value {
        self.builder.ins().load(kind, PLAIN, self.words, 8 * slot as i32)
    }

    fn store(&mut self, slot: Slot, value: Value) {
        self.builder.ins().store(PLAIN, value, self.words, 8 * slot as i32);
    }

    /// Reads the fuel, and those of the kept words that `may_differ`.
    fn refresh(&mut self, may_differ: impl Fn(Slot) -> bool) {
        let fuel = self.field(PLAIN, offset_of!(RuntimeContext, fuel));
        self.builder.def_var(self.fuel, fuel);
        for (slot, variable) in self.kept.clone().into_iter().filter(|(slot, _)| may_differ(*slot)) {
            let value = self.fetch(slot, self.kind(slot));
            self.builder.def_var(variable, value);
        }
    }

    fn save_fuel(&mut self) {
        let fuel = self.builder.use_var(self.fuel);
        self.set_field(offset_of!(RuntimeContext, fuel), fuel);
    }

    fn cast(&mut self, value: Value, kind: Type) -> Value {
        let is_so = self.builder.func.dfg.value_type(value) == kind;
        if is_so { value } else { self.builder.ins().bitcast(kind, MemFlagsData::new(), value) }
    }

    fn read(&mut self, slot: Slot, kind: Type) -> Value {
        let word = self.request.code.words[slot as usize];
        let value = match (self.life(slot), self.brief.get(&slot), self.kept.get(&slot)) {
            (Life::Constant, ..) if kind == F64 => self.builder.ins().f64const(word),
            (Life::Constant, ..) => self.builder.ins().iconst(I64, integer(word)),
            (_, Some(&value), _) => value,
            (_, _, Some(&variable)) => self.builder.use_var(variable),
            _ => self.fetch(slot, kind),
        };
        self.cast(value, kind)
    }

    /// Whether an instruction has an effect that doing it again would not repeat.
    fn commits(&self, instruction: &Instruction) -> bool {
        usage::target(instruction).is_none_or(|slot| self.life(slot) == Life::Lasting)
    }

    fn write(&mut self, at: usize, slot: Slot, value: Value) {
        if let Life::Brief(last) = self.life(slot) {
            self.brief.insert(slot, value);
            let mut between = self.request.code.instructions[at..(last as usize).max(at)].iter();
            if self.request.is_job && between.any(|instruction| self.commits(instruction)) {
                self.store(slot, value);
            }
            return;
        }
        self.check_reals();
        if self.sweep.is_none() || !self.kept.contains_key(&slot) {
            self.store(slot, value);
        }
        self.keep(slot, value);
        self.checkpoint = at + 1;
    }

    /// Sets a word's register, if it has one.
    fn keep(&mut self, slot: Slot, value: Value) {
        if let Some(&variable) = self.kept.get(&slot) {
            let value = self.cast(value, self.kind(slot));
            self.builder.def_var(variable, value);
        }
    }

    fn exit(&mut self, code: i64) -> Block {
        *self.exits.entry(code).or_insert_with(|| self.builder.create_block())
    }

    fn finish_exits(&mut self) {
        for (code, block) in std::mem::take(&mut self.exits) {
            self.builder.switch_to_block(block);
            if code & RETURNS == 0 {
                self.builder.set_cold_block(block);
            }
            self.save_fuel();
            let code = self.builder.ins().iconst(I64, code);
            self.builder.ins().return_(&[code]);
        }
    }

    fn label(&mut self, at: usize) -> Block {
        self.blocks.get(&at).copied().unwrap_or_else(|| self.exit(at as i64))
    }

    fn go_to(&mut self, at: usize) {
        let block = self.label(at);
        self.builder.ins().jump(block, &[]);
    }

    fn branch_if(&mut self, condition: Value, target: Block) {
        let rest = self.builder.create_block();
        self.builder.ins().brif(condition, target, &[], rest, &[]);
        self.builder.seal_block(rest);
        self.builder.switch_to_block(rest);
    }

    fn leave_if(&mut self, condition: Value) {
        let exit = self.exit(self.checkpoint as i64);
        self.branch_if(condition, exit);
    }

    fn leave_unless(&mut self, relation: IntCC, value: Value, limit: i64) {
        let holds = self.builder.ins().icmp_imm_s(relation, value, limit);
        let fails = self.builder.ins().icmp_imm_s(IntCC::Equal, holds, 0);
        self.leave_if(fails);
    }

    fn check_reals(&mut self) {
        for value in std::mem::take(&mut self.unchecked) {
            let zero = self.builder.ins().fsub(value, value);
            let is_not_finite = self.builder.ins().fcmp(FloatCC::Unordered, zero, zero);
            self.leave_if(is_not_finite);
        }
    }

    fn burn_fuel(&mut self) {
        let fuel = self.builder.use_var(self.fuel);
        let less = self.builder.ins().iadd_imm_s(fuel, -1);
        self.builder.def_var(self.fuel, less);
        self.leave_unless(IntCC::SignedGreaterThanOrEqual, less, 0);
    }

    fn block(&mut self, range: Range<usize>) {
        let head = self.blocks[&range.start];
        self.begin(head, range.start);
        if let Some(counted) = Counted::of(self.request, self.region, range.clone()) {
            let plain = self.builder.create_block();
            self.sweep(&counted, plain);
            self.step(range.end - 1);
            self.blocks.insert(range.start, plain);
            self.begin(plain, range.start);
        }
        if self.region.heads.contains(&range.start) {
            self.burn_fuel();
        }
        range.clone().for_each(|at| self.step(at));
        let last = self.request.code.instructions[range.end - 1].op;
        if !last.is_jump() && last != Op::Action {
            self.check_reals();
            self.go_to(range.end);
        }
        self.blocks.insert(range.start, head);
    }

    fn begin(&mut self, block: Block, at: usize) {
        self.builder.switch_to_block(block);
        self.checkpoint = at;
        self.brief.clear();
    }

    fn step(&mut self, at: usize) {
        let instruction = self.request.code.instructions[at];
        match instruction.op {
            Op::Jump | Op::JumpIf | Op::JumpUnless => self.jump(at, instruction),
            Op::Action => self.act(at, instruction.to),
            Op::Load | Op::Store | Op::LoadVia | Op::StoreVia => self.access(at, instruction),
            _ => self.calculate(at, instruction),
        }
    }

    fn jump(&mut self, at: usize, Instruction { op, to, a, .. }: Instruction) {
        self.check_reals();
        if op == Op::Jump {
            return self.go_to(to as usize);
        }
        let word = self.read(a, I64);
        let known = self.truths.get(&word).copied();
        let truth = known.unwrap_or_else(|| self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, word, 0));
        let [taken, onward] = [to as usize, at + 1].map(|target| self.label(target));
        let [if_true, if_false] = if op == Op::JumpIf { [taken, onward] } else { [onward, taken] };
        self.builder.ins().brif(truth, if_true, &[], if_false, &[]);
    }

    /// Zero if all of these fit in 32 bits, as every machine's integers then behave alike.
    fn is_wide(&mut self, integers: &[Value]) -> Value {
        let mut all = self.builder.ins().iconst(I64, 0);
        for &integer in integers {
            let unsigned = self.builder.ins().iadd_imm_s(integer, 1 << 31);
            all = self.builder.ins().bor(all, unsigned);
        }
        self.builder.ins().ushr_imm_s(all, 32)
    }

    fn call_out(&mut self, op: Op, a: Slot, b: Slot) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params = vec![AbiParam::new(I8).uext(), AbiParam::new(F64), AbiParam::new(F64)];
        signature.returns = vec![AbiParam::new(F64)];
        let signature = self.builder.import_signature(signature);
        let arguments = [self.builder.ins().iconst(I8, op as i64), self.read(a, F64), self.read(b, F64)];
        let address = self.builder.ins().iconst(I64, arithmetic::apply as *const () as i64);
        let call = self.builder.ins().call_indirect(signature, address, &arguments);
        self.builder.inst_results(call)[0]
    }

    fn calculate(&mut self, at: usize, Instruction { op, to, a: first, b: second, .. }: Instruction) {
        if op == Op::Move {
            let value = self.read(first, self.kind(to));
            return self.write(at, to, value);
        }
        let is_job = self.request.is_job;
        let kinds = takes_reals(op).map(|is_real| if is_real { F64 } else { I64 });
        let a = self.read(first, kinds[0]);
        let b = self.read(second, kinds[1]);
        match op {
            Op::IDivide | Op::IModulo => {
                let shifted = self.builder.ins().iadd_imm_s(b, 1);
                self.leave_unless(IntCC::UnsignedGreaterThan, shifted, 1);
            }
            // Text in a real may look like a NaN.
            Op::Less | Op::LessOrEqual | Op::Equal | Op::NotEqual if is_job => {
                let is_nan = self.builder.ins().fcmp(FloatCC::Unordered, a, b);
                self.leave_if(is_nan);
            }
            Op::WordPower => {
                let always = self.builder.ins().iconst(I8, 1);
                self.leave_if(always);
            }
            _ => {}
        }
        let result = if let Some(truth) = arithmetic::compare(self.builder, op, a, b) {
            let word = self.builder.ins().uextend(I64, truth);
            self.truths.insert(word, truth);
            word
        } else {
            arithmetic::calculate(self.builder, op, a, b).unwrap_or_else(|| self.call_out(op, first, second))
        };
        let is_narrow = self.sweep.as_ref().is_some_and(|sweep| sweep.is_narrow(at));
        if op.is_of_words() && op != Op::WordPower && !is_narrow {
            let is_wide = self.is_wide(&[a, b, result]);
            self.leave_if(is_wide);
        }
        if is_job && op.gives_real() && op != Op::Float {
            let [passes_a, passes_b] = arithmetic::passes_on(op);
            self.unchecked.retain(|&value| !(passes_a && value == a || passes_b && value == b));
            self.unchecked.push(result);
        }
        self.write(at, to, result);
    }
}
