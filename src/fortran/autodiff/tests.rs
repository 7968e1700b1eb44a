//! Random models, checked against their own plain evaluation and its differences.

use super::*;
use crate::diagnostic::Log;
use crate::fortran::model::{Binding, Meaning, Model, Source};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Expressions that are smooth and finite for inputs between 0.5 and 1.5.
fn expression() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["X", "B(1)", "B(2)", "B(3)", "S", "0.7", "2", "W(K)", "B(K)"])
        .prop_map(String::from);
    let unary = [
        "SIN(#)",
        "COS(#)",
        "TANH(#)",
        "ATAN(#)",
        "ERF(#)",
        "ERFC(#)",
        "EXPM1(SIN(#))",
        "LOG1P(SIN(#)/2)",
        "ERFCX(7 + 8*SIN(#))",
        "BESJ0(#)",
        "BESJ1(#)",
        "BESI0(3*SIN(#))",
        "LAMBERTW(1 + SIN(#))",
        "VOIGT(#, B(1), B(2))",
        "ASINH(#)",
        "(-#)",
        "EXP(SIN(#))",
        "LOG(2 + COS(#))",
        "LOG10(2 + COS(#))",
        "SQRT(1 + (#)**2)",
        "TAN(SIN(#))",
        "ASIN(SIN(#)/2)",
        "ACOS(SIN(#)/2)",
        "ATANH(SIN(#)/2)",
        "ACOSH(3 + SIN(#))",
        "SINH(SIN(#))",
        "COSH(SIN(#))",
        "GAMMA(2 + SIN(#))",
        "LOG_GAMMA(2 + SIN(#))",
        "ABS(SIN(#) - 2)",
        "SIN(#)**3",
        "(2 + SIN(#))**K",
        "TWICE(#)",
        "MAX(SIN(#), -2)",
        "SIGN(2 + SIN(#), -X)",
        "MOD(7.5 + SIN(#)/9, 2 + B(1)/9)",
    ];
    let binary = [
        "(# + @)",
        "(# - @)",
        "SIN(#)*@",
        "#/(2 + SIN(@))",
        "(2 + SIN(#))**COS(@)",
        "ATAN2(#, 2 + SIN(@))",
        "HYPOT(#, 2 + SIN(@))",
        "MIN(3 + SIN(#), SIN(@))",
    ];
    leaf.prop_recursive(3, 12, 2, move |inner| {
        let form = prop_oneof![prop::sample::select(unary.to_vec()), prop::sample::select(binary.to_vec())];
        (form, inner.clone(), inner).prop_map(|(form, a, b)| form.replace('#', &a).replace('@', &b))
    })
}

fn statements() -> impl Strategy<Value = String> {
    let forms = [
        "S = #\n",
        "W(2) = #\n",
        "S = S + @\n",
        "IF (X > 1) S = #\n",
        "IF (X < 0.8) THEN\nS = #\nELSE\nW(K) = @\nK = 3\nEND IF\n",
        "DO I = 1, 3\nW(I) = #\nS = SIN(S + W(I))*B(I)\nEND DO\n",
        "DO I = 1, 3\nDO J = I, 2\nIF (J == 2) CYCLE\nW(J) = W(I) + SIN(@)\nEND DO\nIF (X > I/2) EXIT\nS = S + W(I)\nEND DO\n",
        "DO J = 1, INT(3*X)\nS = COS(S) + @\nIF (J == 3) EXIT\nEND DO\n",
    ];
    let one = (prop::sample::select(forms.to_vec()), expression(), expression())
        .prop_map(|(form, a, b)| form.replace('#', &a).replace('@', &b));
    (prop::collection::vec(one, 1..5), expression()).prop_map(|(all, last)| {
        format!("DIMENSION W(3)\nINTEGER K\nDATA W /3*0.5/\nK = 2\nS = X\n{}Y = S*{last}\nFUNCTION TWICE(U)\nTWICE = U + U\nEND", all.concat())
    })
}

