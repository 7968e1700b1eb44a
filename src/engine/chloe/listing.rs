//! The listing of a `$CHLOE` case.

use crate::card::Printout;
use crate::diagnostic::{Result, in_full};
use crate::engine::steps::Solution;
use crate::report::{Case, Fit, Method, Outcome, figure, listing};

pub struct Solved {
    pub case: Case,
    pub was_stiff: bool,
    pub x_name: String,
    /// XA.
    /// Nothing if each experiment has its own.
    pub origin: Option<f64>,
}

impl Solution for Solved {
    fn list(&self, out: &mut Printout, number: usize) -> Result<()> {
        let how = match (self.case.method, self.was_stiff) {
            (Method::Published, _) => "GOODMAN'S ITERATION, WITH MERSON'S INTEGRATOR",
            (_, false) => "TRUST REGION, WITH ALL SENSITIVITIES BY DORMAND-PRINCE OF ORDER 8",
            (_, true) => {
                "TRUST REGION, WITH ALL SENSITIVITIES BY RADAU OF ORDER 9, THE EQUATIONS BEING STIFF"
            }
        };
        listing::heading(out, &self.case, number, how);
        out.line(match self.origin {
            Some(origin) => format!("INITIAL CONDITIONS AT {} = {}", self.x_name, in_full(origin)),
            None => format!("INITIAL CONDITIONS AT EACH EXPERIMENT'S LEAST {}", self.x_name),
        });
        listing::results(out, &self.case);
        if let Some(fit) = &self.case.fit {
            rms_errors(out, fit);
        }
        listing::readings(out, &self.case);
        Ok(())
    }

    fn add_to(self: Box<Self>, outcome: &mut Outcome) {
        outcome.cases.push(self.case);
    }
}

fn rms_errors(out: &mut Printout, fit: &Fit) {
    out.heading("RMS ERROR OF THE FIT, OVER EACH VARIABLE'S READINGS LESS THE UNKNOWNS");
    fit.rms.iter().for_each(|rms| out.line(format!("{:<12}{}", rms.name, figure(rms.value, 6))));
}
