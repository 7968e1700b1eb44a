//! MATEXP's cards (section 5.2.1): the control card, the matrix A, and the vectors XIC and Z.

use super::common::{Integer, Matrix, Real, Shared, Vector};
use crate::card::format::{Format, Kind, ReadError, Reader, Value};
use crate::card::{Card, Hopper};
use crate::diagnostic::{Diagnostic, Log, Place, Result, brief};
use nalgebra::DMatrix;
use std::collections::HashSet;

const CONTROL: &str = "(I2,3X,I2,3X,5F10.0,3I2,I3,I1,2I2,F6.0)";
const MATRIX: &str = "(4(2I3,E12.3))";
const VECTOR: &str = "(I2,5(I3,E12.3))";
const CONTROL_NAMES: [&str; 15] = [
    "NE", "LL", "P", "TZERO", "T", "TMAX", "PLTINC", "MATYES", "ICSS", "JFLAG", "ITMAX", "LASTCC", "I1Z",
    "ICONTR", "VAR",
];

/// What the control card holds beyond COMMON.
#[derive(Clone)]
pub struct ControlCard {
    pub precision: f64,
    /// The largest allowed element of A times T.
    pub largest_step: f64,
    pub last_case: bool,
    /// Whether it promises another control card. With ICONTR, a DISTRB decides that.
    has_sequel: bool,
    places: Vec<Place>,
}

impl ControlCard {
    /// That of a `$MATEXP` group. `place` tells where each name is given.
    pub fn new(precision: f64, largest_step: f64, place: impl Fn(&str) -> Place) -> Self {
        Self {
            precision,
            largest_step,
            last_case: false,
            has_sequel: false,
            places: CONTROL_NAMES.map(place).into(),
        }
    }

    pub fn place(&self, name: &str) -> &Place {
        &self.places[CONTROL_NAMES.iter().position(|known| *known == name).unwrap_or(0)]
    }
}

/// One number of a card. A field that cannot be read is noted in the log, and is NaN.
pub struct PunchedNumber {
    pub value: f64,
    pub place: Place,
}

/// Reads `count` numbers under `format`. `what` names them for the message if the cards have run out.
pub fn numbers(
    format: &str,
    count: usize,
    what: &str,
    hopper: &mut Hopper,
    log: &mut Log,
) -> Result<Vec<PunchedNumber>> {
    let read = |hopper: &mut Hopper, log: &mut Log| {
        let format = Format::parse(format.as_bytes()).map_err(|fault| ReadError::Format(fault.cause))?;
        let mut reader = Reader::new(format.into(), hopper)?;
        let mut next = |_| {
            let value = match reader.get(Kind::Number, hopper, log) {
                Ok(Value::Integer(n)) => n as f64,
                Ok(Value::Real(x)) => x,
                Ok(_) => f64::NAN,
                Err(ReadError::Field(error)) => log.keep(Err(error)).unwrap_or(f64::NAN),
                Err(other) => return Err(other),
            };
            Ok(PunchedNumber { value, place: reader.place() })
        };
        (0..count).map(&mut next).collect::<Result<Vec<_>, _>>()
    };
    read(hopper, log).map_err(|_| {
        let error = Diagnostic::error(
            format!("the cards end where {what} should come"),
            "add the missing cards; a blank card closes a matrix or a vector",
        );
        hopper.last_read().map_or(error.clone(), |card| error.at(&card.whole()))
    })
}

