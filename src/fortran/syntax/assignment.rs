//! What a program unit assigns.

use super::{Expr, Form, Statement, Unit};

pub fn targets(unit: &Unit) -> impl Iterator<Item = &Expr> {
    unit.lines.iter().flat_map(|line| {
        let mut statement = &line.statement;
        while let Statement::If(_, inner) = statement {
            statement = inner;
        }
        if let Statement::Assign(targets, _) = statement { &targets[..] } else { &[] }
    })
}

pub fn name_of(expr: &Expr) -> Option<String> {
    if let Form::Name(name) | Form::Apply(name, _) = &expr.form { Some(name.text.clone()) } else { None }
}

/// The names that a unit's statements assign or count with.
pub fn assignments(unit: &Unit) -> Vec<String> {
    let counters = unit.lines.iter().filter_map(|line| {
        if let Statement::Do(_, range) = &line.statement { Some(range.variable.text.clone()) } else { None }
    });
    targets(unit).filter_map(name_of).chain(counters).collect()
}
