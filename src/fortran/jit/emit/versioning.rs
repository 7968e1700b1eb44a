//! A second, quicker form of a counted loop.
//!
//! An integer that changes by the same stride in each pass is within its limits throughout if it is so in the first
//! pass and the last. So the guards of such subscripts and sums are tried once, beforehand; if one fails, the loop
//! runs in its plain form. The kept words are stored only when the sweep ends.

use super::{Emitter, PLAIN};
use crate::fortran::ir::{Instruction, Op, Slot};
use crate::fortran::jit::counted_loop::Counted;
use crate::fortran::jit::usage;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;
use std::collections::{BTreeMap, HashMap, HashSet};

/// Fewer do not repay the guards.
const FEWEST_PASSES: i64 = 6;

/// An integer in the first pass, and what each adds to it, if anything. Both may have wrapped.
#[derive(Clone, Copy)]
struct Affine {
    first: Value,
    stride: Option<Value>,
}

/// What the guards before a sweep have shown, by instruction.
#[derive(Default)]
struct Foresight {
    /// The addresses of loads and stores. The strides are in words.
    addresses: HashMap<usize, Affine>,
    /// The arithmetic that stays within 32 bits.
    narrow: HashSet<usize>,
}

/// A store whose value some loads of the next pass take from a register.
struct Recurrence {
    store: usize,
    loads: Vec<usize>,
    value: Variable,
}

pub struct Sweep {
    /// The number of the pass, from zero.
    pass: Value,
    foresight: Foresight,
    recurrence: Option<Recurrence>,
}

impl Sweep {
    pub fn is_narrow(&self, at: usize) -> bool {
        self.foresight.narrow.contains(&at)
    }

    /// The register of a recurrence that this load reads or this store sets.
    pub fn register(&self, at: usize) -> Option<Variable> {
        let recurrence = self.recurrence.as_ref()?;
        (at == recurrence.store || recurrence.loads.contains(&at)).then_some(recurrence.value)
    }
}

/// The guards before a sweep, while they are being written.
struct LoopAnalysis<'a, 'b> {
    counted: &'a Counted<'a, 'b>,
    /// Where a guard that fails leads.
    plain: Block,
    last_pass: Value,
    /// The words that are lines at the present instruction, but for the steady ones.
    lines: HashMap<Slot, Affine>,
    /// All that must fit in 32 bits. With every stride among them, and fewer passes than that, no line wraps.
    narrow: Vec<Value>,
    foresight: Foresight,
}

