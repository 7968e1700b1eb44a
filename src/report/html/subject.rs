//! What was fitted to what.

use crate::diagnostic::count;
use crate::report::markup::{element, escape, table};
use crate::report::rounding::{Rounding, plain};
use crate::report::{Case, Engine, Fit, Loss, Weighting};
use crate::table::{Extent, Intake};

fn task(case: &Case) -> &'static str {
    match case.engine {
        Engine::Barieau => "A formula, fitted by least squares",
        Engine::Chloe => "Differential equations, fitted by least squares; D(Y) is the rate of change of Y",
        Engine::Exp => {
            "A sum of decaying exponentials, fitted by least squares to give a sensor's time constant"
        }
        Engine::Mafia => {
            "The initial state X of a system, estimated with least variance from its measurements Y"
        }
        Engine::Matexp => "The linear system dX/dt = AX + Z, stepped by the matrix exponential",
        Engine::Fortran => "A FORTRAN program, whose output is the listing below",
    }
}

fn weighing(fit: &Fit) -> String {
    let weights = match fit.weighting {
        Weighting::Equal => "The readings have equal weights, and the errors come from their scatter.",
        Weighting::Relative => {
            "The readings are weighted by their sigmas, and the errors are scaled to their scatter."
        }
        Weighting::Absolute => "The readings are weighted by their sigmas, which are taken as known.",
    };
    let loss = fit.robust.map_or("", |robust| match robust.loss {
        Loss::Huber => " Wild readings count for less, by Huber's loss.",
        Loss::Cauchy => " Wild readings count for less, by Cauchy's loss.",
    });
    format!("{weights}{loss}")
}

fn columns(intake: &Intake) -> String {
    let row = |column: &Extent| {
        let span = column.greatest - column.least;
        let is_narrow = span > 0.0 && span < 1e-3 * column.greatest.abs();
        let end =
            |value| if is_narrow { Rounding::to_error(value, span / 10.0).one(value) } else { plain(value) };
        vec![escape(&column.caption()), end(column.least), end(column.greatest)]
    };
    let source = format!(
        "The readings are from {}: {} of its {}.",
        intake.file,
        intake.used_rows,
        count(intake.rows, "row")
    );
    element("p", &source) + &table(&["Column", "Least", "Greatest"], intake.extents.iter().map(row))
}

pub fn of(case: &Case) -> String {
    let mut text = element("h3", if case.fit.is_some() { "What was fitted" } else { "What was run" });
    text += &element("p", &format!("{}.", task(case)));
    if !case.equations.is_empty() {
        text += &element("pre", &case.equations.join("\n"));
    }
    text.extend(case.intake.as_ref().map(columns));
    text.extend(case.fit.as_ref().map(|fit| element("p", &weighing(fit))));
    text
}
