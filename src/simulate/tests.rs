//! Solutions and sensitivities across every kind of switch, against closed forms and their differences.

use super::*;
use crate::diagnostic::Log;
use crate::fortran::model::{Binding, Meaning, Source};
use crate::process::deadline::Deadline;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use std::time::Duration;

/// Y at a time, for the parameters A, B and C.
type Solution = fn(f64, [f64; 3]) -> f64;

/// With Y = 1 and V = 0 at time 0. The column U rises from 1 to 3 between times 1 and 2.
const MODELS: [(&str, Solution); 17] = [
    ("K = A; IF (T > C) K = B; D(Y) = -K*Y", |t, [a, b, c]| (-a * t.min(c) - b * (t - c).max(0.0)).exp()),
    ("D(Y) = A; IF (Y > 1 + C) D(Y) = B", |t, [a, b, c]| 1.0 + a * t.min(c / a) + b * (t - c / a).max(0.0)),
    ("D(Y) = -A*MIN(Y, B/2)", |t, [a, b, _]| {
        let turn = (2.0 - b) / (a * b);
        if t < turn { 1.0 - a * b * t / 2.0 } else { b / 2.0 * (a * (turn - t)).exp() }
    }),
    ("D(Y) = A*ABS(T - C) + SIGN(B, T - 2*C)", |t, [a, b, c]| {
        1.0 + a * (c * c + (t - c) * (t - c).abs()) / 2.0 + b * ((t - 2.0 * c).abs() - 2.0 * c)
    }),
    ("D(Y) = 0; IF (MOD(T, C) < B/4) D(Y) = A", |t, [a, b, c]| {
        1.0 + a * ((t / c).floor() * b / 4.0 + (t % c).min(b / 4.0))
    }),
    ("D(Y) = A*INT(T/C)", |t, [a, _, c]| {
        1.0 + (1..20).map(|k| a * (t - f64::from(k) * c).max(0.0)).sum::<f64>()
    }),
    ("D(Y) = 0; IF ((T - 2*C)**2 < (B/1000)**2) D(Y) = 500*A", |t, [a, b, c]| {
        1.0 + 500.0 * a * (t - 2.0 * c + b / 1000.0).clamp(0.0, b / 500.0)
    }),
    ("D(Y) = 1000*A*EXP(-2000*ABS(T - 2*C)) + 1000*B*(1 - TANH(2000*(T - 3*C))**2)", |t, [a, b, c]| {
        let after = t - 2.0 * c;
        1.0 + a * (1.0 - after.signum() * (-2000.0 * after.abs()).exp_m1()) / 2.0
            + b * (1.0 + (2000.0 * (t - 3.0 * c)).tanh()) / 2.0
    }),
    ("D(Y) = -A*Y; WHEN (MOD(T, C) == 0) Y = Y + B*T", |t, [a, b, c]| {
        let doses = (1..20).map(|k| f64::from(k) * c).filter(|&at| at < t);
        (-a * t).exp() + doses.map(|at| b * at * (a * (at - t)).exp()).sum::<f64>()
    }),
    ("D(Y) = -A*Y; DO I = 1, 3; WHEN (T >= I*C) Y = Y + B; END DO; WHEN (T > C) Y = 2*Y", |t, [a, b, c]| {
        let dose = |k: f64| if t > k * c { b * (a * (k * c - t)).exp() } else { 0.0 };
        ((-a * t).exp() + dose(1.0)) * if t > c { 2.0 } else { 1.0 } + dose(2.0) + dose(3.0)
    }),
    ("D(Y) = V; D(V) = -A; WHEN (Y < 0) V = -(.7 + B/10)*V", |t, [a, b, _]| {
        let mut landing = (2.0 / a).sqrt();
        let mut speed = a * landing;
        while landing < t {
            speed *= 0.7 + b / 10.0;
            landing += 2.0 * speed / a;
        }
        (landing - t) * (speed - a * (landing - t) / 2.0)
    }),
    ("D(Y) = -A*DELAY(Y, C)", |t, [a, _, c]| {
        let term = |k: i32| {
            (-a * (t - f64::from(k - 1) * c).max(0.0)).powi(k) / (1..=k).map(f64::from).product::<f64>()
        };
        (0..20).map(term).sum()
    }),
    ("D(V) = 0; WHEN (T > B) V = A; D(Y) = 0; IF (T > .1) D(Y) = DELAY(V, C)", |t, [a, b, c]| {
        1.0 + a * (t - b - c).max(0.0)
    }),
    ("D(Y) = A*DELAY(U, C)", |t, [a, _, c]| {
        1.0 + a * (t + (t - c - 1.0).max(0.0).powi(2) - (t - c - 2.0).max(0.0).powi(2))
    }),
    ("D(Y) = 0; IF (U > 1 + C) D(Y) = A", |t, [a, _, c]| 1.0 + a * (t - 1.0 - c / 2.0).max(0.0)),
    ("D(Y) = -A*SQRT(MAX(Y, 0.))", |t, [a, _, _]| (1.0 - a * t / 2.0).max(0.0).powi(2)),
    // V follows Y at once, which makes the equations stiff.
    ("D(V) = 1E9*(Y - V); D(Y) = A; IF (V > 1 + C) D(Y) = B", |t, [a, b, c]| {
        1.0 + a * t.min(c / a) + b * (t - c / a).max(0.0)
    }),
];

