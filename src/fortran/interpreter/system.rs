//! What the system's routines do. The clock and the calendar are not real ones, so that a listing can be repeated.

use super::Interpreter;
use super::io::channel::{Channel, caught};
use crate::card::format::{ReadError, Value};
use crate::fortran::bits::BitOp;
use crate::fortran::dialect::system::System;
use crate::fortran::ir::program::Run;
use crate::fortran::ir::{integer, word};
use crate::fortran::syntax::{Level, Verb};
use std::collections::BTreeMap;
use std::mem::take;

/// The seconds that pass between two looks at the clock.
const TICK: f64 = 0.001;
const RANF_MULTIPLIER: u64 = 0o1207_2642_7173_0565;
const RANF_SEED: u64 = 0o1274_3214_7741_3155;
const RANF_RANGE: u64 = 1 << 48;

/// What the system remembers for a job.
#[derive(Clone, Default)]
pub struct Console {
    lights: u64,
    pub has_overflowed: bool,
    pub has_divided_by_zero: bool,
    pub is_line_open: bool,
    ticks: u32,
    seed: Option<u64>,
    /// The deepest overlay in memory.
    loaded: Level,
    pub indexes: BTreeMap<i64, crate::fortran::interpreter::io::mass_storage::Index>,
}

impl Interpreter<'_> {
    /// Runs the routine. For an overlay, gives the program to enter.
    pub(super) fn system(
        &mut self,
        routine: System,
        arguments: &[Run],
        result: Option<&Run>,
    ) -> Result<Option<usize>, ReadError> {
        match routine {
            System::Overlay => return self.load_overlay(arguments).map(Some),
            System::OpenIndex | System::ReadRecord | System::WriteRecord => {
                self.mass_storage(routine, arguments)?
            }
            System::Date | System::Time => {
                for run in arguments.iter().take(1).chain(result) {
                    let (first, count) = self.elements(run)?;
                    let mut text = if routine == System::Date { b"00/00/00" } else { b"00.00.00" }.to_vec();
                    text.resize(
                        (count * first.capacity(self.texts.word)).min(10.max(first.pointer.length)),
                        b' ',
                    );
                    self.set_running_text(first, &text)?;
                }
            }
            System::DateNumbers => arguments.iter().try_for_each(|run| self.answer(run, 0.0))?,
            System::SetLight => {
                let light = self.light(&arguments[0])?;
                self.console.lights = if light == 1 { 0 } else { self.console.lights | light };
            }
            System::Light | System::Switch | System::Overflow | System::DivideCheck => {
                let is_on = self.indicator(routine, arguments)?;
                match (result, arguments.last()) {
                    (Some(run), _) => self.answer(run, f64::from(u8::from(is_on)))?,
                    (None, Some(run)) => self.answer(run, if is_on { 1.0 } else { 2.0 })?,
                    (None, None) => {}
                }
            }
            System::SetSeed => {
                let seed = self.number(&arguments[0])?.abs();
                let whole = if seed < 1.0 { seed * RANF_RANGE as f64 } else { seed } as u64;
                self.console.seed = (seed != 0.0).then_some((whole % RANF_RANGE) | 1);
            }
            System::GetSeed => self.answer(&arguments[0], self.console.seed.unwrap_or(RANF_SEED) as f64)?,
            System::MoveBits => self.move_bits(arguments)?,
            System::Steering | System::Plotter => {}
            _ => {
                let value = self.system_function(routine, arguments)?;
                let argument = arguments.first().filter(|_| routine == System::Second);
                argument.into_iter().chain(result).try_for_each(|run| self.answer(run, value))?;
            }
        }
        Ok(None)
    }

    fn answer(&mut self, run: &Run, number: f64) -> Result<(), ReadError> {
        Ok(self.set_number(self.first(run)?, number)?)
    }

    fn light(&self, number: &Run) -> Result<u64, ReadError> {
        Ok(1 << (self.number(number)? as u32).min(63))
    }

    /// Whether it was on. The test puts it off.
    fn indicator(&mut self, routine: System, arguments: &[Run]) -> Result<bool, ReadError> {
        Ok(match routine {
            System::Light => {
                let lit = self.console.lights & self.light(&arguments[0])?;
                self.console.lights ^= lit;
                lit != 0
            }
            System::Overflow => take(&mut self.console.has_overflowed),
            System::DivideCheck => take(&mut self.console.has_divided_by_zero),
            _ => false,
        })
    }

    fn system_function(&mut self, routine: System, arguments: &[Run]) -> Result<f64, ReadError> {
        Ok(match routine {
            System::Second | System::SecondsSince => {
                self.console.ticks = self.console.ticks.saturating_add(1);
                let since = if routine == System::Second { 0.0 } else { self.number(&arguments[0])? };
                f64::from(self.console.ticks) * TICK - since
            }
            System::Random => {
                let seed = self.console.seed.unwrap_or(RANF_SEED).wrapping_mul(RANF_MULTIPLIER) % RANF_RANGE;
                self.console.seed = Some(seed);
                seed as f64 / RANF_RANGE as f64
            }
            // The VAX's generator, whose value is the seed's high 24 bits.
            System::SeededRandom => {
                let seed = (self.number(&arguments[0])? as i64 as u32).wrapping_mul(69069).wrapping_add(1);
                self.answer(&arguments[0], (seed as i32).into())?;
                f64::from(seed >> 8) / f64::from(1 << 24)
            }
            System::Parity => 0.0,
            System::Legitimacy => match self.number(&arguments[0])? {
                x if x.is_nan() => 1.0,
                x if x.is_infinite() => -1.0,
                _ => 0.0,
            },
            _ => {
                let unit = self.number(&arguments[0])? as i64;
                let channel = self.channel(unit, Verb::Find)?;
                let is_printer = matches!(channel, Channel::Printer);
                let last = self.last_read(&channel);
                match routine {
                    System::Length => last.words as f64,
                    System::UnitStatus => f64::from(u8::from(take(&mut last.met_end))) - 1.0,
                    _ => f64::from(u8::from(!is_printer && take(&mut last.met_end))),
                }
            }
        })
    }

    /// MVBITS(FROM, I, N, TO, J), where the lowest bit is 0.
    fn move_bits(&mut self, arguments: &[Run]) -> Result<(), ReadError> {
        let machine = self.texts.word;
        let numbers = arguments.iter().map(|run| Ok(self.first(run)?.number(&self.words, machine)?));
        let numbers = numbers.collect::<Result<Vec<f64>, ReadError>>()?;
        let from_high = i64::from(machine.length())
            .saturating_sub(integer(numbers[4]))
            .saturating_sub(integer(numbers[2]));
        let field = BitOp::LowField.apply(machine, &numbers[..3]);
        match field
            .and_then(|field| BitOp::Insert.apply(machine, &[word(from_high), numbers[2], numbers[3], field]))
        {
            Some(result) => Ok(self.set_value(self.first(&arguments[3])?, Value::Integer(integer(result)))?),
            None => caught(
                "MVBITS is given a real, which has not the bits of the job's machine",
                "give it integers",
            ),
        }
    }

    /// OVERLAY(FILE, I, J, RECALL) sets the overlay's words afresh, unless RECALL finds it in memory.
    fn load_overlay(&mut self, arguments: &[Run]) -> Result<usize, ReadError> {
        let level = Level {
            primary: self.number(&arguments[1])? as u32,
            secondary: self.number(&arguments[2])? as u32,
        };
        let found = self.program.overlays.iter().find(|overlay| overlay.level == level);
        let Some((overlay, main)) = found.and_then(|overlay| Some((overlay, overlay.main?))) else {
            let cause = format!("the deck has no OVERLAY ({:o},{:o})", level.primary, level.secondary);
            return caught(cause, "add it, or name its file after the deck");
        };
        let recall = arguments.get(3).map(|run| self.first(run)).transpose()?;
        let is_recalled = recall.is_some_and(|first| self.storage().running_text(first, 6) == b"RECALL");
        if !is_recalled || !self.console.loaded.path().contains(&level) {
            for words in &overlay.words {
                self.words[words.clone()].copy_from_slice(&self.program.code.words[words.clone()]);
            }
            self.console.loaded = level;
        }
        Ok(main)
    }
}
