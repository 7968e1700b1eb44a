//! The routines that the period's systems gave every job, by name. A deck's own routine comes first.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum System {
    /// Processor seconds; and DEC's seconds since midnight, less the argument.
    Second,
    SecondsSince,
    Date,
    Time,
    /// Month, day and year, as three integers.
    DateNumbers,
    SetLight,
    /// Each indicator gives 1 if it is on and 2 if it is off to a CALL, and on or off as a function.
    Light,
    Switch,
    Overflow,
    DivideCheck,
    /// CDC's tests of the last transfer on a unit.
    EndOfFile,
    UnitStatus,
    /// `IF (UNIT,n)`, whose branches are busy, done and end of file.
    UnitBranch,
    Parity,
    Length,
    /// CDC's RANF with RANSET and RANGET, and DEC's RAN.
    Random,
    SetSeed,
    GetSeed,
    SeededRandom,
    /// CDC's mass storage.
    OpenIndex,
    ReadRecord,
    WriteRecord,
    Overlay,
    /// CDC's LEGVAR: 0 for a number, 1 for one that is indefinite and -1 for one out of range.
    Legitimacy,
    /// MVBITS.
    MoveBits,
    /// These steer only the system, and do nothing here.
    Steering,
    Plotter,
}

/// The names, and the fewest arguments that each can have.
#[rustfmt::skip]
const TABLE: &[(&str, System, usize)] = {
    use System::*;
    &[
        ("SECOND", Second, 0), ("SECNDS", SecondsSince, 1), ("DATE", Date, 0), ("TIME", Time, 0), ("IDATE", DateNumbers, 3),
        ("SLITE", SetLight, 1), ("SLITET %LIGHT", Light, 1), ("SSWTCH %SWITCH", Switch, 1),
        ("OVERFL %OVERFLOW", Overflow, 0), ("DVCHK %DIVIDE", DivideCheck, 0),
        ("EOF", EndOfFile, 1), ("UNIT", UnitStatus, 1), ("%UNIT", UnitBranch, 1), ("IOCHEC", Parity, 1), ("LENGTH", Length, 1),
        ("RANF", Random, 0), ("RANSET", SetSeed, 1), ("RANGET", GetSeed, 1), ("RAN", SeededRandom, 1),
        ("OPENMS STINDX", OpenIndex, 3), ("READMS", ReadRecord, 4), ("WRITMS", WriteRecord, 4),
        ("OVERLAY", Overlay, 3), ("MVBITS", MoveBits, 5), ("LEGVAR", Legitimacy, 1),
        ("ERRSET ERRSAV ERRSTR ERRTRA XUFLOW UNDER0 PDUMP REMARK DISPLA SYSTEMC CLOSMS FTNBIN TRAPS", Steering, 0),
        ("PLOTS PLOT SYMBOL NUMBER AXIS LINE FACTOR NEWPEN PSEUDO CALPLT NFRAME NOTATE LEROY AXES LINPLT PNTPLT", Plotter, 0),
    ]
};

impl System {
    /// The routine, unless it takes more arguments than these.
    pub fn find(name: &str, arguments: usize) -> Option<Self> {
        let found = TABLE.iter().find(|entry| entry.0.split(' ').any(|known| known == name))?;
        (arguments == found.2 || (arguments > found.2 && found.1 != Self::SeededRandom)).then_some(found.1)
    }

    pub fn is_function(self) -> bool {
        use System::*;
        !matches!(
            self,
            DateNumbers
                | SetLight
                | SetSeed
                | GetSeed
                | OpenIndex
                | ReadRecord
                | WriteRecord
                | Overlay
                | MoveBits
                | Steering
                | Plotter
        )
    }

    pub fn is_subroutine(self) -> bool {
        use System::*;
        !matches!(
            self,
            SecondsSince
                | Legitimacy
                | EndOfFile
                | UnitStatus
                | UnitBranch
                | Parity
                | Length
                | Random
                | SeededRandom
        )
    }

    /// Whether only one machine had it, so that elsewhere the name is likelier a routine that the deck lacks.
    pub fn owner(self) -> Option<crate::fortran::dialect::Computer> {
        use crate::fortran::dialect::Computer;
        match self {
            Self::UnitStatus | Self::Length | Self::Random | Self::SetSeed | Self::GetSeed => {
                Some(Computer::Cdc)
            }
            Self::SeededRandom => Some(Computer::Dec),
            _ => None,
        }
    }
}
