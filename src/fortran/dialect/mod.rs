//! A job's dialect: the machine and the standard that it was written for. The compiler and the run-time
//! ask this value what a thing means, and nothing else tests for a machine.

pub mod inference;
pub mod system;

use super::word::{CharacterCode, Word};
use crate::diagnostic::Reading;
use clap::ValueEnum;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
#[value(rename_all = "lower")]
pub enum Computer {
    Ibm7090,
    Ibm360,
    Cdc,
    Univac,
    Dec,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
pub enum Standard {
    #[default]
    #[value(name = "66")]
    F66,
    #[value(name = "77")]
    F77,
}

/// What the command line says of the dialect.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Choice {
    pub computer: Option<Computer>,
    pub standard: Option<Standard>,
}

/// What a job's cards show of its words, beyond its machine.
#[derive(Clone, Copy, Default)]
pub struct Habits {
    /// The characters to a word, by its A fields.
    pub text_width: usize,
    pub has_character: bool,
    /// Whether its integers or its REAL*8 cannot be those of a 32-bit machine.
    pub needs_wide_words: bool,
    pub is_fortran_ii: bool,
    /// Whether it asks after a READ if the file had ended, as a CDC's jobs do.
    pub asks_for_ends: bool,
}

#[derive(Clone, Default)]
pub struct Dialect {
    pub(super) computer: Option<Computer>,
    pub(super) standard: Standard,
    /// Whether the machine and the standard rest on more than a hint.
    pub(super) is_computer_sure: bool,
    pub(super) is_standard_sure: bool,
    pub(super) habits: Habits,
    /// The cards that decided.
    pub reasons: Vec<Reading>,
}

pub const NAME_THE_MACHINE: &str = "say which machine the job was written for, with --machine";

impl Dialect {
    pub(super) fn is(&self, computer: Computer) -> bool {
        self.computer == Some(computer)
    }

    pub(super) fn word(&self) -> Word {
        let Habits { text_width, has_character, needs_wide_words, .. } = self.habits;
        let code = match self.computer {
            Some(Computer::Cdc) => CharacterCode::Display,
            Some(Computer::Ibm7090) => CharacterCode::Bcd,
            Some(Computer::Univac) => CharacterCode::Fieldata,
            Some(Computer::Ibm360) if !needs_wide_words && has_character => CharacterCode::AsciiHighFirst,
            Some(Computer::Ibm360) if !needs_wide_words => CharacterCode::Ebcdic,
            // Five characters to a word mean a PDP-10.
            Some(Computer::Dec) if !needs_wide_words && (text_width != 5 || has_character) => {
                CharacterCode::AsciiLowFirst
            }
            _ => CharacterCode::Plain(text_width),
        };
        Word(code)
    }

    /// The width to which an A field fills a word's text with blanks, where the word's own may be too small.
    pub(super) fn fills_text_to(&self) -> usize {
        match self.habits.text_width {
            _ if self.word().is_plain() => 10,
            width @ (5 | 6 | 10) if !self.is_computer_sure => width,
            _ => 0,
        }
    }

    /// Whether an integer's size is a guess.
    pub(super) fn guesses_integers(&self) -> bool {
        !self.is_computer_sure && !self.habits.needs_wide_words
    }

    /// Whether integers that are calculated over a REAL are likelier its bits than packed text.
    pub(super) fn builds_reals(&self) -> bool {
        !self.is(Computer::Cdc)
    }

    /// In FORTRAN 77 an empty DO loop makes no pass, blanks in a number are ignored, and zero has no sign.
    pub(super) fn is_77(&self) -> bool {
        self.standard == Standard::F77
    }

    /// The period's compilers and loaders let pass much that is a slip in a deck of today: numbers as truth
    /// values, spare values in DATA, functions that are not there.
    pub(super) fn is_lenient(&self) -> bool {
        self.computer.is_some()
    }

    pub(super) fn commas_end_fields(&self) -> bool {
        self.is(Computer::Dec) || self.is_77()
    }

    /// Whether a number is true if it is odd, and not if it is other than zero.
    pub(super) fn tests_the_low_bit(&self) -> bool {
        self.is(Computer::Dec)
    }

    /// Whether an ENTRY with no list takes its subprogram's. Nothing if the machine is unknown.
    pub(super) fn entries_share_arguments(&self) -> Option<bool> {
        self.computer.map(|computer| computer == Computer::Cdc)
    }

    /// Whether `RETURN n` counts all the arguments, and not only the statement numbers.
    pub(super) fn returns_by_position(&self) -> bool {
        self.is(Computer::Univac)
    }

    /// Whether `PARAMETER N = 3`, with no parentheses, takes its type from its value.
    pub(super) fn types_parameters_by_value(&self) -> bool {
        self.is_lenient()
    }

    /// Whether the reader and the printer are one terminal, which any of their units both reads and writes.
    pub(super) fn has_terminal(&self) -> bool {
        self.is(Computer::Dec)
    }

    /// On the 7090, D in column 1 asked for double precision.
    pub(super) fn has_debug_lines(&self) -> bool {
        !self.is(Computer::Ibm7090)
    }

    /// Whether a word of zeros follows a Hollerith argument.
    pub(super) fn ends_text_with_zero(&self) -> bool {
        self.is(Computer::Cdc) || self.is(Computer::Dec)
    }
}

pub fn name_of(value: &impl ValueEnum) -> String {
    value.to_possible_value().map_or(String::new(), |value| value.get_name().into())
}

impl std::fmt::Display for Dialect {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let machine = self.computer.as_ref().map_or("none in particular".into(), name_of);
        write!(f, "machine {machine}, standard {}", name_of(&self.standard))
    }
}