impl Emitter<'_, '_, '_> {
    /// Writes the guards, which lead to `plain` if they fail, and the sweep. It ends before the loop's jump.
    pub(super) fn sweep(&mut self, counted: &Counted, plain: Block) {
        let left = self.read(counted.left, I64);
        let fuel = self.builder.use_var(self.fuel);
        let passes = self.builder.ins().smin(left, fuel);
        let is_short = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, passes, FEWEST_PASSES);
        self.branch_if(is_short, plain);
        let counters = self.counters(counted);
        let mut survey = LoopAnalysis {
            counted,
            plain,
            last_pass: self.builder.ins().iadd_imm_s(passes, -1),
            lines: counters.iter().map(|(&slot, &line)| (slot, line)).collect(),
            narrow: Vec::new(),
            foresight: Foresight::default(),
        };
        counted.block.clone().for_each(|at| self.foresee(at, &mut survey));
        let is_wide = self.is_wide(&survey.narrow);
        self.branch_if(is_wide, plain);
        let recurrence = self.recurrence(&survey);
        let fuel = self.builder.ins().isub(fuel, passes);
        self.builder.def_var(self.fuel, fuel);

        let top = self.builder.create_block();
        let pass = self.builder.append_block_param(top, I64);
        let zero = self.builder.ins().iconst(I64, 0);
        self.builder.ins().jump(top, &[zero.into()]);
        self.builder.switch_to_block(top);
        self.set_counters(&counters, pass);
        self.sweep = Some(Sweep { pass, foresight: survey.foresight, recurrence });
        let outer_exits = std::mem::take(&mut self.exits);
        (counted.block.start..counted.block.end - 1).for_each(|at| self.step(at));
        self.check_reals();
        let next = self.builder.ins().iadd_imm_s(pass, 1);
        let goes_on = self.builder.ins().icmp(IntCC::NotEqual, next, passes);
        let end = self.builder.create_block();
        self.builder.ins().brif(goes_on, top, &[next.into()], end, &[]);
        self.sweep = None;

        for (code, block) in std::mem::replace(&mut self.exits, outer_exits) {
            self.builder.switch_to_block(block);
            self.builder.set_cold_block(block);
            self.store_kept(counted);
            let exit = self.exit(code);
            self.builder.ins().jump(exit, &[]);
        }
        self.builder.switch_to_block(end);
        self.set_counters(&counters, passes);
        self.store_kept(counted);
    }

    fn counters(&mut self, counted: &Counted) -> BTreeMap<Slot, Affine> {
        let mut lines = BTreeMap::new();
        for counter in &counted.counters {
            let step = self.read(counter.step, I64);
            let stride = if counter.is_subtracted { self.builder.ins().ineg(step) } else { step };
            lines.insert(counter.slot, Affine { first: self.read(counter.slot, I64), stride: Some(stride) });
        }
        lines
    }

    /// So a counter takes no register, and no work unless it is used.
    fn set_counters(&mut self, counters: &BTreeMap<Slot, Affine>, pass: Value) {
        for (&slot, &line) in counters {
            let value = self.in_pass(line, pass);
            self.keep(slot, value);
        }
    }

    fn store_kept(&mut self, counted: &Counted) {
        for slot in counted.kept() {
            let value = self.read(slot, self.kind(slot));
            self.store(slot, value);
        }
    }

    fn in_pass(&mut self, line: Affine, pass: Value) -> Value {
        let Some(stride) = line.stride else { return line.first };
        let change = self.builder.ins().imul(pass, stride);
        self.builder.ins().iadd(line.first, change)
    }

    /// The address that a load or a store reaches in this pass, if it is known to be within its array.
    pub(super) fn foreseen(&mut self, at: usize) -> Option<Value> {
        let Sweep { pass, foresight, .. } = self.sweep.as_ref()?;
        let Affine { first, stride } = *foresight.addresses.get(&at)?;
        let Some(stride) = stride else { return Some(first) };
        let words = self.builder.ins().imul(*pass, stride);
        Some(self.displace(first, words))
    }

    fn line(&mut self, slot: Slot, survey: &LoopAnalysis) -> Option<Affine> {
        let steady =
            || survey.counted.is_steady(slot).then(|| Affine { first: self.read(slot, I64), stride: None });
        survey.lines.get(&slot).copied().or_else(steady)
    }

    /// Its first value and its last.
    fn ends(&mut self, line: Affine, survey: &mut LoopAnalysis) -> Vec<Value> {
        survey.narrow.extend(line.stride);
        let last = line.stride.map(|_| self.in_pass(line, survey.last_pass));
        [line.first].into_iter().chain(last).collect()
    }

    fn foresee(&mut self, at: usize, survey: &mut LoopAnalysis) {
        let instruction = self.request.code.instructions[at];
        let line = match instruction.op {
            Op::Load | Op::Store | Op::LoadVia | Op::StoreVia => {
                let address = self.foresee_address(instruction, survey);
                survey.foresight.addresses.extend(address.map(|address| (at, address)));
                None
            }
            Op::Move => self.line(instruction.a, survey),
            _ => self.foresee_arithmetic(at, survey),
        };
        let Some(target) = usage::target(&instruction) else { return };
        survey.lines.remove(&target);
        survey.lines.extend(line.filter(|_| survey.counted.is_apart(target)).map(|line| (target, line)));
    }

    fn foresee_address(
        &mut self,
        Instruction { op, a, b, .. }: Instruction,
        survey: &mut LoopAnalysis,
    ) -> Option<Affine> {
        (matches!(op, Op::Load | Op::Store) || survey.counted.is_steady(a)).then_some(())?;
        let index = self.line(b, survey)?;
        let array = self.array(op, a);
        let first = self.builder.ins().iadd(array.lead, index.first);
        for within in self.ends(Affine { first, ..index }, survey) {
            let is_outside = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, within, array.length);
            self.branch_if(is_outside, survey.plain);
        }
        Some(Affine { first: self.displace(array.address, first), ..index })
    }

    fn foresee_arithmetic(&mut self, at: usize, survey: &mut LoopAnalysis) -> Option<Affine> {
        let Instruction { op, a, b, .. } = self.request.code.instructions[at];
        let combine = match op {
            Op::IAdd | Op::WordAdd => Self::sum,
            Op::ISubtract | Op::WordSubtract => Self::difference,
            Op::IMultiply | Op::WordMultiply => Self::product,
            _ => return None,
        };
        let a = self.line(a, survey)?;
        let b = self.line(b, survey)?;
        let result = combine(self, a, b)?;
        if op.is_of_words() {
            for line in [a, b, result] {
                let ends = self.ends(line, survey);
                survey.narrow.extend(ends);
            }
            survey.foresight.narrow.insert(at);
        }
        Some(result)
    }

    fn sum(&mut self, a: Affine, b: Affine) -> Option<Affine> {
        let stride = a.stride.into_iter().chain(b.stride).reduce(|a, b| self.builder.ins().iadd(a, b));
        Some(Affine { first: self.builder.ins().iadd(a.first, b.first), stride })
    }

    fn difference(&mut self, a: Affine, b: Affine) -> Option<Affine> {
        let first = self.builder.ins().ineg(b.first);
        let stride = b.stride.map(|stride| self.builder.ins().ineg(stride));
        self.sum(a, Affine { first, stride })
    }

    /// Nothing if both change.
    fn product(&mut self, a: Affine, b: Affine) -> Option<Affine> {
        let stride = match (a.stride, b.stride) {
            (Some(_), Some(_)) => return None,
            (Some(stride), None) => Some(self.builder.ins().imul(stride, b.first)),
            (None, stride) => stride.map(|stride| self.builder.ins().imul(stride, a.first)),
        };
        Some(Affine { first: self.builder.ins().imul(a.first, b.first), stride })
    }

    /// Guards the loop's guess of a recurrence, and loads its first value.
    fn recurrence(&mut self, survey: &LoopAnalysis) -> Option<Recurrence> {
        let (store, mut loads) = survey.counted.recurrence()?;
        let addresses = &survey.foresight.addresses;
        let stored = *addresses.get(&store)?;
        loads.retain(|load| addresses.contains_key(load));
        let first = addresses[loads.first()?].first;
        let zero = self.builder.ins().iconst(I64, 0);
        for loaded in loads.iter().map(|load| addresses[load]) {
            let strides = [loaded, stored].map(|line| line.stride.unwrap_or(zero));
            let second = self.displace(loaded.first, strides[0]);
            for [one, other] in [strides, [second, stored.first]] {
                let differ = self.builder.ins().icmp(IntCC::NotEqual, one, other);
                self.branch_if(differ, survey.plain);
            }
        }
        let kind = self.kind(self.request.code.instructions[store].to);
        let value = self.builder.declare_var(kind);
        let before = self.builder.ins().load(kind, PLAIN, first, 0);
        self.builder.def_var(value, before);
        Some(Recurrence { store, loads, value })
    }
}
