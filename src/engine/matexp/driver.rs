//! MATEXP's main program (figure 5.2): case after case, and step after step.

use super::common::{Common, Integer, Matrix, Real, Shared, Vector};
use super::deck::{self, ControlCard};
use super::routines::Routines;
use super::{listing, series};
use crate::diagnostic::{Diagnostic, Result, brief};
use crate::engine::steps::Conditions;
use crate::fit::TRY_MODERN;
use crate::fortran;
use crate::numeric::{expm, vector};
use crate::report::{Case, Engine, Method, Status, Trajectory, plot};

pub const MOST_STEPS: f64 = 1e9;
const MOST_CASES: usize = 10_000;

/// Why a case ended early.
enum Halt {
    /// The cards are wrong.
    Input(Diagnostic),
    /// The next case can still be run.
    Case(Diagnostic),
    Job(Diagnostic),
    /// A subroutine has come to STOP.
    Stop,
}

impl From<fortran::Halt> for Halt {
    fn from(halt: fortran::Halt) -> Self {
        match halt {
            fortran::Halt::Stop => Self::Stop,
            fortran::Halt::Fault(fault) => Self::Job(fault),
        }
    }
}

/// The T for which C was last computed, and whether HP was computed with it.
#[derive(Clone, Copy, PartialEq)]
struct Computed {
    interval: f64,
    equations: usize,
    with_hp: bool,
}

struct Driver<'a> {
    routines: &'a mut dyn Routines,
    method: Method,
    conditions: Conditions,
    computed: Option<Computed>,
}

/// Reads the cards without running, as far as a DISTRB could read some of its own.
pub fn check(routines: &mut dyn Routines) -> Result<()> {
    let has_distrb = routines.has_distrb();
    let shared = &mut routines.shared();
    let mut before = None;
    while let Some(control) = deck::control(shared, has_distrb, before.as_ref())? {
        shared.log.keep(check_times(&shared.common, &control));
        deck::matrix_and_start(shared)?;
        if shared.common.integer(Integer::Matyes) > 3 || shared.common.integer(Integer::Jflag) == 5 {
            break;
        }
        deck::forcing(shared)?;
        if control.last_case || shared.common.integer(Integer::Icontr) != 0 {
            break;
        }
        before = Some(control);
    }
    Ok(())
}

/// Runs every case. Wrong cards end the run, with an error in the log.
pub fn run(routines: &mut dyn Routines, method: Method, conditions: Conditions) -> Vec<Case> {
    let mut cases = Vec::new();
    let ended = Driver { routines, method, conditions, computed: None }.all_cases(&mut cases);
    routines.shared().log.keep(ended);
    cases
}

fn check_times(common: &Common, control: &ControlCard) -> Result<()> {
    let interval = common.real(Real::T);
    let span = common.real(Real::Tmax) - common.real(Real::Tzero);
    let (cause, remedy) = if interval == 0.0 {
        (
            "T, the time interval, is zero, so TMAX would never be reached".into(),
            "punch the interval in columns 31-40",
        )
    } else if interval < 0.0 && span > 0.0 {
        (
            "T is negative but TMAX lies after TZERO".into(),
            "make T positive, or TMAX less than TZERO to go backwards",
        )
    } else if span / interval > MOST_STEPS {
        (
            format!("{} steps would pass the limit of {}", brief(span / interval), brief(MOST_STEPS)),
            "lengthen T or shorten TMAX",
        )
    } else {
        return Ok(());
    };
    Err(control.place("T").error(cause, remedy))
}