const TIMES: [f64; 5] = [0.45, 1.3, 2.15, 3.7, 5.0];

/// Y and its sensitivities at each of the times.
fn integrate(statements: &str, parameters: [f64; 3]) -> Vec<[f64; 4]> {
    let text = format!("D(V) = 0\nCLOCKS = T + U\n{}", statements.replace("; ", "\n"));
    let cards = crate::card::Source::new("model", text).cards();
    let binding = |name: &str| Binding {
        name: name.into(),
        length: None,
        meaning: Meaning::Input,
        place: cards[0].whole(),
    };
    let log = &mut Log::default();
    let source = Source::parse(&cards[0], &cards, log).unwrap();
    let model = source.compile(&["Y", "V", "A", "B", "C"].map(binding), true, log).unwrap();
    let element = |name| model.elements(name).next().unwrap();
    let parameter = |(column, name)| FittedWord { element: element(name), column };
    let roles = Variables {
        time: Some(element("T").slot),
        forced: vec![element("U").slot],
        states: vec![element("Y"), element("V")],
        parameters: ["A", "B", "C"].into_iter().enumerate().map(parameter).collect(),
        ..Variables::default()
    };
    let rates = ["Y", "V"].map(|state| Labelled::rate(&element(state), model.rates(state)[0]));
    let dynamics = Dynamics::new(&model, roles, &rates, false).unwrap();
    let forcing = Forcing { times: vec![1.0, 2.0], values: vec![1.0, 3.0] };
    let excitation =
        Excitation { corners: forcing.times.clone(), forcings: vec![forcing], ..Excitation::default() };
    let start = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    let route = Route {
        origin: 0.0,
        start: &start,
        times: &TIMES,
        record: 5.0,
        most_steps: 5000,
        looseness: 1.0,
        sampled: None,
    };
    let first = dynamics.roles.states.len();
    let mut found = Vec::new();
    let mut integration =
        Integration::new(&dynamics, &excitation, &parameters, 3, Deadline::after(Duration::MAX));
    let ended = integration.run(route, &mut |_, z| {
        found.push([z[0], z[first], z[first + 1], z[first + 2]]);
        Some(())
    });
    assert!(ended.is_ok(), "{statements}: {ended:?}");
    found
}

proptest! {
    #![proptest_config(Config { cases: 12, max_shrink_iters: 0, rng_seed: RngSeed::Fixed(1972), failure_persistence: None, ..Config::default() })]

    #[test]
    fn sensitivities_across_switches_match_differences_of_closed_forms(parameters in prop::array::uniform3(0.5..1.5)) {
        for (statements, solution) in MODELS {
            for (found, t) in integrate(statements, parameters).into_iter().zip(TIMES) {
                prop_assert!((found[0] - solution(t, parameters)).abs() < 1e-8, "{statements} at {t}: {found:?}");
                for j in 0..3 {
                    let at = |h: f64| solution(t, std::array::from_fn(|k| parameters[k] + if k == j { h } else { 0.0 }));
                    let slope = (at(1e-7) - at(-1e-7)) / 2e-7;
                    prop_assert!((found[1 + j] - slope).abs() < 1e-6 * (1.0 + slope.abs()), "{statements} at {t}: {found:?}, not {slope} by {j}");
                }
            }
        }
    }
}
