//! The matrices of a step, by either method. Each is a block of C or HP for some larger A.

use super::deck::Plan;
use crate::card::Printout;
use crate::diagnostic::Result;
use crate::engine::matexp::listing;
use crate::engine::matexp::series::{self, TaylorSeries};
use crate::numeric::expm;
use crate::report::Method;
use nalgebra::DMatrix;

pub struct Exponentials {
    pub c: DMatrix<f64>,
    pub hp: DMatrix<f64>,
}

/// [first 0; coupling second].
fn coupled(first: &DMatrix<f64>, coupling: &DMatrix<f64>, second: &DMatrix<f64>) -> DMatrix<f64> {
    let n = first.nrows();
    let mut all = first.clone().resize(2 * n, 2 * n, 0.0);
    all.view_mut((n, 0), (n, n)).copy_from(coupling);
    all.view_mut((n, n), (n, n)).copy_from(second);
    all
}

impl Plan {
    /// The method's working goes to `out`.
    pub fn exponentials(&self, a: &DMatrix<f64>, interval: f64, out: &mut Printout) -> Result<Exponentials> {
        if self.heading.method == Method::Modern {
            out.heading(listing::MODERN);
            let (c, hp) = expm::exponentials(a, interval);
            return Ok(Exponentials { c, hp });
        }
        let sum = series::sum(
            &TaylorSeries { a, interval, most_terms: self.most_terms, control: &self.control },
            out,
        )?;
        Ok(Exponentials { c: sum.c, hp: sum.hp })
    }

    /// The lower left blocks of C and HP for [first 0; coupling a]. The coupling is scaled to need no more halvings.
    pub fn responses(
        &self,
        first: &DMatrix<f64>,
        coupling: &DMatrix<f64>,
        a: &DMatrix<f64>,
    ) -> Result<Exponentials> {
        let n = a.nrows();
        let interval = self.times.interval;
        let scale = self.control.largest_step.min(1.0) / interval.abs() / 2.0;
        let whole =
            self.exponentials(&coupled(first, &(coupling * scale), a), interval, &mut Printout::default())?;
        let [c, hp] = [whole.c, whole.hp].map(|all| all.view((n, 0), (n, n)) / scale);
        Ok(Exponentials { c, hp })
    }

    /// HQ / T of equation 15. HQ is the integral of HP, so A may be singular.
    pub fn ramp(&self, a: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        let n = a.nrows();
        Ok(self.responses(&DMatrix::zeros(n, n), &DMatrix::identity(n, n), a)?.hp / self.times.interval)
    }
}