/// The model, and the words of X, B and Y.
fn compile(text: &str) -> (Model, Vec<Slot>, Slot) {
    let cards = crate::card::Source::new("model", text).cards();
    let mut log = Log::default();
    let binding = |name: &str, length| Binding {
        name: name.into(),
        length,
        meaning: Meaning::Input,
        place: cards[0].whole(),
    };
    let model = Source::parse(&cards[0], &cards, &mut log)
        .unwrap()
        .compile(&[binding("X", None), binding("B", Some(3))], false, &mut log)
        .unwrap();
    let slots: Vec<Slot> = ["X", "B", "Y"]
        .iter()
        .flat_map(|name| model.variable(name).unwrap().elements())
        .map(|element| element.slot)
        .collect();
    (model, slots[..4].to_vec(), slots[4])
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1972), failure_persistence: None, ..Config::default() })]

    #[test]
    fn derivatives_over_a_block_match_differences_of_the_unsimplified_model(text in statements(), b in prop::array::uniform3(0.5..1.5), is_unrolled: bool) {
        let (model, inputs, output) = compile(&text);
        let plain = Kernel::new(Function { code: model.code.clone(), sites: model.sites.clone(), inputs: inputs.clone(), outputs: vec![output] }, 4);
        let value = |x: f64, b: [f64; 3]| {
            let mut lanes = Lanes::<1>::new(&plain);
            [x, b[0], b[1], b[2]].into_iter().enumerate().for_each(|(index, input)| *lanes.input(index) = [input]);
            lanes.fix(&[]);
            assert!(lanes.run());
            lanes.output(0)[0]
        };
        let function = model.function(&inputs, &[output]);
        let function = if is_unrolled { function.unrolled(2) } else { function };
        let (once, firsts) = function.with_derivatives(&[1, 2, 3], |_, _| true).unwrap();
        let (twice, seconds) = once.with_derivatives(&[1, 2, 3], |output, _| output > 0).unwrap();
        let kernel = Kernel::new(twice, 1);
        let xs = [0.55, 1.45, 0.9, 1.2];
        let mut lanes = Lanes::<4>::new(&kernel);
        lanes.fix(&b);
        for order in [[3, 2, 1, 0], [0, 1, 2, 3]] {
            *lanes.input(0) = order.map(|lane| xs[lane]);
            prop_assert!(lanes.run());
        }
        let mut single = Lanes::<1>::new(&kernel);
        single.fix(&b);
        let mut bits = |x: f64| {
            *single.input(0) = [x];
            assert!(single.run());
            (0..kernel.outputs()).map(|output| single.output(output)[0].to_bits()).collect::<Vec<_>>()
        };
        let interpreted = xs.map(&mut bits);
        if is_unrolled && kernel.size() < 600 && kernel.compiled().is_some() {
            prop_assert_eq!(xs.map(&mut bits), interpreted, "native code differs: {}", text);
        }
        // Richardson's extrapolation of central differences.
        let slope = |f: &dyn Fn([f64; 3]) -> f64, b: [f64; 3], j: usize| {
            let at = |h: f64| f(std::array::from_fn(|k| b[k] + if k + 1 == j { h } else { 0.0 }));
            (8.0 * (at(2e-4) - at(-2e-4)) - (at(4e-4) - at(-4e-4))) / 24e-4
        };
        for (lane, x) in xs.into_iter().enumerate() {
            let is_near = |output: Option<usize>, expected: f64| (output.map_or(0.0, |output| lanes.output(output)[lane]) - expected).abs() < 1e-5 * (1.0 + expected.abs());
            prop_assert!(is_near(Some(0), value(x, b)), "{text}");
            for j in 1..=3 {
                let first = firsts.iter().position(|&entry| entry == (0, j)).map(|index| 1 + index);
                prop_assert!(is_near(first, slope(&|b| value(x, b), b, j)), "by {j} at {x}: {text}");
                for k in 1..=3 {
                    let second = seconds.iter().position(|&entry| Some(entry) == first.map(|first| (first, k))).map(|index| 1 + firsts.len() + index);
                    prop_assert!(is_near(second, slope(&|b| slope(&|b| value(x, b), b, j), b, k)), "by {j} and {k} at {x}: {text}");
                }
            }
        }
    }
}

#[test]
fn what_is_structurally_zero_costs_nothing() {
    let (model, inputs, output) = compile("Y = B(1) + B(2)*X");
    let (once, firsts) =
        model.function(&inputs, &[output]).with_derivatives(&[1, 2, 3], |_, _| true).unwrap();
    let (twice, seconds) = once.with_derivatives(&[1, 2, 3], |output, _| output > 0).unwrap();
    assert_eq!((firsts, seconds, twice.code.instructions.len()), (vec![(0, 1), (0, 2)], vec![], 2));
}

#[test]
fn a_loop_with_constant_bounds_comes_to_its_written_out_form() {
    let derived = |text: &str| {
        let (model, inputs, output) = compile(text);
        let function = model.function(&inputs, &[output]).unrolled(1);
        let (once, entries) = function.with_derivatives(&[1, 2, 3], |_, _| true).unwrap();
        (once.code.instructions.iter().map(|instruction| instruction.op).collect::<Vec<_>>(), entries)
    };
    assert_eq!(
        derived("N = 3\nY = X\nDO I = 2, N\nIF (I > 2) Y = Y*2\nY = Y + EXP(B(I)*X)\nEND DO"),
        derived("Y = X + EXP(B(2)*X)\nY = Y*2 + EXP(B(3)*X)")
    );
}
