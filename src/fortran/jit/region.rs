//! The instructions that one native function covers, and the words that it keeps in registers.

use super::usage::{self, Life, Usage};
use crate::fortran::ir::{Code, Instruction, Op, Slot};
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::{Range, RangeInclusive};

const MOST_INSTRUCTIONS: usize = 10_000;
const MOST_KEPT: usize = 40;

/// A routine that native code may call.
pub struct Callee<'a> {
    /// The word that names it, and what that must hold.
    pub name: Slot,
    pub expected: i64,
    pub routine: usize,
    pub unit: usize,
    pub parameters: &'a [Slot],
    pub arguments: &'a [Slot],
}

/// What native code does at an action.
pub enum Duty<'a> {
    Call(Callee<'a>),
    Return,
    Leave,
}

pub struct CompileRequest<'a> {
    pub code: &'a Code,
    pub usage: &'a Usage,
    pub start: usize,
    /// It leaves at a jump to any other instruction.
    pub within: RangeInclusive<usize>,
    /// Whether it is a job's: a real must be finite, and the interpreter goes on from where it leaves. A model is
    /// interpreted again from its start.
    pub is_job: bool,
    /// Variables before this word may be reached through any pointer.
    pub first_local: Slot,
    pub duty: &'a dyn Fn(u32) -> Duty<'a>,
}

pub struct Region {
    /// The instructions of each block that can be reached, by its first.
    pub blocks: BTreeMap<usize, Range<usize>>,
    /// Those to which a jump goes back.
    pub heads: BTreeSet<usize>,
    /// The lasting words that are read from registers, though each change is stored too.
    pub kept: Vec<Slot>,
    /// Where the variables among them lie. A pointer to there is left to the interpreter.
    pub private: Range<Slot>,
    /// The words that seem to hold reals.
    pub reals: HashSet<Slot>,
}

/// Whether its first and its second operand are reals.
pub fn takes_reals(op: Op) -> [bool; 2] {
    match op {
        Op::Float => [false; 2],
        Op::WholePower => [true, false],
        _ => [op <= Op::NotEqual; 2],
    }
}

impl CompileRequest<'_> {
    fn successors(&self, last: usize) -> Vec<usize> {
        let Instruction { op, to, .. } = self.code.instructions[last];
        match op {
            Op::Jump => vec![to as usize],
            Op::JumpIf | Op::JumpUnless => vec![to as usize, last + 1],
            Op::Action if !matches!((self.duty)(to), Duty::Call(_)) => Vec::new(),
            _ => vec![last + 1],
        }
    }

    /// Nothing if it is too long to be worth compiling.
    pub fn region(&self) -> Option<Region> {
        let length = self.code.instructions.len();
        let mut blocks = BTreeMap::new();
        let mut loops = Vec::new();
        let mut waiting = vec![self.start];
        let mut size = 0;
        while let Some(first) = waiting.pop() {
            if first >= length || !self.within.contains(&first) || blocks.contains_key(&first) {
                continue;
            }
            let end = (first + 1..length).find(|&at| self.usage.is_joined[at]).unwrap_or(length);
            size = Some(size + end - first).filter(|&size| size <= MOST_INSTRUCTIONS)?;
            blocks.insert(first, first..end);
            let next = self.successors(end - 1);
            loops.extend(next.iter().filter(|&&head| head < end).map(|&head| head..end));
            waiting.extend(next);
        }
        let instructions: Vec<usize> = blocks.values().cloned().flatten().collect();
        let kept = self.kept(&instructions, &loops);
        let variables = || kept.iter().filter_map(|&slot| self.code.variable(slot));
        let start = variables().map(|variable| variable.start).min().unwrap_or(0);
        let private = start..variables().map(|variable| variable.end).max().unwrap_or(0);
        let heads = loops.iter().map(|extent| extent.start).collect();
        Some(Region { blocks, heads, kept, private, reals: self.reals(&instructions) })
    }

    /// The most used of the words that no subscript reaches. A variable is worth keeping only in a loop.
    fn kept(&self, instructions: &[usize], loops: &[Range<usize>]) -> Vec<Slot> {
        let all = || instructions.iter().map(|&at| (at, &self.code.instructions[at]));
        let indexed = all().filter(|(_, instruction)| matches!(instruction.op, Op::Load | Op::Store));
        let indexed: HashSet<Slot> =
            indexed.map(|(_, instruction)| self.code.region(instruction.a).start).collect();
        // Only a caller sets a dummy's pointer, so the bounds of its array need be found only once.
        let through = all().filter(|(_, instruction)| matches!(instruction.op, Op::LoadVia | Op::StoreVia));
        let pointers: HashSet<Slot> = through.map(|(_, instruction)| instruction.a).collect();
        let mut weights: BTreeMap<Slot, usize> = BTreeMap::new();
        for (at, instruction) in all() {
            let depth = loops.iter().filter(|extent| extent.contains(&at)).count().min(6);
            let may_be_kept = |&slot: &Slot| {
                let is_scalar =
                    |variable: Range<Slot>| variable.len() <= 2 && !indexed.contains(&variable.start);
                self.usage.lives[slot as usize] == Life::Lasting
                    && match self.code.variable(slot) {
                        Some(variable) => slot >= self.first_local && depth > 0 && is_scalar(variable),
                        None => slot >= self.first_local || pointers.contains(&slot),
                    }
            };
            for slot in usage::operands(instruction).filter(may_be_kept) {
                *weights.entry(slot).or_default() += 1 << (3 * depth);
            }
        }
        let mut kept: Vec<Slot> = weights.keys().copied().filter(|slot| weights[slot] > 1).collect();
        kept.sort_by_key(|slot| std::cmp::Reverse(weights[slot]));
        kept.truncate(if self.is_job || !loops.is_empty() { MOST_KEPT } else { 0 });
        kept
    }

    fn reals(&self, instructions: &[usize]) -> HashSet<Slot> {
        let all = || instructions.iter().map(|&at| self.code.instructions[at]);
        let mut reals = HashSet::new();
        for Instruction { op, to, a, b, .. } in all() {
            let [first, second] = takes_reals(op);
            let words = [(to, op.gives_real()), (a, first), (b, second)];
            reals.extend(words.into_iter().filter(|word| word.1).map(|word| word.0));
        }
        reals.retain(|&slot| self.usage.lives[slot as usize] != Life::Constant);
        for Instruction { to, a, .. } in all().filter(|instruction| instruction.op == Op::Move) {
            if reals.contains(&to) || reals.contains(&a) {
                reals.extend(
                    [to, a].into_iter().filter(|&slot| self.usage.lives[slot as usize] != Life::Constant),
                );
            }
        }
        reals
    }
}