impl Driver<'_> {
    fn all_cases(&mut self, cases: &mut Vec<Case>) -> Result<()> {
        let has_distrb = self.routines.has_distrb();
        let mut control = deck::control(&mut self.routines.shared(), has_distrb, None)?.ok_or_else(|| {
            Diagnostic::error(
                "the deck has no MATEXP control card",
                "put the data cards after $DATA or after the last END",
            )
        })?;
        let mut entry = 0;
        loop {
            let result = self.case(cases.len() + 1, entry, &control);
            let mut shared = self.routines.shared();
            let mut case = Case::new(Engine::Matexp, self.method, "");
            let stops = matches!(result, Err(Halt::Job(_) | Halt::Stop));
            match result {
                Err(Halt::Input(error)) => return Err(error),
                Err(Halt::Case(error) | Halt::Job(error)) => case.fail(Status::Failed, error),
                Err(Halt::Stop) if shared.trajectory.time.is_empty() && !cases.is_empty() => return Ok(()),
                Ok(()) | Err(Halt::Stop) => {}
            }
            case.warnings.splice(0..0, shared.log.take());
            cases.push(Case { trajectory: Some(std::mem::take(shared.trajectory)), ..case });
            if control.last_case
                && let Some(card) = shared.hopper.waiting().iter().find(|card| !card.is_blank())
            {
                shared.log.push(card.whole().warning(
                    "LASTCC ended the run, so the cards from here on are not read",
                    "clear column 70 of the control card before",
                ));
            }
            if stops || control.last_case {
                return Ok(());
            }
            if cases.len() == MOST_CASES {
                let error = control.place("ICONTR").error(
                    format!("the run passes the limit of {MOST_CASES} cases"),
                    "have DISTRB set ICONTR = 0 or STOP",
                );
                cases.last_mut().into_iter().for_each(|case| case.fail(Status::Failed, error.clone()));
                return Ok(());
            }
            shared.common.set_integer(Integer::Ni, 0);
            shared.common.set_real(Real::Plt, 0.0);
            entry = shared.common.integer(Integer::Icontr);
            if entry == 0 {
                let Some(next) = deck::control(&mut shared, has_distrb, Some(&control))? else {
                    return Ok(());
                };
                control = next;
            }
        }
    }

    /// `entry` is ICONTR as the case before left it.
    fn case(&mut self, number: usize, entry: i64, control: &ControlCard) -> Result<(), Halt> {
        if entry == 0 {
            deck::matrix_and_start(&mut self.routines.shared()).map_err(Halt::Input)?;
            self.routines.shared().log.checkpoint().map_err(Halt::Input)?;
        }
        if entry != 0 || self.flag(Integer::Matyes) > 3 {
            self.routines.distrb()?;
        }
        if entry >= 0 {
            self.set_up(number, control)?;
        }
        self.march(control, self.conditions.curves && number <= plot::MOST_PANELS)
    }

    fn flag(&mut self, name: Integer) -> i64 {
        self.routines.shared().common.integer(name)
    }

    fn set_up(&mut self, number: usize, control: &ControlCard) -> Result<(), Halt> {
        let shared = &mut self.routines.shared();
        check_times(&shared.common, control).map_err(Halt::Input)?;
        shared.common.set_integer(Integer::Jjflag, 0);
        listing::CaseHeader::of(&shared.common).print(shared.printout, number, control).map_err(Halt::Job)?;
        shared.common.set_real(Real::Pltinc, shared.common.real(Real::Pltinc) * 0.9999);
        let computed = exponentials(shared, control, self.method, &mut self.computed);
        // The cards of Z are read even for an abandoned case, so that the next case finds its own.
        deck::forcing(shared).and(shared.log.checkpoint()).map_err(Halt::Input)?;
        computed.map_err(Halt::Case)?;
        shared.common.set_real(Real::Time, shared.common.real(Real::Tzero));
        shared.common.set_real(Real::Plt, 0.0);
        if (shared.common.real(Real::Tmax) - shared.common.real(Real::Tzero)) * shared.common.real(Real::T)
            <= 0.0
        {
            shared.log.push(
                control
                    .place("TMAX")
                    .warning("TMAX is not beyond TZERO, so only one step is taken", "raise TMAX"),
            );
        }
        if self.flag(Integer::Jflag) == 5 && self.flag(Integer::Matyes) <= 3 {
            self.routines.distrb()?;
        }
        Ok(())
    }

    fn march(&mut self, control: &ControlCard, is_drawn: bool) -> Result<(), Halt> {
        self.routines.output()?;
        let varies = self.routines.has_distrb();
        let mut forced = Vec::new();
        for step in 1u64.. {
            if self.flag(Integer::Jflag) == 5 && self.flag(Integer::Jjflag) != 0 {
                self.routines.distrb()?;
            }
            let shared = &mut self.routines.shared();
            if varies || step == 1 {
                force(shared, control, &mut forced);
            }
            let common = &mut shared.common;
            advance(common, &forced);
            let interval = common.real(Real::T);
            // Only a DISTRB can change TIME; without one, `modern` need not let rounding pile up.
            let exact = self.method == Method::Modern && !varies;
            let time = if exact {
                common.real(Real::Tzero) + step as f64 * interval
            } else {
                common.real(Real::Time) + interval
            };
            common.set_real(Real::Time, time);
            common.set_real(Real::Plt, common.real(Real::Plt) + interval.abs());
            let ended = (time - common.real(Real::Tmax)) * interval.signum() >= -1e-3 * interval.abs();
            let prints = common.real(Real::Plt) >= common.real(Real::Pltinc).abs();
            if prints || ended || step % 256 == 0 {
                check_finite(common.vector(Vector::X), time).map_err(Halt::Case)?;
                self.conditions.deadline.check().map_err(Halt::Job)?;
            }
            let steps = || ((common.real(Real::Tmax) - common.real(Real::Tzero)) / interval) as usize;
            // A DISTRB that holds TIME back could make a run of any length.
            if is_drawn
                && (step as usize).is_multiple_of(Trajectory::close_stride(steps().max(step as usize)))
            {
                shared.trajectory.close.push((time, common.vector(Vector::X).to_vec()));
            }
            if prints {
                self.routines.output()?;
                self.routines.shared().common.set_real(Real::Plt, 0.0);
            }
            if ended {
                break;
            }
        }
        Ok(())
    }
}

