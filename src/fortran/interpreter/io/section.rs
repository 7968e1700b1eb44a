//! The elements of an array that a NAMELIST entry fills, in order.

use crate::card::format::ReadError;
use crate::card::namelist::{Entry, Subscript};
use crate::diagnostic::count;

/// A subscript that runs through a range.
struct SectionAxis {
    passes: i64,
    /// In elements.
    step: i64,
}

pub struct ArraySection {
    first: i64,
    /// With none, the values run on from the first element in storage order.
    axes: Vec<SectionAxis>,
}

impl ArraySection {
    /// `bounds` has each dimension's lower bound and extent.
    pub fn new(entry: &Entry, bounds: Vec<(i64, i64)>) -> Result<Self, ReadError> {
        let refuse = |cause: String| Err(ReadError::Field(entry.place.error(cause, "check its DIMENSION")));
        if entry.subscripts.len() > bounds.len() && entry.subscripts != [Subscript::At(1)] {
            return refuse(format!("{} has {}", entry.name, count(bounds.len(), "subscript")));
        }
        let mut section = Self { first: 0, axes: Vec::new() };
        let mut stride = 1i64;
        for (&subscript, (lower, extent)) in entry.subscripts.iter().zip(bounds) {
            let start = match subscript {
                Subscript::At(at) => at,
                Subscript::Range { first, last, step } => {
                    let declared = lower..=lower.saturating_add(extent) - 1;
                    let first = first.unwrap_or(*declared.start());
                    let last = last.unwrap_or(*declared.end());
                    if !declared.contains(&first) || !declared.contains(&last) {
                        return refuse(format!("this range falls outside {}", entry.name));
                    }
                    let passes = (last - first).saturating_add(step) / step;
                    section.axes.push(SectionAxis { passes, step: step.saturating_mul(stride) });
                    first
                }
            };
            section.first = section.first.saturating_add(start.saturating_sub(lower).saturating_mul(stride));
            stride = stride.saturating_mul(extent);
        }
        Ok(section)
    }

    /// The element that takes the value at this place in the list. Nothing past the end of a range.
    pub fn element(&self, place: usize) -> Option<i64> {
        let mut left = place as i64;
        let mut element = self.first;
        for axis in &self.axes {
            element = element.saturating_add(left.checked_rem(axis.passes.max(0))?.saturating_mul(axis.step));
            left /= axis.passes;
        }
        (left == 0 || self.axes.is_empty()).then(|| element.saturating_add(left))
    }
}
