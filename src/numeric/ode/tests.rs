use super::*;

/// y' = -k (y - cos t) - sin t, whose solution is cos t + (y0 - 1) exp(-k t). The one column is by k.
struct Relaxation(f64, [f64; 3]);

impl System for Relaxation {
    fn pattern(&self) -> &[(usize, usize)] {
        &[(0, 0), (0, 1)]
    }

    fn evaluate(&mut self, t: f64, y: &[f64]) -> Option<&[f64]> {
        self.1 = [-self.0 * (y[0] - t.cos()) - t.sin(), -self.0, t.cos() - y[0]];
        Some(&self.1)
    }
}

fn relax(k: f64, times: &[f64]) -> StepCounts {
    let system = &mut Relaxation(k, [0.0; 3]);
    let end = times[times.len() - 1];
    let mut stepper =
        Stepper::new(Shape { states: 1, columns: 1 }, system.pattern(), [0.0, end], &[2.0, 0.0]);
    let mut z = [0.0; 2];
    for &t in times {
        while (t - stepper.t) * end > 0.0 {
            stepper
                .step(system, Reach { stop: end, next: t, longest: f64::INFINITY, is_wary: false })
                .unwrap();
        }
        stepper.at(system, t, &mut z).unwrap();
        let decay = (-k * t).exp();
        assert!((z[0] - t.cos() - decay).abs() < 1e-9 && (z[1] + t * decay).abs() < 1e-8, "{z:?} at {t}");
    }
    stepper.effort
}

/// The counts here and below are pinned, since no answer would show a change in the cost.
#[test]
fn dense_output_costs_no_steps_in_either_direction() {
    for (direction, steps) in [(1.0, 18), (-1.0, 17)] {
        let effort = relax(0.5, &(0..=1000).map(|k| direction * f64::from(k) / 250.0).collect::<Vec<_>>());
        assert_eq!([effort.steps, effort.implicit_steps], [steps, 0]);
    }
}

#[test]
fn a_stiff_problem_changes_method() {
    let effort = relax(1e7, &[1e-7, 1.0, 10.0]);
    assert_eq!([effort.steps, effort.implicit_steps], [86, 33]);
}

#[test]
fn merson_is_of_the_fourth_order() {
    let error = |step: f64| {
        let mut y = [1.0];
        let mut control = merson::StepControl { step, least_step: -1.0, tolerance: 1.0 };
        let mut rates = |_, y: &[f64], f: &mut [f64]| {
            f[0] = -y[0] * y[0];
            Ok(())
        };
        merson::integrate::<()>(&mut rates, 0.0, 1.0, &mut y, &mut control).unwrap();
        y[0] - 0.5
    };
    assert!((error(1.0 / 32.0) / error(1.0 / 64.0) - 16.0).abs() < 2.0);
}
