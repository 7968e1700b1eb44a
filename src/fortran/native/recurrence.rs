//! Finds the loads of a loop such as `X(I) = F*X(I-1)`, which would wait for the last pass's store to reach memory.

use super::region::{Region, Request};
use super::usage::{self, Life};
use crate::fortran::ir::{Instruction, Op, Slot, integer, word};
use std::collections::HashMap;
use std::ops::Range;

/// Whether the block is a whole loop, in which nothing but one subscripted store can change an array.
fn has_one_store(request: &Request, region: &Region, block: &Range<usize>) -> bool {
    let all = &request.code.instructions[block.clone()];
    let is_loop = all.last().is_some_and(|last| last.op.is_jump() && last.to as usize == block.start);
    let is_apart = |slot: Slot| request.code.variable(slot).is_none() || region.kept.contains(&slot);
    is_loop
        && all.iter().filter(|own| matches!(own.op, Op::Store | Op::StoreVia)).count() == 1
        && all.iter().filter_map(usage::target).all(is_apart)
}

/// The loads that seem to be of the store's neighbours, by a pass with made-up values. It is only a guess, since
/// native code compares the addresses.
pub fn loads(request: &Request, region: &Region, block: Range<usize>) -> Vec<usize> {
    if !has_one_store(request, region, &block) {
        return Vec::new();
    }
    let mut known: HashMap<Slot, f64> = HashMap::new();
    let mut loaded = Vec::new();
    let mut stored = 0;
    for at in block {
        let Instruction { op, to, a, b, .. } = request.code.instructions[at];
        let value = |slot: Slot| match request.usage.lives[slot as usize] {
            Life::Constant => request.code.words[slot as usize],
            _ => known.get(&slot).copied().unwrap_or(word(7 + 1009 * i64::from(slot % 997))),
        };
        let base = if matches!(op, Op::Load | Op::Store) { a.into() } else { i64::from(a) << 32 };
        let place = || integer(value(b)).wrapping_add(base);
        match op {
            Op::Load | Op::LoadVia => loaded.push((at, place())),
            Op::Store | Op::StoreVia => stored = place(),
            _ if op.is_pure() && !op.traps(value(b)) => drop(known.insert(to, op.apply(value(a), value(b)))),
            _ => {}
        }
    }
    loaded.into_iter().filter(|(_, place)| place.abs_diff(stored) == 1).map(|(at, _)| at).collect()
}
