//! What a loader did: finds each routine, arranges the overlays, and ties the PROGRAM card's files.

use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::fortran::ir::Operand;
use crate::fortran::ir::program::{Action, Overlay, Routine, Ties};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::intrinsic;
use crate::fortran::lower::expr::value::Value;
use crate::fortran::syntax::{Heading, Level, Line, Name, Statement, Type, UnitKind, Verb};

/// An entry point of the deck's own.
#[derive(Clone)]
pub struct Interface {
    pub routine: usize,
    unit: usize,
    /// The types of its value and its arguments, where they have any.
    pub result: Option<Type>,
    pub arguments: Vec<Option<Type>>,
}

impl Compiler<'_> {
    /// The routine of that name in the nearest overlay that has one.
    pub fn interface(&self, name: &str) -> Option<&Interface> {
        let all = self.interfaces.get(name)?;
        let at = |level: Level| all.iter().find(|interface| self.units[interface.unit].overlay == level);
        self.scope.overlay.path().into_iter().rev().find_map(at).or(all.first())
    }

    fn overlay(&mut self, level: Level) -> &mut Overlay {
        let overlays = &mut self.program.overlays;
        let index = overlays.iter().position(|overlay| overlay.level == level).unwrap_or(overlays.len());
        overlays.resize_with(overlays.len().max(index + 1), || Overlay {
            level,
            main: None,
            words: Vec::new(),
        });
        &mut overlays[index]
    }

    /// Gives the overlay the words from this one on.
    pub fn add_to_overlay(&mut self, level: Level, first_word: usize) {
        let words = first_word..self.code().words.len();
        self.overlay(level).words.push(words);
    }

    /// Gives each entry point of the unit a routine.
    pub fn announce(&mut self, index: usize) {
        let unit = &self.units[index];
        for (position, (heading, line)) in
            unit.headings().enumerate().filter(|_| unit.kind != UnitKind::BlockData)
        {
            let routine = self.program.routines.len();
            let dummies = self.dummies(heading);
            let mut name = heading.name.text.clone();
            if unit.kind == UnitKind::Main && position == 0 {
                if *self.overlay(unit.overlay).main.get_or_insert(routine) != routine {
                    self.second_main(line);
                } else if unit.overlay == Level::default() {
                    self.program.main = Some(routine);
                    name = "the main program".into();
                }
            } else {
                let typed_as = if self.shares_arguments(heading) { &unit.heading } else { heading };
                let result = self
                    .scope
                    .data_type(&typed_as.name.text)
                    .filter(|_| matches!(unit.kind, UnitKind::Function(_)));
                let arguments = dummies.iter().map(|dummy| self.scope.data_type(&dummy.text)).collect();
                self.add_interface(heading, line, Interface { routine, unit: index, result, arguments });
            }
            let parameters = dummies.iter().map(|dummy| self.dummy_pointer(&dummy.text)).collect();
            let label = self.code().new_label();
            self.scope.entries.push(label);
            self.program.routines.push(Routine { name, entry: Some((label, index)), parameters });
        }
    }

    /// Archives keep a suite's programs in one file, each with its PROGRAM card.
    fn second_main(&mut self, line: &Line) {
        let place = line.text.whole_place();
        let cause = "the deck has a main program already";
        self.log.push(if self.dialect().is_lenient() && matches!(line.statement, Statement::Header(..)) {
            place.warning(
                format!("{cause}, and only that one is run"),
                "put each program in a file of its own",
            )
        } else {
            place.error(cause, "remove one, or look for a missing SUBROUTINE or $DATA card")
        });
    }

    /// Loaders took the first of two routines with one name, and users relied on it to replace a library's.
    fn add_interface(&mut self, heading: &Heading, line: &Line, new: Interface) {
        let name = &heading.name.text;
        let level = self.units[new.unit].overlay;
        let rivals = self.interfaces.get(name).into_iter().flatten();
        let Some(first) = rivals.map(|rival| &self.units[rival.unit]).find(|rival| rival.overlay == level)
        else {
            return self.interfaces.entry(name.clone()).or_default().push(new);
        };
        let [here, there] = [line, &first.lines[0]].map(|line| line.text.whole_place());
        let cause = format!("the deck has a routine named {name} already, at {there}, and that one is used");
        self.log.push(here.warning(cause, "remove one"));
    }

    fn likeliest(&self, name: &Name) -> Option<String> {
        let routines = self.units.iter().map(|unit| unit.heading.name.text.as_str());
        let arrays =
            self.scope.symbols.iter().filter(|(_, symbol)| symbol.is_array()).map(|(name, _)| name.as_str());
        let known = routines
            .chain(arrays)
            .chain(self.library.iter().map(|routine| routine.0))
            .chain(intrinsic::names().map(|name| name as &str));
        suggestion(&name.text, known).filter(|_| name.text.len() > 1)
    }

    pub fn undefined<T>(&self, name: &Name) -> Result<T> {
        let usual = "add the routine to the deck, give the array a DIMENSION, or put * before the parenthesis to multiply";
        self.error(
            name.span,
            format!("{} is not an array, an intrinsic or a routine of this deck", name.text),
            self.likeliest(name).unwrap_or(usual.into()),
        )
    }

    /// A routine that the deck lacks draws one warning, and stops the job only here.
    pub fn call_absent(&mut self, name: &Name) {
        let add = "add it to the deck, or name its file after the deck";
        if self.absent.insert(name.text.clone()) {
            let remedy =
                self.likeliest(name).map_or(add.into(), |likeliest| format!("{likeliest} If not, {add}"));
            self.warn(
                name.span,
                format!("{} is not a routine of this deck, so the job stops if it calls it", name.text),
                remedy,
            );
        }
        self.mark(name.span);
        self.act(Action::Message(Diagnostic::error(
            format!("{} is called, and is not a routine of this deck", name.text),
            add,
        )));
    }

    pub fn is_of_system_module(&self, name: &Name) -> bool {
        let is_own = self
            .scope
            .symbols
            .get(&name.text)
            .is_some_and(|symbol| symbol.set_at.is_some() || !symbol.is_unplaced());
        self.scope.has_system_module && name.text.contains('$') && !is_own
    }

    /// A constant of VMS stops the job where it is used.
    pub fn unknown_constant(&mut self, name: &Name) -> Value {
        self.mark(name.span);
        let cause = format!("{} belongs to the system, and its value is not known", name.text);
        self.act(Action::Message(Diagnostic::error(cause, "give it in a PARAMETER statement")));
        Value::whole(Operand::Slot(self.code().temporary()))
    }

    /// `TAPE2=INPUT` makes unit 2 a card reader. Units 5 and 6 become tapes only if the card makes them files
    /// of their own and the job reaches the reader or the printer otherwise.
    pub fn tie_units(&mut self) {
        let Some(main) = self.units.iter().find(|unit| unit.kind == UnitKind::Main) else { return };
        let files = &main.heading.files;
        let file_of = |(name, other): &(String, Option<String>)| {
            let mut same =
                files.iter().filter(|(_, target)| target.as_ref() == Some(name)).map(|file| &file.0);
            let standard = same.find(|file| ["INPUT", "OUTPUT"].contains(&file.as_str()));
            other.as_ref().or(standard).unwrap_or(name).clone()
        };
        let units: Vec<(i64, String)> = files
            .iter()
            .filter_map(|file| Some((file.0.strip_prefix("TAPE")?.parse().ok()?, file_of(file))))
            .collect();
        let tied = |file: &str, usual: i64, verb: Verb| {
            let mut tied: Vec<i64> = units.iter().filter(|unit| unit.1 == file).map(|unit| unit.0).collect();
            let is_reached = !tied.is_empty() || self.has_usual_transfer(verb);
            tied.extend((!is_reached || units.iter().all(|unit| unit.0 != usual)).then_some(usual));
            (!files.is_empty()).then_some(tied)
        };
        let first_with = |file: &String| units.iter().find(|unit| unit.1 == *file).map(|unit| unit.0);
        self.program.ties = Ties {
            readers: tied("INPUT", 5, Verb::Read),
            printers: tied("OUTPUT", 6, Verb::Write),
            shared: units
                .iter()
                .filter_map(|(unit, file)| Some((*unit, first_with(file).filter(|first| first != unit)?)))
                .collect(),
        };
    }

    fn has_usual_transfer(&self, verb: Verb) -> bool {
        let mut statements =
            self.units.iter().flat_map(|unit| &unit.lines).map(|line| line.statement.innermost());
        statements.any(|statement| matches!(statement, Statement::InputOutput(io) if io.verb == verb && io.unit.is_none()))
    }
}
