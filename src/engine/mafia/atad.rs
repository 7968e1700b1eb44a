//! Typed access to `$ATAD`.

use crate::deck::syntax::values::Values;
use crate::diagnostic::{Diagnostic, Log, Result, Severity, brief, count};

/// `$ATAD`'s values. As in the original, what is not given is zero.
pub struct Atad<'a> {
    pub values: &'a Values,
    /// The card of the run's `$SIZE`. Elements given before it may lie beyond the present sizes.
    pub run_card: usize,
}

impl Atad<'_> {
    /// `size` says what fixes the length, for the message if there are more values.
    pub fn array(&self, name: &str, length: usize, size: &str) -> Result<Vec<f64>> {
        let mut all = vec![0.0; length];
        let Some(variable) = self.values.get(name) else { return Ok(all) };
        for (index, item) in variable.given() {
            match all.get_mut(index) {
                Some(element) => *element = variable.real(item)?,
                None if item.place.card < self.run_card => {}
                None => {
                    return Err(item.place.error(
                        format!("{name} has room for {}, since {size}", count(length, "value")),
                        "remove the extra values, or correct $SIZE",
                    ));
                }
            }
        }
        Ok(all)
    }

    pub fn warn(&self, name: &str, cause: impl Into<String>, remedy: &str, log: &mut Log) {
        log.push(Diagnostic { severity: Severity::Warning, ..self.values.error(name, cause, remedy) });
    }

    pub fn not_negative(&self, name: &str, length: usize, size: &str) -> Result<Vec<f64>> {
        let all = self.array(name, length, size)?;
        match all.iter().position(|&value| value < 0.0) {
            Some(index) => Err(self.values.error(
                name,
                format!("{name} has a negative value, {}", brief(all[index])),
                "give its size",
            )),
            None => Ok(all),
        }
    }

    /// A scalar that takes `default` if it is zero or not given.
    pub fn scalar(&self, name: &str, default: f64) -> Result<f64> {
        Ok(Some(self.not_negative(name, 1, "it is not an array")?[0])
            .filter(|&value| value > 0.0)
            .unwrap_or(default))
    }

    pub fn labels(&self, name: &str, defaults: Vec<String>) -> Result<Vec<String>> {
        let mut labels = defaults;
        for variable in self.values.get(name).into_iter() {
            for (index, item) in variable.given() {
                let too_many = || {
                    item.place.error(
                        format!("{name} has more labels than there are things to label"),
                        "remove the extra ones",
                    )
                };
                *labels.get_mut(index).ok_or_else(too_many)? = variable.text(item)?;
            }
        }
        Ok(labels)
    }
}
