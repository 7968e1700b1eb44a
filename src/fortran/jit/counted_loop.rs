//! Finds the loops that are one block, and whose number of passes is known at their start.

use super::region::{CompileRequest, Region};
use super::usage::{self, Life};
use crate::fortran::ir::{Instruction, Op, Slot, integer, word};
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

/// A word to which each pass adds the same.
#[derive(Clone, Copy)]
pub struct InductionVariable {
    pub slot: Slot,
    pub step: Slot,
    pub is_subtracted: bool,
}

pub struct Counted<'a, 'b> {
    request: &'a CompileRequest<'b>,
    region: &'a Region,
    pub block: Range<usize>,
    /// The word that counts the passes left.
    pub left: Slot,
    pub counters: Vec<InductionVariable>,
    /// The instructions that set each word.
    setters: BTreeMap<Slot, Vec<usize>>,
}

impl<'a, 'b> Counted<'a, 'b> {
    pub fn of(request: &'a CompileRequest<'b>, region: &'a Region, block: Range<usize>) -> Option<Self> {
        let all = &request.code.instructions;
        let last = all[block.end - 1];
        (last.op == Op::JumpIf && last.to as usize == block.start).then_some(())?;
        let mut setters: BTreeMap<Slot, Vec<usize>> = BTreeMap::new();
        for (slot, at) in block.clone().filter_map(|at| Some((usage::target(&all[at])?, at))) {
            setters.entry(slot).or_default().push(at);
        }
        let mut counted = Self { request, region, block, left: last.a, counters: Vec::new(), setters };
        counted.counters = counted.setters.keys().filter_map(|&slot| counted.counter(slot)).collect();
        let count = counted.counters.iter().find(|counter| counter.slot == counted.left)?;
        let is_one = request.usage.lives[count.step as usize] == Life::Constant
            && integer(request.code.words[count.step as usize]) == 1;
        (count.is_subtracted && is_one).then_some(counted)
    }

    /// Whether no subscript can reach the word.
    pub fn is_apart(&self, slot: Slot) -> bool {
        self.request.code.variable(slot).is_none() || self.region.kept.contains(&slot)
    }

    pub fn is_steady(&self, slot: Slot) -> bool {
        self.is_apart(slot) && !self.setters.contains_key(&slot)
    }

    /// The words that the loop sets, and that are kept in registers.
    pub fn kept(&self) -> impl Iterator<Item = Slot> {
        self.setters.keys().copied().filter(|slot| self.region.kept.contains(slot))
    }

    fn only_setter(&self, slot: Slot) -> Option<Instruction> {
        let &[at] = &self.setters.get(&slot)?[..] else { return None };
        Some(self.request.code.instructions[at])
    }

    fn counter(&self, slot: Slot) -> Option<InductionVariable> {
        let setter = self.only_setter(slot).filter(|_| self.is_apart(slot))?;
        let is_by_way_of_brief =
            setter.op == Op::Move && matches!(self.request.usage.lives[setter.a as usize], Life::Brief(_));
        let Instruction { op, a, b, .. } =
            if is_by_way_of_brief { self.only_setter(setter.a)? } else { setter };
        let is_subtracted = matches!(op, Op::ISubtract | Op::WordSubtract);
        let is_sum = is_subtracted || matches!(op, Op::IAdd | Op::WordAdd);
        (is_sum && a == slot && self.is_steady(b)).then_some(InductionVariable {
            slot,
            step: b,
            is_subtracted,
        })
    }

    /// The loop's store, if nothing else in it can change an array.
    fn only_store(&self) -> Option<usize> {
        let is_store =
            |&at: &usize| matches!(self.request.code.instructions[at].op, Op::Store | Op::StoreVia);
        let stores: Vec<usize> = self.block.clone().filter(is_store).collect();
        let &[store] = &stores[..] else { return None };
        self.setters.keys().all(|&slot| self.is_apart(slot)).then_some(store)
    }

    /// As in `X(I) = F*X(I-1)`: the store, and the loads before it that seem to be of what the last pass stored. They
    /// would wait for it to reach memory. It is only a guess, from two passes with made-up values.
    pub fn recurrence(&self) -> Option<(usize, Vec<usize>)> {
        let store = self.only_store()?;
        let mut known = HashMap::new();
        let first = self.made_up_pass(&mut known);
        let second = self.made_up_pass(&mut known);
        let recalls = |at: &usize| second.get(at) == first.get(&store);
        let loads: Vec<usize> = (self.block.start..store).filter(recalls).collect();
        (!loads.is_empty()).then_some((store, loads))
    }

    /// The place that each load and store reaches.
    fn made_up_pass(&self, known: &mut HashMap<Slot, f64>) -> HashMap<usize, i64> {
        let CompileRequest { code, usage, .. } = self.request;
        let mut places = HashMap::new();
        for at in self.block.clone() {
            let Instruction { op, to, a, b, .. } = code.instructions[at];
            let value = |slot: Slot| match usage.lives[slot as usize] {
                Life::Constant => code.words[slot as usize],
                _ => known.get(&slot).copied().unwrap_or(word(7 + 1009 * i64::from(slot % 997))),
            };
            let base = if matches!(op, Op::Load | Op::Store) { a.into() } else { i64::from(a) << 32 };
            if matches!(op, Op::Load | Op::Store | Op::LoadVia | Op::StoreVia) {
                places.insert(at, integer(value(b)).wrapping_add(base));
            } else if op.is_pure() && !op.traps(value(b)) {
                known.insert(to, op.apply(value(a), value(b)));
            }
        }
        places
    }
}