/// Reads the next control card into COMMON, after the one `before`. Nothing if only blank cards are left.
pub fn control(
    shared: &mut Shared,
    has_distrb: bool,
    before: Option<&ControlCard>,
) -> Result<Option<ControlCard>> {
    let Shared { common, hopper, log, .. } = shared;
    if hopper.waiting().iter().all(Card::is_blank) {
        if let Some(before) = before.filter(|before| before.has_sequel) {
            log.push(before.place("LASTCC").warning(
                "LASTCC says that another case follows, but the cards end",
                "look for lost cards; if this case is the last, punch 1 in column 70",
            ));
        }
        return Ok(None);
    }
    let mut fields = numbers(CONTROL, CONTROL_NAMES.len(), "a control card", hopper, log)?;
    for (name, field) in CONTROL_NAMES.iter().zip(&fields) {
        log.read_as(|| (field.place.clone(), format!("{name} = {}", brief(field.value))));
    }
    if fields[7].value == 1.0 && fields[4].value == 0.0 {
        fields[4].value = common.real(Real::T);
    }
    let value = |name: &str| fields[CONTROL_NAMES.iter().position(|known| *known == name).unwrap_or(0)].value;
    let control = ControlCard {
        precision: value("P"),
        largest_step: value("VAR"),
        last_case: value("LASTCC") != 0.0,
        has_sequel: value("LASTCC") == 0.0 && value("ICONTR") == 0.0,
        places: fields.iter().map(|field| field.place.clone()).collect(),
    };
    let most_equations = common.order.min(99);
    check_flags(&control, &value, most_equations, before.is_none(), log)?;
    if !has_distrb {
        check_needs_no_distrb(&control, &value)?;
    }
    use Integer::*;
    let integers = [
        ("NE", Ne),
        ("LL", Ll),
        ("MATYES", Matyes),
        ("ICSS", Icss),
        ("JFLAG", Jflag),
        ("ITMAX", Itmax),
        ("I1Z", I1z),
        ("ICONTR", Icontr),
    ];
    integers.into_iter().for_each(|(name, word)| common.set_integer(word, value(name) as i64));
    let reals = [("TZERO", Real::Tzero), ("T", Real::T), ("TMAX", Real::Tmax), ("PLTINC", Real::Pltinc)];
    reals.into_iter().for_each(|(name, word)| common.set_real(word, value(name)));
    Ok(Some(control))
}

/// The flags decide which cards come next, so reading cannot go on past a bad one.
fn check_flags(
    control: &ControlCard,
    value: &dyn Fn(&str) -> f64,
    most_equations: usize,
    first: bool,
    log: &mut Log,
) -> Result<()> {
    let ranges = [
        ("NE", "the number of equations", 1, most_equations),
        ("MATYES", "the flag for A", 1, 6),
        ("ICSS", "the flag for the initial conditions", 1, 5),
        ("JFLAG", "the flag for Z", 1, 5),
    ];
    let mut sound = true;
    for (name, meaning, least, most) in ranges {
        let value = value(name);
        let place = control.place(name);
        if !(least as f64..=most as f64).contains(&value) {
            sound = false;
            if !value.is_nan() {
                let remedy = format!(
                    "punch {least} to {most}, ending in column {}; or check the blank cards before this one",
                    place.column + 1
                );
                log.push(place.error(format!("{name}, {meaning}, is {value}"), remedy));
            }
        }
    }
    if sound && value("I1Z") > value("NE") {
        log.push(control.place("I1Z").error(
            format!("I1Z names a row beyond NE = {}", value("NE")),
            "punch the row of Z that is not zero, or 0",
        ));
    }
    if first && value("MATYES") == 1.0 {
        log.push(
            control.place("MATYES").error(
                "MATYES = 1 uses the A of the case before, but this is the first",
                "punch 3 and give A",
            ),
        );
    }
    if sound { Ok(()) } else { log.checkpoint() }
}

fn check_needs_no_distrb(control: &ControlCard, value: &dyn Fn(&str) -> f64) -> Result<()> {
    let calls = [
        ("MATYES", value("MATYES") > 3.0),
        ("JFLAG", value("JFLAG") == 5.0),
        ("ICONTR", value("ICONTR").abs() > 0.0 && !control.last_case),
    ];
    match calls.into_iter().find(|(_, calls)| *calls) {
        Some((name, _)) => Err(control.place(name).error(
            format!("{name} = {} calls DISTRB, but the deck has no such subroutine", value(name)),
            format!("put SUBROUTINE DISTRB before the data cards, or change {name}"),
        )),
        None => Ok(()),
    }
}

/// Subscripts from 0, and a value.
type Punched = (Vec<usize>, f64);

