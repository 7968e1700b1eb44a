//! Makes a function shorter: values are numbered so that none is calculated twice, constants are folded,
//! and what no output needs is removed.

use super::Function;
use crate::fortran::ir::{self, Code, Instruction, Op, Operand, Slot};
use std::collections::HashMap;
use std::ops::Range;

/// The words that an instruction may set.
pub fn written(code: &Code, instruction: &Instruction) -> Range<Slot> {
    match instruction.op {
        Op::Store => code.region(instruction.a),
        op if op.is_pure() || op == Op::Load => instruction.to..instruction.to + 1,
        _ => 0..0,
    }
}

/// The words that an instruction may use.
pub fn read(code: &Code, &Instruction { op, to, a, b, .. }: &Instruction) -> impl Iterator<Item = Slot> {
    match op {
        Op::Load => code.region(a),
        Op::Store => to..to + 1,
        _ => a..a + 1,
    }
    .chain([b])
}

/// How many instructions may set each word.
pub fn writes(code: &Code) -> Vec<u32> {
    let mut counts = vec![0; code.words.len()];
    code.instructions
        .iter()
        .flat_map(|instruction| written(code, instruction))
        .for_each(|slot| counts[slot as usize] += 1);
    counts
}

/// For each instruction, whether a jump may skip or repeat it.
pub fn conditional(code: &Code) -> Vec<bool> {
    under_jumps(code, |_, _| true)
}

/// For each instruction, whether it is in a loop.
pub fn repeated(code: &Code) -> Vec<bool> {
    under_jumps(code, |from, to| to < from)
}

fn under_jumps(code: &Code, counts: fn(usize, usize) -> bool) -> Vec<bool> {
    let all = || code.instructions.iter().enumerate();
    let labels: HashMap<u32, usize> =
        all().filter(|(_, i)| i.op == Op::Label).map(|(at, i)| (i.to, at)).collect();
    let mut changes = vec![0i32; code.instructions.len() + 1];
    let jumps = all().filter(|(_, i)| i.op.is_jump()).map(|(at, i)| (at, labels[&i.to]));
    for (from, to) in jumps.filter(|&(from, to)| counts(from, to)) {
        changes[from.min(to)] += 1;
        changes[from.max(to) + 1] -= 1;
    }
    let depths = changes.iter().scan(0, |depth, change| {
        *depth += change;
        Some(*depth > 0)
    });
    depths.collect()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd)]
enum ValueNumber {
    Constant(u64),
    Other(usize),
}

/// What is known of the words at one point of the code.
struct Numbering {
    numbers: Vec<ValueNumber>,
    /// The word that first held each value.
    holders: Vec<Slot>,
    calculated: HashMap<(Op, ValueNumber, ValueNumber), ValueNumber>,
}

impl Numbering {
    fn fresh(&mut self, slot: Slot) -> ValueNumber {
        self.holders.push(slot);
        self.numbers[slot as usize] = ValueNumber::Other(self.holders.len() - 1);
        self.numbers[slot as usize]
    }

    /// The constant itself, or the first holder if it still has the value.
    fn source(&self, number: ValueNumber) -> Option<Operand> {
        match number {
            ValueNumber::Constant(bits) => Some(Operand::Constant(f64::from_bits(bits))),
            ValueNumber::Other(index) => Some(self.holders[index])
                .filter(|&holder| self.numbers[holder as usize] == number)
                .map(Operand::Slot),
        }
    }

    fn best(&self, slot: Slot) -> Operand {
        self.source(self.numbers[slot as usize]).unwrap_or(Operand::Slot(slot))
    }

    fn copy(&mut self, code: &mut Code, to: Slot, from: Operand) {
        code.copy(to, from);
        self.numbers[to as usize] = match from {
            Operand::Constant(value) => ValueNumber::Constant(value.to_bits()),
            Operand::Slot(slot) => self.numbers[slot as usize],
        };
    }

    fn pure(&mut self, code: &mut Code, Instruction { op, to, a, b, .. }: Instruction) {
        let mut first = self.numbers[a as usize];
        let mut second = self.numbers[b as usize];
        if matches!(op, Op::Add | Op::Multiply | Op::Scale) && first > second {
            (first, second) = (second, first);
        }
        let a = self.best(a);
        let b = self.best(b);
        let earlier = || self.source(*self.calculated.get(&(op, first, second))?);
        match (op == Op::Move).then_some(a).or_else(|| ir::simplify(op, a, b)).or_else(earlier) {
            Some(known) => self.copy(code, to, known),
            None => {
                // With a finite constant factor, the plain product will do.
                let is_plain = op == Op::Scale
                    && [a, b].iter().any(|factor| factor.constant().is_some_and(f64::is_finite));
                code.push(if is_plain { Op::Multiply } else { op }, to, a, b);
                let number = self.fresh(to);
                self.calculated.insert((op, first, second), number);
            }
        }
    }
}

