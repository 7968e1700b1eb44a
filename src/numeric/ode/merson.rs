//! Merson's Runge-Kutta method, with the step control of the CHLOE report's section VII.

/// The Q that CHLOE gives it.
pub const TOLERANCE: f64 = 1e-4;

/// MERSON's last three arguments.
#[derive(Clone, Copy)]
pub struct StepControl {
    /// The first step; afterwards the adjusted one.
    pub step: f64,
    /// Below zero, a hundredth of the first step.
    pub least_step: f64,
    /// Its sign is ignored. At zero, and at 1 or above, the step is fixed (appendix B).
    pub tolerance: f64,
}

impl StepControl {
    /// As CHLOE sets them for one interval.
    pub fn for_interval(from: f64, to: f64, tolerance: f64) -> Self {
        Self { step: (to - from) / 8.0, least_step: -1.0, tolerance }
    }
}

/// The derivatives at (x, y), written to the last argument.
pub type RightSide<'a, E> = dyn FnMut(f64, &[f64], &mut [f64]) -> Result<(), E> + 'a;

/// Advances `y` from `x` to `end`. Gives whether every step met the tolerance.
pub fn integrate<E>(
    rates: &mut RightSide<E>,
    mut x: f64,
    end: f64,
    y: &mut [f64],
    control: &mut StepControl,
) -> Result<bool, E> {
    let StepControl { step, least_step, tolerance } = *control;
    let floor = if least_step < 0.0 { 0.01 * step.abs() } else { least_step };
    let mut h = step.copysign(end - x);
    let tolerance = tolerance.abs();
    let adapts = tolerance > 0.0 && tolerance < 1.0;
    let mut at_floor = false;
    let mut halved = false;
    let mut is_accurate = true;
    let mut work = vec![0.0; 5 * y.len()];
    work[..y.len()].copy_from_slice(y);
    loop {
        control.step = h;
        let is_last = (x + h - end) * h >= 0.0 || (x + h).is_nan();
        if is_last {
            h = end - x;
        }
        let error = attempt(rates, x, h, y, &mut work)? / tolerance;
        if adapts && error >= 1.0 && !at_floor {
            h /= 2.0;
            halved = true;
            y.copy_from_slice(&work[..y.len()]);
            if h.abs() < floor {
                h = floor.copysign(h);
                at_floor = true;
            }
            continue;
        }
        is_accurate &= !adapts || error < 1.0;
        if is_last {
            return Ok(is_accurate);
        }
        x += h;
        if adapts && !halved && error < 1.0 / 32.0 {
            h *= 2.0;
            at_floor = false;
        }
        halved = false;
        work[..y.len()].copy_from_slice(y);
    }
}

/// One step from the start held in `work`. Gives the largest relative error.
fn attempt<E>(rates: &mut RightSide<E>, x: f64, h: f64, y: &mut [f64], work: &mut [f64]) -> Result<f64, E> {
    let n = y.len();
    let (start, rest) = work.split_at_mut(n);
    let (f, rest) = rest.split_at_mut(n);
    let (k1, rest) = rest.split_at_mut(n);
    let (k3, k4) = rest.split_at_mut(n);
    rates(x, y, f)?;
    (0..n).for_each(|i| (k1[i], y[i]) = (h / 3.0 * f[i], start[i] + h / 3.0 * f[i]));
    rates(x + h / 3.0, y, f)?;
    (0..n).for_each(|i| y[i] = start[i] + (k1[i] + h / 3.0 * f[i]) / 2.0);
    rates(x + h / 3.0, y, f)?;
    (0..n).for_each(|i| (k3[i], y[i]) = (h * f[i], start[i] + 0.375 * (h * f[i] + k1[i])));
    rates(x + h / 2.0, y, f)?;
    (0..n).for_each(|i| k4[i] = k1[i] + 4.0 * h / 3.0 * f[i]);
    (0..n).for_each(|i| y[i] = start[i] + 1.5 * (k4[i] - k3[i]));
    rates(x + h, y, f)?;
    let error = |i: usize| {
        let k5 = h / 3.0 * f[i];
        y[i] = start[i] + (k5 + k4[i]) / 2.0;
        (k5 + k4[i] - 1.5 * (k5 + k3[i])).abs() / (5.0 * if y[i].abs() >= 0.001 { y[i].abs() } else { 1.0 })
    };
    Ok((0..n).map(error).fold(0.0, f64::max))
}
