//! The published C and HP: equations 10 and 14 summed at a halved interval, then doubled by 5.3 and 5.4.

use super::common::{Integer, Matrix, Real, Shared};
use super::deck::ControlCard;
use crate::card::Printout;
use crate::card::format::values;
use crate::diagnostic::{Diagnostic, Result, brief};
use crate::fit::TRY_MODERN;
use nalgebra::DMatrix;

const MOST_HALVINGS: usize = 10;
const MOST_TRIES: usize = 7;

pub struct PartialSum {
    pub c: DMatrix<f64>,
    pub hp: DMatrix<f64>,
    /// That for which the terms were summed.
    interval: f64,
    last_term: DMatrix<f64>,
    terms: usize,
    /// The last term's largest element, or its element where A's largest is.
    size: f64,
    /// Whether a term grew so large that eight digits could not hold the sum to the precision.
    swamped: bool,
}

/// The series for one A and T, whose progress is printed.
pub struct TaylorSeries<'a> {
    pub a: &'a DMatrix<f64>,
    pub interval: f64,
    /// ITMAX.
    pub most_terms: usize,
    pub control: &'a ControlCard,
}

/// Computes C and HP in COMMON. An error abandons the case, as the original did.
pub fn exponentials(shared: &mut Shared, control: &ControlCard) -> Result<()> {
    let Shared { common, printout, log, .. } = shared;
    let most_terms = common.integer(Integer::Itmax).clamp(1, 999) as usize;
    let series =
        TaylorSeries { a: &common.matrix(Matrix::A), interval: common.real(Real::T), most_terms, control };
    let sum = sum(&series, printout)?;
    if most_terms == 1 {
        // With one term the original takes Euler steps at the halved interval, and never restores T.
        common.set_real(Real::T, sum.interval);
        let cause = "with ITMAX below 2 the series has one term, so X is only Euler's approximation";
        log.push(control.place("ITMAX").warning(cause, format!("raise ITMAX, or {TRY_MODERN}")));
    }
    common.set_matrix(Matrix::C, &sum.c);
    common.set_matrix(Matrix::Qpt, &sum.last_term);
    if common.integer(Integer::Jflag) != 4 {
        common.set_matrix(Matrix::Hp, &sum.hp);
    }
    Ok(())
}

pub fn sum(series: &TaylorSeries, out: &mut Printout) -> Result<PartialSum> {
    let TaylorSeries { a, most_terms, control, .. } = *series;
    let (largest, mut halvings) = halve(series, out)?;
    let mut interval = series.interval * 0.5f64.powi(halvings as i32);
    let mut tries = 0;
    let mut sum = loop {
        let sum = sum_series(a, interval, largest, most_terms, control.precision);
        if !sum.swamped {
            out.write("('0NO. OF TERMS IN SERIES APPROX. OF MATEXP = ',I2)", values![sum.terms])?;
            if sum.terms < most_terms || most_terms == 1 {
                break sum;
            }
        }
        interval /= 2.0;
        tries += 1;
        if tries == MOST_TRIES {
            out.write("('07 TRIES AT HALVING T N.G., PMK=',F12.6)", values![sum.size])?;
            let cause = "the series did not reach the precision P in seven tries, so the case is abandoned";
            return Err(control.place("ITMAX").error(cause, format!("raise ITMAX or P, or {TRY_MODERN}")));
        }
        let retry =
            "('0MAX. ELEMENT IN TERM',I3,'OF QPT =',E11.3/' TRY HALVED TIME INTERVAL DELTA T =',F15.8)";
        out.write(retry, values![sum.terms, sum.size, interval])?;
    };
    halvings = if most_terms == 1 { 0 } else { halvings + tries };
    if halvings > 0 {
        out.write("('0TOTAL NO. OF T HALVINGS =',I3)", values![halvings])?;
    }
    for _ in 0..halvings {
        sum.hp += &sum.hp * &sum.c;
        sum.c = &sum.c * &sum.c;
    }
    Ok(sum)
}

/// Finds A's largest element, and how often T must be halved to bring their product down to VAR.
fn halve(series: &TaylorSeries, out: &mut Printout) -> Result<((usize, usize), usize)> {
    let TaylorSeries { a, control, .. } = *series;
    let by_rows = || (0..a.nrows()).flat_map(|i| (0..a.nrows()).map(move |j| (i, j)));
    let largest = by_rows().fold((0, 0), |best, at| if a[at].abs() > a[best].abs() { at } else { best });
    let least = by_rows()
        .fold(largest, |best, at| if a[at] != 0.0 && a[at].abs() < a[best].abs() { at } else { best });
    let mut interval = series.interval;
    let mut halvings = 0;
    while (a[largest] * interval).abs() > control.largest_step && halvings <= MOST_HALVINGS {
        interval /= 2.0;
        halvings += 1;
    }
    out.write(
        "('0MAX.COEFF. MATRIX ELEMENT = A(',I2,',',I2,') =',E15.4/' MAX. A*DT = ',F12.8,2X,'WITH DELTA T =',F15.8)",
        values![largest.0 + 1, largest.1 + 1, a[largest], a[largest].abs() * interval, interval],
    )?;
    out.write(
        "('0MINIMUM NON-ZERO ELEMENT = A(',I2,',',I2,') =',E15.4/' RATIO AMAX/AMIN =',E15.4)",
        values![least.0 + 1, least.1 + 1, a[least], (a[largest] / a[least]).abs()],
    )?;
    if halvings < MOST_HALVINGS {
        return Ok((largest, halvings));
    }
    out.heading("A*DT STILL GREATER THAN ALLOWABLE AFTER 10 HALVINGS.");
    let product = brief((a[largest] * series.interval).abs());
    let cause = format!(
        "A's largest element times T is {product}, which needs ten halvings or more to reach VAR, so the case is abandoned"
    );
    Err(Diagnostic::error(cause, format!("shorten T, or {TRY_MODERN}")).at(control.place("T")))
}

fn sum_series(
    a: &DMatrix<f64>,
    interval: f64,
    largest: (usize, usize),
    most_terms: usize,
    precision: f64,
) -> PartialSum {
    let identity = DMatrix::identity(a.nrows(), a.nrows());
    let mut sum = PartialSum {
        c: identity.clone(),
        hp: &identity * interval,
        interval,
        last_term: identity,
        terms: 0,
        size: 0.0,
        swamped: false,
    };
    for n in 1..=most_terms {
        let before = sum.size;
        sum.last_term = &sum.last_term * a * (interval / n as f64);
        sum.c += &sum.last_term;
        if n < most_terms {
            sum.hp += &sum.last_term * (interval / (n + 1) as f64);
        }
        sum.terms = n;
        sum.size = sum.last_term[largest].abs();
        sum.swamped = sum.size >= precision * 1e8;
        if sum.size <= precision && !sum.swamped {
            sum.size = sum.last_term.amax();
        }
        if sum.swamped || (sum.size <= precision && before >= 2.0 * sum.size) {
            break;
        }
    }
    sum
}