fn number_values(function: &mut Function) {
    let code = &mut function.code;
    let counts = writes(code);
    let is_conditional = conditional(code);
    let mut is_unsettled = vec![false; code.words.len()];
    let under_jumps = code.instructions.iter().zip(is_conditional).filter(|pair| pair.1);
    under_jumps
        .flat_map(|(instruction, _)| written(code, instruction))
        .for_each(|slot| is_unsettled[slot as usize] = true);
    let numbers = code.words.iter().map(|word| ValueNumber::Constant(word.to_bits())).collect();
    let mut known = Numbering { numbers, holders: Vec::new(), calculated: HashMap::new() };
    let varying = (0..code.words.len() as Slot)
        .filter(|&slot| counts[slot as usize] > 0)
        .chain(function.inputs.iter().copied());
    varying.for_each(|slot| _ = known.fresh(slot));
    // The unsettled words of which something has been learnt since the last label, where paths join.
    let mut learnt: Vec<Slot> = Vec::new();
    for instruction in std::mem::take(&mut code.instructions) {
        let Instruction { op, to, a, b, site } = instruction;
        code.site = site;
        let index = known.best(b).constant().filter(|_| matches!(op, Op::Load | Op::Store));
        let element = index.and_then(|index| code.element(a, index));
        match (op, element) {
            (Op::Label, _) => {
                learnt.drain(..).for_each(|slot| _ = known.fresh(slot));
                code.set_label(to);
            }
            (Op::Load, Some(element)) => known.copy(code, to, known.best(element)),
            (Op::Store, Some(element)) => known.copy(code, element, known.best(to)),
            (Op::Load | Op::Store, None) => {
                let word = if op == Op::Store { code.slot(known.best(to)) } else { to };
                code.push(op, word, Operand::Slot(a), known.best(b));
                written(code, &instruction).for_each(|slot| _ = known.fresh(slot));
            }
            _ if op.is_jump() => code.push(op, to, known.best(a), Operand::ZERO),
            _ => known.pure(code, instruction),
        }
        let touched = [a, b].into_iter().chain(element).chain((op < Op::Label).then_some(to));
        learnt.extend(touched.filter(|&slot| is_unsettled[slot as usize]));
    }
    function.outputs = function.outputs.iter().map(|&output| code.slot(known.best(output))).collect();
}

/// Keeps the instructions whose results are needed. Outside jumps, an assignment hides those before it.
fn remove_dead_code(function: &mut Function) {
    let code = &mut function.code;
    let is_conditional = conditional(code);
    let mut is_needed = vec![false; code.words.len()];
    let mut is_kept = vec![false; code.instructions.len()];
    function.outputs.iter().for_each(|&slot| is_needed[slot as usize] = true);
    let mut end = code.instructions.len();
    while end > 0 {
        let under_jumps = is_conditional[..end].iter().rev().take_while(|&&conditional| conditional).count();
        let start = end - under_jumps.max(1);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for at in (start..end).rev() {
                let instruction = &code.instructions[at];
                let targets = written(code, instruction);
                if !is_kept[at]
                    && (targets.is_empty() || targets.clone().any(|slot| is_needed[slot as usize]))
                {
                    if under_jumps == 0 && instruction.op != Op::Store {
                        targets.for_each(|slot| is_needed[slot as usize] = false);
                    }
                    read(code, instruction).for_each(|slot| is_needed[slot as usize] = true);
                    is_kept[at] = true;
                    has_changed = true;
                }
            }
        }
        end = start;
    }
    let mut is_kept = is_kept.into_iter();
    code.instructions.retain(|_| is_kept.next() == Some(true));
}

/// Removes jumps to the next instruction and labels that nothing aims at, which would pass for joins.
fn remove_idle_jumps(code: &mut Code) {
    let mut labels_ahead = Vec::new();
    code.instructions.reverse();
    code.instructions.retain(|instruction| {
        let is_idle = instruction.op.is_jump() && labels_ahead.contains(&instruction.to);
        match instruction.op {
            Op::Label => labels_ahead.push(instruction.to),
            _ if !is_idle => labels_ahead.clear(),
            _ => {}
        }
        !is_idle
    });
    code.instructions.reverse();
    let mut is_aimed_at = vec![false; code.labels as usize];
    code.instructions.iter().filter(|i| i.op.is_jump()).for_each(|jump| is_aimed_at[jump.to as usize] = true);
    code.instructions.retain(|i| i.op != Op::Label || is_aimed_at[i.to as usize]);
}

/// Gives the words that are still used new, consecutive addresses. Only indexed arrays stay regions.
fn compact(function: &mut Function) {
    let old = &function.code;
    let mut code = Code::default();
    code.labels = old.labels;
    let mut new: Vec<Option<Slot>> = vec![None; old.words.len()];
    for instruction in old.instructions.iter().filter(|i| matches!(i.op, Op::Load | Op::Store)) {
        if new[instruction.a as usize].is_none() {
            let region = old.region(instruction.a);
            for (slot, to) in region.clone().zip(code.storage(region.len())..) {
                new[slot as usize] = Some(to);
                code.words[to as usize] = old.words[slot as usize];
            }
        }
    }
    let mut rename = |slot: Slot| {
        *new[slot as usize].get_or_insert_with(|| {
            code.words.push(old.words[slot as usize]);
            code.words.len() as Slot - 1
        })
    };
    function.inputs.iter_mut().chain(&mut function.outputs).for_each(|slot| *slot = rename(*slot));
    let renamed = |&i: &Instruction| Instruction {
        to: if i.op < Op::Label { rename(i.to) } else { i.to },
        a: rename(i.a),
        b: rename(i.b),
        ..i
    };
    code.instructions = old.instructions.iter().map(renamed).collect();
    function.code = code;
}

pub fn simplified(mut function: Function) -> Function {
    for _ in 0..2 {
        remove_idle_jumps(&mut function.code);
        number_values(&mut function);
        remove_dead_code(&mut function);
    }
    compact(&mut function);
    function
}
