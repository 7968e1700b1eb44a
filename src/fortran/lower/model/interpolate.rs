//! Table look-up in a `$MODEL`.

use crate::diagnostic::Result;
use crate::fortran::ir::{Op, Operand};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::arithmetic::combine;
use crate::fortran::lower::expr::value::{Address, Reference, Use, Value};
use crate::fortran::syntax::{Expr, Form, Name, Operator, Type};

impl Compiler<'_> {
    /// `INTERP(X, XS, YS)`: straight lines between the points, and the end segments beyond them.
    pub fn interpolate(&mut self, name: &Name, arguments: &[Expr]) -> Result<Value> {
        self.check_count(name, 3, arguments.len())?;
        let x = self.typed(&arguments[0], Type::Real)?;
        let mut tables = Vec::new();
        for argument in &arguments[1..] {
            match &argument.form {
                Form::Name(array) if self.size(&array.text) > 1 && self.type_of(array)? == Type::Real => {
                    tables.push((self.variable(array, Use::Read)?, self.size(&array.text)))
                }
                _ => {
                    return self.error(
                        argument.span,
                        "INTERP needs an array of two values or more here",
                        "give its values in $CONST or by DATA",
                    );
                }
            }
        }
        let [(xs, points), (ys, values)] = [tables[0], tables[1]];
        let known = self
            .direct(xs.address)
            .and_then(|start| self.program.code.words.get(start as usize..start as usize + points))
            .unwrap_or(&[]);
        if points != values || (known.iter().any(|&x| x != 0.0) && !known.is_sorted_by(|a, b| a < b)) {
            return self.error(
                arguments[1].span,
                "INTERP needs as many arguments as values, and the arguments must rise",
                "check the two lists",
            );
        }
        self.mark(name.span);
        let element = |compiler: &mut Self, array: Reference, index: Operand| {
            let index = compiler.code().binary(Op::IAdd, array.address.index, index);
            compiler.load(Reference { address: Address { index, ..array.address }, ty: Type::Real })
        };
        // A binary search with a fixed number of steps needs no branch.
        let mut low = Operand::ZERO;
        let mut width = points - 1;
        while width > 1 {
            let half = Operand::whole((width / 2) as i64);
            let middle = self.code().binary(Op::IAdd, low, half);
            let there = element(self, xs, middle);
            let is_beyond = self.code().binary(Op::LessOrEqual, there.re, x.re);
            let step = self.code().binary(Op::IMultiply, is_beyond, half);
            low = self.code().binary(Op::IAdd, low, step);
            width = width - width / 2;
        }
        let high = self.code().binary(Op::IAdd, low, Operand::whole(1));
        let [x0, x1, y0, y1] =
            [(xs, low), (xs, high), (ys, low), (ys, high)].map(|(array, index)| element(self, array, index));
        let code = self.code();
        let [along, run, rise] =
            [(x, x0), (x1, x0), (y1, y0)].map(|(a, b)| combine(code, Operator::Subtract, a, b));
        let share = combine(code, Operator::Divide, along, run);
        let change = combine(code, Operator::Multiply, share, rise);
        Ok(combine(code, Operator::Add, y0, change))
    }
}
