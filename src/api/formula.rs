//! Equations and slices, made into a deck as `deckfit fit` makes one.

use super::deck::Deck;
use super::results::{Case, Error};
use crate::card::Input;
use crate::deck::syntax::one_line::{Assignment, OneLine, quoted};
use crate::diagnostic::{self, Diagnostic, Log};
use crate::process::isolation;
use crate::table::Data;
use crate::tape::Choice;

const TABLE: &str = "<columns>";

/// A formula or a differential equation, and the readings to fit it to.
///
/// A name that is neither a column nor assigned is an unknown. The case of a letter does not matter.
#[derive(Clone, Debug, Default)]
pub struct Formula {
    equations: String,
    columns: Vec<(String, Vec<f64>)>,
    starts: Vec<Assignment>,
    sigmas: Vec<Assignment>,
}

impl Formula {
    /// Statements, parted by semicolons, as in `"u = x/w; y = h*exp(-u^2)"`.
    pub fn new(equations: &str) -> Self {
        Self { equations: equations.into(), ..Self::default() }
    }

    /// Adds a column of readings. NaN is a missing one.
    pub fn column(mut self, name: &str, values: &[f64]) -> Self {
        self.columns.push((name.into(), values.to_vec()));
        self
    }

    /// Gives an unknown a guess.
    pub fn start(mut self, unknown: &str, guess: f64) -> Self {
        self.starts.push(Assignment { name: unknown.to_uppercase(), value: format!("{guess:E}") });
        self
    }

    /// Weights an observed name by the relative sigmas in a column.
    pub fn sigma(mut self, observed: &str, column: &str) -> Self {
        self.sigmas.push(Assignment { name: observed.to_uppercase(), value: quoted(&column.to_uppercase()) });
        self
    }

    /// The deck that it stands for, to be given a method or a time limit.
    pub fn deck(&self) -> Result<Deck, Error> {
        let written = isolation::on_own_stack(|| {
            let mut log = Log::default();
            let deck = self.write(&mut log);
            log.keep(deck).ok_or_else(|| log.take())
        });
        written.map_err(|fault| vec![fault]).flatten().map_err(Error)
    }

    /// Fits it by the modern method.
    pub fn fit(&self) -> Result<Case, Error> {
        let results = self.deck()?.run()?;
        results.cases().pop().ok_or(Error(results.0.messages))
    }

    fn write(&self, log: &mut Log) -> diagnostic::Result<Deck> {
        let table = self.table()?;
        let data = Data::new(Input::held(TABLE, table.clone().into()), &Choice::default(), log)?;
        let line = OneLine {
            equations: &self.equations,
            file: None,
            starts: &self.starts,
            constants: &[],
            sigmas: &self.sigmas,
            predictions: &[],
            // No number stands for a missing one here, as -999 may in a file.
            settings: &[Assignment { name: "MISSING".into(), value: quoted("NONE") }],
        };
        Ok(Deck::from_bytes("<fit>", line.deck(data, log)?).with_data(TABLE, table))
    }

    /// The columns as CSV, with every digit.
    fn table(&self) -> diagnostic::Result<String> {
        let length = self.columns.first().map_or(0, |(_, values)| values.len());
        if let Some((name, values)) = self.columns.iter().find(|(_, values)| values.len() != length) {
            let cause = format!("column {name} has {} values, and the first has {length}", values.len());
            return Err(Diagnostic::error(
                cause,
                "give each a value in every row, with NaN for a missing one",
            ));
        }
        let line = |cells: Vec<String>| cells.join(",") + "\n";
        let header = line(self.columns.iter().map(|(name, _)| format!("{name:?}")).collect());
        let row =
            |k: usize| line(self.columns.iter().map(|(_, values)| format!("{:?}", values[k])).collect());
        Ok(std::iter::once(header).chain((0..length).map(row)).collect())
    }
}