/// Brings C and HP up to date for the case.
fn exponentials(
    shared: &mut Shared,
    control: &ControlCard,
    method: Method,
    computed: &mut Option<Computed>,
) -> Result<()> {
    let common = &mut shared.common;
    let wanted = Computed {
        interval: common.real(Real::T),
        equations: common.equations(),
        with_hp: common.integer(Integer::Jflag) != 4,
    };
    let reuses = common.integer(Integer::Matyes) == 1;
    if method == Method::Modern {
        let (c, hp) = expm::exponentials(&common.matrix(Matrix::A), wanted.interval);
        common.set_matrix(Matrix::C, &c);
        if wanted.with_hp {
            common.set_matrix(Matrix::Hp, &hp);
        }
        shared.printout.heading(listing::MODERN);
        return Ok(());
    }
    if !reuses {
        *computed = None;
        series::exponentials(shared, control)?;
        *computed = Some(wanted);
        return Ok(());
    }
    let place = control.place("MATYES");
    let remedy = format!("punch MATYES = 2 and a blank card for A, or {TRY_MODERN}");
    let Some(old) = *computed else {
        return Err(
            place.error("MATYES = 1 uses the C and HP of the case before, which was abandoned", remedy)
        );
    };
    let stale = if old.interval != wanted.interval {
        format!(
            "C and HP are for T = {}, while TIME advances by {}",
            brief(old.interval),
            brief(wanted.interval)
        )
    } else if old.equations != wanted.equations {
        format!("C and HP are for {} equations", old.equations)
    } else if wanted.with_hp && !old.with_hp {
        "HP was not computed, since JFLAG was 4".into()
    } else {
        return Ok(());
    };
    shared.log.push(
        place
            .warning(format!("with MATYES = 1, {stale}: X is as the original gave it, and is wrong"), remedy),
    );
    Ok(())
}

/// HP Z, or one column of it if I1Z names one.
fn force(shared: &mut Shared, control: &ControlCard, forced: &mut Vec<f64>) {
    let common = &shared.common;
    let z = common.vector(Vector::Z);
    let hp = common.array(Matrix::Hp);
    forced.clear();
    forced.resize(z.len(), 0.0);
    match common.integer(Integer::I1z) {
        _ if common.integer(Integer::Jflag) == 4 => {}
        ..=0 => vector::add_product(forced, hp, common.order, z),
        row => {
            let row = row as usize - 1;
            if let Some(&value) = z.get(row) {
                vector::add_scaled(forced, value, &hp[row * common.order..]);
            }
            if let Some(other) = (0..z.len()).find(|&i| i != row && z[i] != 0.0) {
                let cause =
                    format!("Z({}) is not zero but has no effect, because I1Z = {}", other + 1, row + 1);
                shared.log.push(control.place("I1Z").warning(cause, "punch I1Z = 0 to use all of Z"));
            }
        }
    }
}

/// X = C X + HP Z, equation 13.
fn advance(common: &mut Common, forced: &[f64]) {
    let mut next = [0.0; 100];
    let next = &mut next[..forced.len()];
    next.copy_from_slice(forced);
    vector::add_product(next, common.array(Matrix::C), common.order, common.vector(Vector::X));
    // A state that has decayed below the normal numbers would slow every later step a hundredfold.
    next.iter_mut().for_each(|x| *x = if x.abs() < f64::MIN_POSITIVE { 0.0 } else { *x });
    common.vector_mut(Vector::Y).copy_from_slice(next);
    common.copy(Vector::Y, Vector::X);
    common.set_integer(Integer::Jjflag, 1);
}

pub fn check_finite(x: &[f64], time: f64) -> Result<()> {
    match x.iter().position(|x| !x.is_finite()) {
        Some(row) => Err(Diagnostic::error(
            format!("X({}) has overflowed by time {}", row + 1, brief(time)),
            "the system is unstable: check the signs in A, or shorten TMAX",
        )),
        None => Ok(()),
    }
}
