//! `$SIZE`.

use crate::deck::syntax::values::Values;
use crate::diagnostic::{Log, Result};

const MOST_SIZE: usize = 200;

#[derive(Clone, Copy)]
pub struct Sizes {
    /// MD1, MD3, MD4 and N.
    pub states: usize,
    pub moving: usize,
    pub measurements: usize,
    pub noisy: usize,
}

impl Sizes {
    pub fn read(size: &Values, log: &mut Log) -> Result<Self> {
        size.check_names("SIZE", &[&["MD1", "MD3", "MD4", "N"]], log);
        let needed = |name: &str, what: &str| {
            size.count(name, 1..=MOST_SIZE)?.ok_or_else(|| {
                size.error(
                    "",
                    format!("$SIZE does not give {name}, the number of {what}"),
                    "a run starts with $SIZE MD1=..., MD3=..., MD4=..., N=... $END",
                )
            })
        };
        let states = needed("MD1", "states")?;
        let measurements = needed("MD4", "measurements")?;
        Ok(Self {
            states,
            measurements,
            moving: size.count("MD3", 0..=states)?.unwrap_or(0),
            noisy: size.count("N", 0..=states)?.unwrap_or(0),
        })
    }

    /// What fixes the length of an array over the states, for a message.
    pub fn by_states(self) -> String {
        format!("MD1 = {}", self.states)
    }

    pub fn by_measurements(self) -> String {
        format!("MD4 = {}", self.measurements)
    }
}
