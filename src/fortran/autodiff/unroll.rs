//! Writes out the loops whose bounds are constant. Their subscripts then become addresses, so that each element
//! has its own derivatives and each pass its own switches.

use super::{Function, simplify};
use crate::fortran::ir::{self, Code, Instruction, Op, Operand, Slot, integer};
use std::collections::HashMap;

/// The instructions that may be passed while a function is written out.
const MOST_VISITS: usize = 100_000;

/// The instructions from a label to the last jump back to it.
struct ConstantLoop {
    head: usize,
    tail: usize,
    is_kept: bool,
}

/// Nothing if some jump enters a loop from the side.
fn loops(code: &Code) -> Option<Vec<ConstantLoop>> {
    let all = || code.instructions.iter().enumerate();
    let labels: HashMap<u32, usize> =
        all().filter(|(_, label)| label.op == Op::Label).map(|(at, label)| (label.to, at)).collect();
    let jumps = || all().filter(|(_, jump)| jump.op.is_jump()).map(|(from, jump)| (from, labels[&jump.to]));
    let mut loops: Vec<ConstantLoop> = Vec::new();
    for (tail, head) in jumps().filter(|(from, to)| to < from) {
        match loops.iter_mut().find(|earlier| earlier.head == head) {
            Some(earlier) => *earlier = ConstantLoop { head, tail, is_kept: true },
            None => {
                loops.push(ConstantLoop { head, tail, is_kept: code.instructions[tail].op != Op::JumpIf })
            }
        }
    }
    let is_entered = |&ConstantLoop { head, tail, .. }: &ConstantLoop| {
        jumps().any(|(from, to)| !(head..=tail).contains(&from) && (head + 1..=tail).contains(&to))
    };
    (!loops.iter().any(is_entered)).then_some(loops)
}

/// A jump forwards that has not met its label yet.
struct Pending {
    label: u32,
    /// How many words had been written by then.
    writes: usize,
}

/// One walk through the code, which knows what it can of the words.
struct Walk<'a> {
    old: &'a Code,
    loops: &'a [ConstantLoop],
    new: Code,
    known: Vec<Option<f64>>,
    written: Vec<Slot>,
    pending: HashMap<u32, Pending>,
    /// The new label at the head of each loop that is kept.
    heads: HashMap<u32, u32>,
    is_reached: bool,
}

enum Setback {
    /// The loop with this index has no constant count.
    Varies(usize),
    TooLong,
}

impl<'a> Walk<'a> {
    fn new(function: &'a Function, loops: &'a [ConstantLoop]) -> Self {
        let old = &function.code;
        let mut new = old.clone();
        new.instructions.clear();
        let unwritten = old.words.iter().zip(simplify::writes(old));
        let mut known: Vec<Option<f64>> =
            unwritten.map(|(&word, writes)| (writes == 0).then_some(word)).collect();
        function.inputs.iter().for_each(|&input| known[input as usize] = None);
        let pending = HashMap::new();
        Self { old, loops, new, known, written: Vec::new(), pending, heads: HashMap::new(), is_reached: true }
    }

    fn run(mut self) -> Result<Code, Setback> {
        let mut at = 0;
        for _ in 0..MOST_VISITS {
            let Some(&instruction) = self.old.instructions.get(at) else { return Ok(self.new) };
            self.new.site = instruction.site;
            match instruction.op {
                Op::Label => self.label(at, instruction.to),
                _ if !self.is_reached => {}
                op if op.is_jump() => at = self.jump(at, instruction)?,
                _ => self.calculate(instruction),
            }
            at += 1;
        }
        Err(Setback::TooLong)
    }

    fn operand(&self, slot: Slot) -> Operand {
        self.known[slot as usize].map_or(Operand::Slot(slot), Operand::Constant)
    }

    fn learn(&mut self, slot: Slot, value: Option<f64>) {
        self.known[slot as usize] = value;
        self.written.push(slot);
    }

    /// Where paths join, what either has written is no longer known.
    fn label(&mut self, at: usize, label: u32) {
        if let Some(Pending { label, writes }) = self.pending.remove(&label) {
            self.written[writes..].iter().for_each(|&slot| self.known[slot as usize] = None);
            self.new.set_label(label);
            self.is_reached = true;
        }
        if let Some(kept) = self.loops.iter().find(|open| open.head == at && open.is_kept) {
            let old = self.old;
            let body = old.instructions[at..kept.tail].iter();
            body.flat_map(|instruction| simplify::written(old, instruction))
                .for_each(|slot| self.learn(slot, None));
            let head = self.new.new_label();
            self.new.set_label(head);
            self.heads.insert(label, head);
        }
    }

    /// Gives the instruction after which the walk goes on.
    fn jump(&mut self, at: usize, Instruction { op, to, a, .. }: Instruction) -> Result<usize, Setback> {
        let is_taken = match op {
            Op::Jump => Some(true),
            _ => self.known[a as usize].map(|word| (integer(word) > 0) == (op == Op::JumpIf)),
        };
        let is_closed = |open: &ConstantLoop| open.head < at && self.old.instructions[open.head].to == to;
        let label = match (self.loops.iter().position(is_closed), is_taken) {
            (_, Some(false)) => return Ok(at),
            (Some(index), _) if self.loops[index].is_kept => self.heads[&to],
            (Some(index), Some(true)) => return Ok(self.loops[index].head),
            (Some(index), None) => return Err(Setback::Varies(index)),
            (None, _) => {
                let pending = || Pending { label: self.new.new_label(), writes: self.written.len() };
                self.pending.entry(to).or_insert_with(pending).label
            }
        };
        self.is_reached = is_taken.is_none();
        self.new.push(if self.is_reached { op } else { Op::Jump }, label, self.operand(a), Operand::ZERO);
        Ok(at)
    }

    fn copy(&mut self, to: Slot, from: Operand) {
        self.new.copy(to, from);
        self.learn(to, from.constant());
    }

    /// Each result goes to a word of its own first, from which later instructions will take it.
    fn calculate(&mut self, instruction: Instruction) {
        let Instruction { op, to, a, b, .. } = instruction;
        let second = self.operand(b);
        if op.is_pure() {
            let first = self.operand(a);
            let result = if op == Op::Move { Some(first) } else { ir::simplify(op, first, second) };
            let result = result.unwrap_or_else(|| self.new.binary(op, first, second));
            return self.copy(to, result);
        }
        match second.constant().and_then(|index| self.old.element(a, index)) {
            Some(element) if op == Op::Load => self.copy(to, self.operand(element)),
            Some(element) => self.copy(element, self.operand(to)),
            None => {
                self.new.push(op, to, Operand::Slot(a), second);
                simplify::written(self.old, &instruction).for_each(|slot| self.learn(slot, None));
            }
        }
    }
}

impl Function {
    /// With its loops written out, unless its derivatives of this `order`, 1 or 2, would then be too long to pay.
    pub fn unrolled(self, order: u32) -> Self {
        let most_cost = if order == 1 { 400_000 } else { 30_000 };
        let Some(mut loops) = loops(&self.code) else { return self };
        while !loops.iter().all(|open| open.is_kept) {
            match Walk::new(&self, &loops).run() {
                Ok(code) => {
                    let unrolled = simplify::simplified(Self { code, ..self.clone() });
                    return if unrolled.cost_of_derivatives(order) <= most_cost { unrolled } else { self };
                }
                Err(Setback::Varies(index)) => loops[index].is_kept = true,
                Err(Setback::TooLong) => break,
            }
        }
        self
    }
}
