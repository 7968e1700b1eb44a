//! The original's heading and its subroutine OUTPUT, column for column.

use super::common::{Common, Integer, Matrix, Real, Shared, Vector};
use super::deck::ControlCard;
use crate::card::Printout;
use crate::card::format::{Value, values};
use crate::diagnostic::Result;

const HEADING: &str = "('1MATEXP CASE',I3/' NO. OF EQUATIONS',I3/' SPECIFIED PRECISION',F12.8/\
    ' TIME INTERVAL',F18.8/' PLOT INCREMENT',F17.8//' CONTROL FLAGS -'/\
    6X,'MATYES',I4/6X,'ICSS',I6/6X,'JFLAG',I5/6X,'ICONTR',I4/\
    '0MAX. TERMS IN EXPONENTIAL APPROX.',I5/' SINGLE Z ROW',I4/\
    ' MAX. ALLOWABLE A*DT',F9.3/' MAX. ALLOWABLE QPT ELEMENT',F11.3)";

pub const MODERN: &str = "MODERN METHOD: C AND HP TO FULL PRECISION BY SCALING AND SQUARING";

/// What the heading shows of the control card.
pub struct CaseHeader {
    pub equations: i64,
    pub interval: f64,
    pub print_interval: f64,
    /// MATYES, ICSS, JFLAG, ICONTR, ITMAX and I1Z.
    pub flags: [i64; 6],
}

impl CaseHeader {
    pub fn of(common: &Common) -> Self {
        use Integer::*;
        Self {
            equations: common.integer(Ne),
            interval: common.real(Real::T),
            print_interval: common.real(Real::Pltinc),
            flags: [Matyes, Icss, Jflag, Icontr, Itmax, I1z].map(|flag| common.integer(flag)),
        }
    }

    pub fn print(&self, out: &mut Printout, case: usize, control: &ControlCard) -> Result<()> {
        let sizes = values![case, self.equations, control.precision, self.interval, self.print_interval];
        let limits = values![control.largest_step, control.precision * 1e8];
        out.write(HEADING, sizes.into_iter().chain(self.flags.map(Value::from)).chain(limits))
    }
}

/// Prints A, C and HP if NI is 0, then X, and Z if it varies (section 5.2.2).
pub fn output(shared: &mut Shared) -> Result<()> {
    if shared.common.integer(Integer::Ni) == 0 {
        shared.common.set_integer(Integer::Ni, 1);
        let Shared { common, printout, .. } = shared;
        let tag = format!("A{:2}", common.integer(Integer::Ll));
        for (name, matrix) in [(tag.as_str(), Matrix::A), ("C", Matrix::C), ("HP", Matrix::Hp)] {
            print_matrix(printout, name, common.equations(), |i, j| {
                common.array(matrix)[j * common.order + i]
            })?;
        }
    }
    let Shared { common, printout, .. } = shared;
    print_state(printout, common.real(Real::Time), common.vector(Vector::X))?;
    if common.integer(Integer::Jflag) == 5 {
        print_forcing(printout, common.vector(Vector::Z))?;
    }
    record_state(shared);
    Ok(())
}

fn reals(values: &[f64]) -> impl Iterator<Item = Value> {
    values.iter().map(|&value| Value::Real(value))
}

pub fn print_state(out: &mut Printout, time: f64, x: &[f64]) -> Result<()> {
    out.write("(' T =',1PE10.3,' X ='/(6X,10E11.3))", values![time].into_iter().chain(reals(x)))
}

pub fn print_forcing(out: &mut Printout, z: &[f64]) -> Result<()> {
    out.write("('0 Z = ',1P10E11.3:/(6X,10E11.3))", reals(z))
}

/// A vector that the original did not have, in its manner.
pub fn print_vector(out: &mut Printout, name: &str, values: &[f64]) -> Result<()> {
    out.write(&format!("(6X,'{name} ='/(6X,1P10E11.3))"), reals(values))
}

pub fn record_state(shared: &mut Shared) {
    shared.trajectory.time.push(shared.common.real(Real::Time));
    shared.trajectory.x.push(shared.common.vector(Vector::X).to_vec());
    shared.trajectory.z.push(shared.common.vector(Vector::Z).to_vec());
}

/// Ten columns at a time, whole, so that those beyond NE show whatever the array holds there.
pub fn print_matrix(
    out: &mut Printout,
    name: &str,
    equations: usize,
    element: impl Fn(usize, usize) -> f64,
) -> Result<()> {
    for first in (0..equations).step_by(10) {
        let rows = (0..equations).flat_map(|i| (first..first + 10).map(move |j| (i, j)));
        out.write(&format!("('0{name}'/(1X,1P10E11.3))"), rows.map(|(i, j)| Value::Real(element(i, j))))?;
    }
    Ok(())
}
