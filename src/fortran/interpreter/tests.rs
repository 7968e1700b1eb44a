//! Random jobs, run by the interpreter alone and with native code, which must leave the same bits and messages.

use super::tier_up::Tier;
use super::*;
use crate::card::{Source, control};
use crate::fortran::{Surroundings, compile};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use std::time::Duration;

struct NoLibrary;

impl Library for NoLibrary {
    fn call(&mut self, name: &str, _: &[i64], _: &mut Interpreter) -> Result<(), Halt> {
        panic!("{name} is called")
    }
}

/// `#` and `@` in the forms stand for further expressions.
fn expression(leaves: &[&'static str], forms: &'static [&'static str]) -> BoxedStrategy<String> {
    let grow = move |inner: BoxedStrategy<String>| {
        (select(forms), inner.clone(), inner).prop_map(|(form, a, b)| form.replace('#', &a).replace('@', &b))
    };
    select(leaves.to_vec()).prop_map(String::from).prop_recursive(2, 5, 2, grow).boxed()
}

fn whole() -> BoxedStrategy<String> {
    let forms = &[
        "(#+@)",
        "(#-@)",
        "#*@",
        "#/(@+9)",
        "MOD(#,7)",
        "MAX0(#,@)",
        "MIN0(#,@)",
        "IABS(#)",
        "(#)**2",
        "IAND(#,@)",
    ];
    expression(&["I", "J", "K", "N", "M(2)", "3", "40000", "INT(X)"], forms)
}

/// Some overflow, and some subscripts stray into the next array.
fn real() -> BoxedStrategy<String> {
    let forms = &[
        "(#+@)",
        "(#-@)",
        "#*@",
        "#/@",
        "SIN(#)",
        "SQRT(ABS(#))",
        "AMAX1(#,@)",
        "AMIN1(#,@)",
        "EXP(#)",
        "(-#)",
        "SIGN(#,@)",
        "(#)**I",
    ];
    expression(
        &["X", "Y", "P", "C", "A(I)", "A(J+I)", "V(I)", "FLOAT(K)", ".5", "3.", "1.E200", "G(Y)"],
        forms,
    )
}

fn statements(calls: &'static [&'static str]) -> impl Strategy<Value = String> {
    let forms = [
        "X = #",
        "Y = # + @",
        "P = #",
        "C = #",
        "A(I) = #",
        "A(I+J) = @",
        "V(I) = #",
        "K = %",
        "N = %",
        "M(J) = %",
        "IF (# .GT. @) X = Y",
        "IF (% .EQ. K) N = N + 1",
        "IF (X .LT. #) GO TO 20",
        "IF (K .NE. %) GO TO 10",
        "IF (I .EQ. 3) WRITE (6,*) #, %",
        "Y = 4HTEXT",
    ];
    let one = (select([&forms[..], calls].concat()), real(), real(), whole());
    let card = |(form, a, b, n): (&str, String, String, String)| {
        let text = form.replace('#', &a).replace('@', &b).replace('%', &n);
        let lines: Vec<_> = text.as_bytes().chunks(60).map(String::from_utf8_lossy).collect();
        format!("      {}\n", lines.join("\n     1"))
    };
    prop::collection::vec(one.prop_map(card), 2..8).prop_map(|cards| cards.concat())
}

fn job() -> impl Strategy<Value = String> {
    let looped = |body: String| {
        format!("      DO 20 J = 1, 3\n      DO 10 I = 1, 4\n{body}   10 CONTINUE\n   20 CONTINUE\n")
    };
    let calls = &["CALL S (X, A, G)", "CALL S (C, V, H)", "CALL S (V(I), V(2), G)", "CALL S (#, A(J), H)"];
    (statements(calls), statements(&["IF (K .LT. %) RETURN"])).prop_map(move |(main, routine)| {
        let common = "      COMMON C, A(6), M(3)\n";
        let function = |name, value| format!("      FUNCTION {name}(U)\n{common}      C = C + 1.\n      {name} = {value}\n      END\n");
        let main = format!("{common}      DIMENSION V(5)\n      EXTERNAL G, H\n      DATA X, Y, P, K, N /1.5, -2., .25, 2, 5/\n{}      END\n", looped(main));
        let routine = format!("      SUBROUTINE S (P, V, G)\n{common}      DIMENSION V(4)\n      DATA X, Y, K, N /.5, 3., 1, 2/\n{}      END\n", looped(routine));
        [main, routine, function("G", "U + C"), function("H", "1./U")].concat()
    })
}

/// Loops with no branch, long enough for a sweep. Some subscripts leave their array part of the way through, some
/// sums pass 32 bits, some reals overflow, and some dummies overlap.
fn sweeps() -> impl Strategy<Value = String> {
    let subscripts = ["I", "I", "I+1", "I-1", "I+J", "2*I", "K", "N-I", "I*J", "J", "M(I)", "I*I", "L"];
    let forms = [
        "A(#) = A(@) + 1.",
        "V(#) = .5*V(@) + X",
        "V(#) = U(@) - V(#)",
        "U(#) = U(@)*1.E60",
        "X = X + A(#)*V(@)",
        "P = P + V(#)",
        "C = C + FLOAT(#)",
        "M(#) = M(@) + I",
        "K = K + J",
        "K = K - 1",
        "K = #",
        "L = L + 1",
        "N = @ + 1",
        "IW = IW + 200000000",
        "IW = (#)*150000000",
    ];
    let card = (select(forms.to_vec()), select(subscripts.to_vec()), select(subscripts.to_vec()))
        .prop_map(|(form, a, b)| format!("      {}\n", form.replace('#', a).replace('@', b)));
    let ranges = select(vec!["2, 12", "12, 2, -1", "1, N", "2, 29, J", "J, 31", "0, 9"]);
    let looped = (ranges, prop::collection::vec(card, 1..4)).prop_map(|(range, cards)| {
        format!(
            "      DO 10 J = 1, 3\n      K = 9\n      DO 10 I = {range}\n{}   10 CONTINUE\n",
            cards.concat()
        )
    });
    let arguments = select(vec!["X, U, V", "V(5), V, V", "C, V(2), V", "A(3), A, V(4)", "X, V, V(2)"]);
    (looped.clone(), looped, arguments).prop_map(|(main, routine, arguments)| {
        let head =
            "      COMMON C, L, A(30), M(30)\n      DIMENSION U(30), V(30)\n      DATA X, N /.25, 20/\n";
        let fill = "      DO 5 I = 1, 30\n      M(I) = 31 - I\n      U(I) = I\n    5 V(I) = 1./I\n";
        let call = format!("      DO 20 L = 1, 2\n   20 CALL S ({arguments})\n      END\n");
        [head, fill, &main, &call, "      SUBROUTINE S (P, U, V)\n", head, &routine, "      END\n"].concat()
    })
}

/// The bits of every variable, and all that was printed and said.
fn run(text: &str, hotness_counter: u32, seconds: f64) -> (Vec<u64>, String) {
    let log = &mut Log::default();
    let job = control::divide(Source::new("job", text).cards(), log).unwrap();
    let job = control::Job { source: [job.source, job.rest].concat(), ..Default::default() };
    let program =
        compile(&job, &Surroundings { library: &[], blank_words: 0, choice: Default::default() }, log);
    let program = program.unwrap_or_else(|error| panic!("{error}\n{text}"));
    let deadline = Deadline::after(Duration::from_secs_f64(seconds));
    let mut machine = Interpreter::new(&program, Hopper::new(Vec::new()), Log::default(), deadline);
    machine.tier = Tier::new(&program, hotness_counter);
    if let Err(Halt::Fault(fault)) = machine.call(program.main().unwrap(), &[], &mut NoLibrary) {
        machine.log.push(fault);
    }
    let variables = machine.words.iter().zip(machine.owners.iter()).filter(|(_, owner)| **owner != 0);
    let messages = machine.log.take().iter().map(Diagnostic::render).collect::<String>();
    (variables.map(|(word, _)| word.to_bits()).collect(), messages + machine.printout.raw())
}

fn assert_tiers_agree(text: &str, hotness_counter: u32) {
    let [native, interpreted] =
        [hotness_counter, u32::MAX].map(|hotness_counter| run(text, hotness_counter, 600.0));
    assert_eq!(native.1, interpreted.1, "{text}");
    assert!(native.0 == interpreted.0, "{text}");
}

proptest! {
    #![proptest_config(Config { cases: 150, max_shrink_iters: 200, rng_seed: RngSeed::Fixed(1972), failure_persistence: None, ..Config::default() })]

    #[test]
    fn native_code_does_what_the_interpreter_does(text in job(), hotness_counter in 0..4u32) {
        assert_tiers_agree(&text, hotness_counter);
    }

    #[test]
    fn so_does_a_sweep(text in sweeps(), hotness_counter in 0..3u32) {
        assert_tiers_agree(&text, hotness_counter);
    }
}

#[test]
fn native_code_keeps_every_guard_and_names_the_card_and_the_calls() {
    let faults = [
        ("A(N*N*N) = 1.", "outside all storage"),
        ("K = 1/(N - 50)", "divided by zero"),
        ("IF (N .EQ. 50) CALL OUTER (A, N)", "recursion"),
        ("IF (N .EQ. 50) GO TO 5", "time limit"),
    ];
    for (statement, cause) in faults {
        let text = format!(
            "      DIMENSION A(9999)\n      DO 10 N = 1, 99\n   10 CALL OUTER (A, N)\n      END\n\
             \x20     SUBROUTINE OUTER (A, N)\n      DIMENSION A(1)\n      CALL INNER (A, N)\n      END\n\
             \x20     SUBROUTINE INNER (A, N)\n      DIMENSION A(1)\n    5 {statement}\n      END\n"
        );
        let said = run(&text, 1, if cause == "time limit" { 0.2 } else { 600.0 }).1;
        let parts = [cause, "job:11", "in INNER, called at job:7", "in OUTER, called at job:3"];
        assert!(parts.iter().all(|part| said.contains(part)), "{said}");
    }
}

#[test]
fn a_recurrence_is_right_in_either_direction_and_through_an_alias() {
    let text = "      DIMENSION A(9), M(9)\n      DO 30 N = 1, 3\n      A(1) = N\n      M(9) = N\n      DO 10 I = 2, 9\n\
                \x20  10 A(I) = A(I-1) + 1.\n      DO 20 I = 8, 1, -1\n   20 M(I) = 2*M(I+1)\n   30 CALL S (A, A(2))\n\
                \x20     WRITE (6,40) A(9), M(1)\n   40 FORMAT (F6.0, I6)\n      END\n\
                \x20     SUBROUTINE S (U, V)\n      DIMENSION U(9), V(8)\n      DO 10 I = 2, 9\n\
                \x20  10 U(I) = U(I-1) + V(I-1)\n      END\n";
    // A is 3 to 11 before the last call, which sums it; M(1) is 3 times 2**8.
    (0..3).for_each(|hotness_counter| assert_eq!(run(text, hotness_counter, 600.0).1.trim(), "63.   768"));
}

#[test]
fn a_sweep_longer_than_its_fuel_makes_every_pass() {
    let text = "      DO 10 I = 1, 1000000\n   10 S = S + I\n      WRITE (6,20) S, I\n   20 FORMAT (F15.0, I8)\n      END\n";
    assert_eq!(run(text, 1, 600.0).1.trim(), "500000500000. 1000001");
}
