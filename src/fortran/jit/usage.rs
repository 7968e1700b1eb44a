//! How a program uses each of its words.

use crate::fortran::ir::{Code, Instruction, Op, Slot};

#[derive(Clone, Copy, PartialEq)]
pub enum Life {
    Constant,
    /// Set once and used only in the instructions that follow straight on, up to this one.
    Brief(u32),
    Lasting,
}

pub struct Usage {
    pub lives: Vec<Life>,
    /// Whether each instruction can be reached otherwise than from the one before.
    pub is_joined: Vec<bool>,
}

/// The word that an instruction sets by name.
pub fn target(instruction: &Instruction) -> Option<Slot> {
    let op = instruction.op;
    (op.is_pure() || matches!(op, Op::Load | Op::LoadVia)).then_some(instruction.to)
}

/// The words that it reads by name.
pub fn operands(&Instruction { op, to, a, b, .. }: &Instruction) -> impl Iterator<Item = Slot> {
    let stored = matches!(op, Op::Store | Op::StoreVia).then_some(to);
    stored.into_iter().chain((!matches!(op, Op::Load | Op::Store)).then_some(a)).chain([b])
}

impl Usage {
    /// `code` is linked. Something else sets the `given` words and reads the `taken` ones, and may start at the `entries`.
    pub fn new(code: &Code, given: &[Slot], taken: &[Slot], entries: &[u32]) -> Self {
        let all = || code.instructions.iter().enumerate();
        let mut is_joined = vec![false; code.instructions.len() + 1];
        entries.iter().for_each(|&entry| is_joined[entry as usize] = true);
        for (at, instruction) in
            all().filter(|(_, instruction)| instruction.op.is_jump() || instruction.op == Op::Action)
        {
            is_joined[at + 1] = true;
            if instruction.op.is_jump() {
                is_joined[instruction.to as usize] = true;
            }
        }
        let mut lives = vec![Life::Constant; code.words.len()];
        for (at, slot) in all().filter_map(|(at, instruction)| Some((at, target(instruction)?))) {
            let life = &mut lives[slot as usize];
            *life = if *life == Life::Constant { Life::Brief(at as u32) } else { Life::Lasting };
        }
        let mut block = 0;
        for (at, instruction) in all() {
            block = if is_joined[at] { at } else { block };
            for slot in operands(instruction) {
                if let Life::Brief(last) = lives[slot as usize] {
                    let follows =
                        (block..=at).contains(&(last as usize)) && target(instruction) != Some(slot);
                    lives[slot as usize] = if follows { Life::Brief(at as u32) } else { Life::Lasting };
                }
            }
        }
        code.regions
            .iter()
            .for_each(|region| lives[region.start as usize..region.end as usize].fill(Life::Lasting));
        let changing = taken.iter().filter(|&&slot| lives[slot as usize] != Life::Constant);
        for slot in changing.chain(given).copied().collect::<Vec<_>>() {
            lives[slot as usize] = Life::Lasting;
        }
        Self { lives, is_joined }
    }
}
