//! Whether the model suits the readings: the check that the report asks for and did not make.

use super::model::Terms;
use crate::diagnostic::{Diagnostic, brief};
use crate::fit::CORRELATION_REMEDY;
use crate::fit::data::sample::Sample;
use crate::numeric::residuals::{self, Hum};
use crate::numeric::vector::norm;
use crate::report::{Case, Status};

/// A test warns when noise would fail it so badly less often than this.
const SIGNIFICANCE: f64 = 1e-3;

pub fn fewer_terms(terms: Terms) -> String {
    match terms.count {
        1 => "check that the record is a decay, and choose its stretch with FROM and TO".into(),
        count => format!(
            "the data may not support {count} terms: try TERMS={}, or choose the stretch with FROM and TO",
            count - 1
        ),
    }
}

/// Hints at fewer terms if one of them could as well be absent.
pub fn check_terms(case: &mut Case, terms: Terms) {
    let Some(fit) = case.fit.as_ref().filter(|_| case.status == Status::Ok) else { return };
    let is_weak = |j: usize| fit.parameters[j].value.abs() < 2.5 * fit.parameters[j].std_error;
    let largest = terms.pairs().map(|(a, _)| fit.parameters[a].value.abs()).fold(0.0, f64::max);
    let vanishes = |a: usize| fit.parameters[a].value.abs() < 1e-10 * largest;
    if let Some(weak) = terms
        .pairs()
        .flat_map(|(a, lambda)| [(a, vanishes(a)), (lambda, false)])
        .find(|&(j, gone)| gone || is_weak(j))
    {
        let p = &fit.parameters[weak.0];
        let cause = format!(
            "{} = {} cannot be told from zero: its error is {}",
            p.name,
            brief(p.value),
            brief(p.std_error)
        );
        case.warnings.push(Diagnostic::warning(cause, fewer_terms(terms)));
    }
}

/// `is_taken_as_white` if the fit made no test of serial correlation, so that a warning here must stand for it.
pub fn test_residuals(
    case: &mut Case,
    sample: &Sample,
    calculated: &[f64],
    terms: Terms,
    is_taken_as_white: bool,
) {
    let weighted = sample.observed[0].residuals(calculated);
    // The rounding errors of an exact fit are not noise, and say nothing of the model.
    if norm(&weighted) <= 1e-11 * sample.magnitude() {
        return;
    }
    let made = case.residual_tests.in_order.take();
    let Some(mut tests) = made.or_else(|| residuals::test_order(&weighted, terms.unknowns())) else { return };
    tests.hum = residuals::hum(sample.x(), &weighted);
    let hum = tests.hum.as_ref().filter(|hum| hum.probability < SIGNIFICANCE);
    if let Some(hum) = hum {
        let cause = format!(
            "the residuals hold a hum of amplitude {:.2E} at frequency {}{}",
            hum.amplitude,
            brief_frequency(hum),
            mains(hum)
        );
        case.warnings.push(Diagnostic::warning(
            cause,
            "the usual errors take the noise as white; DECIMATE over whole periods removes a hum",
        ));
    }
    if is_taken_as_white && tests.runs.probability.min(tests.autocorrelation.probability) < SIGNIFICANCE {
        let cause = format!(
            "the residuals are not independent noise: {} runs where {:.0} are expected, and an autocorrelation of {:.2}",
            tests.runs.found, tests.runs.expected, tests.autocorrelation.lag_one
        );
        let remedy = format!(
            "the model is inadequate or the noise is not white, so the errors cannot be trusted; try TERMS={}, FROM and TO, or DECIMATE",
            terms.count + 1
        );
        case.warnings.push(Diagnostic::warning(cause, remedy));
    }
    if let Some(correlated) = case.warnings.iter_mut().find(|warning| warning.remedy == CORRELATION_REMEDY) {
        correlated.remedy = CORRELATION_REMEDY.replace("add that", &format!("try TERMS={}", terms.count + 1));
    }
    case.residual_tests.in_order = Some(tests);
}

fn brief_frequency(hum: &Hum) -> String {
    brief(format!("{:.2e}", hum.frequency).parse().unwrap_or(hum.frequency))
}

/// Says so if the hum is where the sampling would fold 50 or 60 Hz.
fn mains(hum: &Hum) -> String {
    let folded = |hertz: f64| (hertz - (hertz / hum.sampling_rate).round() * hum.sampling_rate).abs();
    let source = [60.0, 50.0]
        .into_iter()
        .find(|&hertz| hum.sampling_rate > 5.0 && (folded(hertz) - hum.frequency).abs() <= hum.resolution);
    source.map_or(String::new(), |hertz| format!(", where {hertz} Hz would appear if the times are seconds"))
}
