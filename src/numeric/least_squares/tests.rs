use super::*;

/// Rows of `[J | r]` as a function of the unknowns.
struct Rows<F>(F);

impl<F: Fn(&[f64]) -> Vec<f64>> Problem for Rows<F> {
    fn linearise(&mut self, x: &[f64]) -> Option<Triangle> {
        let rows = self.0(x);
        Triangle::of(DMatrix::from_row_slice(rows.len() / (x.len() + 1), x.len() + 1, &rows)).finite()
    }

    fn magnitude(&self) -> f64 {
        1.0
    }
}

fn rosenbrock(x: &[f64]) -> Vec<f64> {
    vec![-20.0 * x[0], 10.0, -10.0 * (x[1] - x[0] * x[0]), 1.0, 0.0, 1.0 - x[0]]
}

#[test]
fn rosenbrocks_valley_is_followed_to_the_last_digits() {
    let summary = solve(&mut Rows(rosenbrock), &[-1.2, 1.0], &Settings::unbounded(2, 100)).unwrap();
    assert_eq!(summary.stop, Stop::Converged);
    assert!(summary.x.iter().all(|x| (x - 1.0).abs() < 1e-14), "{:?}", summary.x);
    // A change in these counts is a change in the solver's speed, which no answer would show.
    assert_eq!([summary.history.len(), summary.evaluations], [15, 19]);
}

#[test]
fn a_bound_is_met_exactly() {
    let settings = Settings { upper: vec![0.5, 9.0], ..Settings::unbounded(2, 100) };
    let summary = solve(&mut Rows(rosenbrock), &[-1.2, 1.0], &settings).unwrap();
    assert!(summary.converged() && summary.x[0] == 0.5 && (summary.x[1] - 0.25).abs() < 1e-14, "{summary:?}");
}

#[test]
fn the_iteration_limit_is_not_convergence() {
    let summary = solve(&mut Rows(rosenbrock), &[-1.2, 1.0], &Settings::unbounded(2, 2)).unwrap();
    assert_eq!((summary.stop, summary.history.len()), (Stop::IterationLimit, 3));
}

#[test]
fn a_point_that_cannot_be_evaluated_is_a_rejected_step() {
    let mut logarithm = Rows(|x: &[f64]| vec![1.0 / x[0], -5.0 - x[0].ln()]);
    let summary = solve(&mut logarithm, &[1.0], &Settings::unbounded(1, 100)).unwrap();
    assert!((summary.x[0] / (-5.0f64).exp() - 1.0).abs() < 1e-12);
    assert!(solve(&mut logarithm, &[-1.0], &Settings::unbounded(1, 100)).is_none());
}

#[test]
fn the_rank_check_names_only_the_unknowns_concerned() {
    let row = |x: &[f64], t: f64| [1.0, t, 1e6, t * t - x[0] - x[1] * t - 1e6 * x[2]];
    let mut redundant = Rows(|x: &[f64]| (0..5).flat_map(|t| row(x, f64::from(t))).collect());
    let summary = solve(&mut redundant, &[1.0, 1.0, 1e-6], &Settings::unbounded(3, 100)).unwrap();
    assert!(!summary.full_rank && (summary.x[1] - 4.0).abs() < 1e-12);
    assert_eq!(Analysis::new(&summary.triangle, f64::EPSILON).undetermined, [0, 2]);
}
