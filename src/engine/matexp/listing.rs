//! The original's heading and its subroutine OUTPUT, column for column.

use super::common::{Integer, Matrix, Real, Shared, Vector};
use super::deck::Control;
use crate::card::format::{Value, values};
use crate::diagnostic::Result;

const HEADING: &str = "('1MATEXP CASE',I3/' NO. OF EQUATIONS',I3/' SPECIFIED PRECISION',F12.8/\
    ' TIME INTERVAL',F18.8/' PLOT INCREMENT',F17.8//' CONTROL FLAGS -'/\
    6X,'MATYES',I4/6X,'ICSS',I6/6X,'JFLAG',I5/6X,'ICONTR',I4/\
    '0MAX. TERMS IN EXPONENTIAL APPROX.',I5/' SINGLE Z ROW',I4/\
    ' MAX. ALLOWABLE A*DT',F9.3/' MAX. ALLOWABLE QPT ELEMENT',F11.3)";

pub fn heading(shared: &mut Shared, case: usize, control: &Control) -> Result<()> {
    use Integer::*;
    let common = &shared.common;
    let sizes =
        values![case, common.integer(Ne), control.precision, common.real(Real::T), common.real(Real::Pltinc)];
    let flags = [Matyes, Icss, Jflag, Icontr, Itmax, I1z].map(|flag| common.integer(flag).into());
    let limits = values![control.largest_step, control.precision * 1e8];
    shared.printout.write(HEADING, sizes.into_iter().chain(flags).chain(limits))
}

/// Prints A, C and HP if NI is 0, then X, and Z if it varies (section 5.2.2).
pub fn output(shared: &mut Shared) -> Result<()> {
    if shared.common.integer(Integer::Ni) == 0 {
        shared.common.set_integer(Integer::Ni, 1);
        let tag = format!("A{:2}", shared.common.integer(Integer::Ll));
        for (name, matrix) in [(tag.as_str(), Matrix::A), ("C", Matrix::C), ("HP", Matrix::Hp)] {
            print_matrix(shared, name, matrix)?;
        }
    }
    let Shared { common, printout, .. } = shared;
    let list = |vector| common.vector(vector).iter().map(|&value| Value::Real(value));
    printout.write(
        "(' T =',1PE10.3,' X ='/(6X,10E11.3))",
        values![common.real(Real::Time)].into_iter().chain(list(Vector::X)),
    )?;
    if common.integer(Integer::Jflag) == 5 {
        printout.write("('0 Z = ',1P10E11.3:/(6X,10E11.3))", list(Vector::Z))?;
    }
    record_state(shared);
    Ok(())
}

pub fn record_state(shared: &mut Shared) {
    shared.trajectory.time.push(shared.common.real(Real::Time));
    shared.trajectory.x.push(shared.common.vector(Vector::X).to_vec());
}

/// Ten columns at a time, whole, so that those beyond NE show whatever the array holds there.
fn print_matrix(shared: &mut Shared, name: &str, matrix: Matrix) -> Result<()> {
    let array = shared.common.array(matrix);
    let order = shared.common.order;
    let equations = shared.common.equations();
    for first in (0..equations).step_by(10) {
        let rows =
            (0..equations).flat_map(|i| (first..first + 10).map(move |j| Value::Real(array[j * order + i])));
        shared.printout.write(&format!("('0{name}'/(1X,1P10E11.3))"), rows)?;
    }
    Ok(())
}
