//! The words through which a model's WHEN, DELAY and GIVEN meet the integration. One in a DO loop has words for
//! each pass.

use super::name::{Element, Name};
use crate::diagnostic::Place;
use crate::fortran::ir::Slot;

#[derive(Clone)]
pub struct When {
    /// 1 while its condition holds.
    pub truth: Slot,
    /// The address of the state's word, as a real; and the state's new value.
    pub target: Slot,
    pub value: Slot,
    /// The condition as it is written, and the pass of the loops around it. WHENs alike in both are one event.
    pub event: (String, Slot),
    pub place: Place,
}

#[derive(Clone)]
pub struct Delay {
    /// The address of what is delayed, as a real; and by how long.
    pub source: Slot,
    pub lag: Slot,
    /// The input that takes the earlier value.
    pub value: Slot,
    pub place: Place,
}

/// The input that is 1 at the instant of each row that has an entry in a column.
#[derive(Clone)]
pub struct Flag {
    pub column: String,
    pub slot: Slot,
    pub place: Place,
}

#[derive(Clone, Default)]
pub struct Jumps {
    pub whens: Vec<When>,
    pub delays: Vec<Delay>,
    pub flags: Vec<Flag>,
}

impl Jumps {
    pub fn delayed_values(&self) -> impl Iterator<Item = Element> {
        let name = Name { variable: "a delayed value".into(), index: None };
        self.delays.iter().map(move |delay| Element { name: name.clone(), slot: delay.value })
    }

    /// A WHEN or a DELAY, if there is one, and its keyword.
    pub fn first(&self) -> Option<(&Place, &'static str)> {
        let when = self.whens.first().map(|when| (&when.place, "WHEN"));
        when.or(self.delays.first().map(|delay| (&delay.place, "DELAY")))
    }
}