/// Reads cards of (subscripts, value) up to the one whose first row is blank. Gives that card's tag too.
fn elements(shared: &mut Shared, name: &str, rank: usize) -> Result<(f64, Vec<Punched>)> {
    let Shared { common, hopper, log, .. } = shared;
    let (format, lead, across) = if rank == 2 { (MATRIX, 0, 4) } else { (VECTOR, 1, 5) };
    let equations = common.equations();
    let mut found = Vec::new();
    let mut seen = HashSet::new();
    // An editor may have dropped the blank card that closes the last list of a deck.
    while !hopper.waiting().is_empty() || found.is_empty() {
        let card = numbers(format, lead + across * (rank + 1), &format!("the cards of {name}"), hopper, log)?;
        let closes = card[lead].value <= 0.0;
        for element in card[lead..].chunks(rank + 1) {
            let subscripts = &element[..rank];
            let PunchedNumber { value, place } = &element[rank];
            if closes || subscripts[0].value <= 0.0 {
                if value.abs() > 0.0 {
                    let why = if subscripts[0].value > 0.0 {
                        "its card's first row number is blank"
                    } else {
                        "it has no row number"
                    };
                    log.push(place.warning(
                        format!("this value of {name} is not read, because {why}"),
                        "check the columns",
                    ));
                }
                continue;
            }
            if let Some(bad) = subscripts.iter().find(|s| !(1.0..=equations as f64).contains(&s.value)) {
                if !bad.value.is_nan() {
                    let cause =
                        format!("the subscript {} of {name} is not from 1 to NE = {equations}", bad.value);
                    log.push(
                        bad.place.error(cause, format!("correct it or NE; a blank card must close {name}")),
                    );
                }
                continue;
            }
            let at: Vec<usize> = subscripts.iter().map(|s| s.value as usize - 1).collect();
            let label = format!(
                "{name}({})",
                subscripts.iter().map(|s| s.value.to_string()).collect::<Vec<_>>().join(",")
            );
            let whole = Place { width: 3 * rank + 12, ..subscripts[0].place.clone() };
            log.read_as(|| (whole.clone(), format!("{label} = {value:?}")));
            if !seen.insert(at.clone()) {
                log.push(whole.warning(
                    format!("{label} is given twice, and this value stands"),
                    "check the subscripts",
                ));
            }
            found.push((at, *value));
        }
        if closes {
            return Ok((card[0].value, found));
        }
    }
    Ok((0.0, found))
}

/// Reads A and XIC as MATYES and ICSS direct, and starts X.
pub fn matrix_and_start(shared: &mut Shared) -> Result<()> {
    let matyes = shared.common.integer(Integer::Matyes);
    let icss = shared.common.integer(Integer::Icss);
    if (3..=5).contains(&matyes) {
        let equations = shared.common.equations();
        shared.common.set_matrix(Matrix::A, &DMatrix::zeros(equations, equations));
    }
    if [2, 3, 5].contains(&matyes) {
        for (at, value) in elements(shared, "A", 2)?.1 {
            *shared.common.element_mut(Matrix::A, at[0], at[1]) = value;
        }
    }
    vector(shared, "XIC", Vector::Xic, icss, Integer::Mm)?;
    if icss != 5 {
        shared.common.copy(Vector::Xic, Vector::X);
    }
    Ok(())
}

/// Reads Z as JFLAG directs.
pub fn forcing(shared: &mut Shared) -> Result<()> {
    let jflag = shared.common.integer(Integer::Jflag);
    vector(shared, "Z", Vector::Z, jflag, Integer::Kk)
}

fn vector(shared: &mut Shared, name: &str, vector: Vector, flag: i64, tag: Integer) -> Result<()> {
    if flag == 1 || flag == 4 {
        shared.common.vector_mut(vector).fill(0.0);
    }
    if flag == 1 || flag == 2 {
        let (number, elements) = elements(shared, name, 1)?;
        shared.common.set_integer(tag, number as i64);
        elements.into_iter().for_each(|(at, value)| shared.common.vector_mut(vector)[at[0]] = value);
    }
    Ok(())
}
