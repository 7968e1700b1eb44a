//! A clock that starts again: at midnight, after twelve, or after sixty minutes.

use super::order::DAY;

pub const HOUR: i64 = 3600;

pub enum Wrap {
    InOrder,
    /// Each of these has the index of the first moment that steps back.
    StartsAgain(usize),
    OutOfOrder(usize),
    /// It seems to start again, but not only.
    Unclear(usize),
}

/// 1 if the rows run forwards in time, and -1 if the latest is first. Steps are taken the short way round `period`.
fn direction(moments: &[i64], period: i64) -> i64 {
    let turn = |pair: &[i64]| ((pair[1] - pair[0] + period / 2).rem_euclid(period) - period / 2).signum();
    if moments.windows(2).map(turn).sum::<i64>() < 0 { -1 } else { 1 }
}

fn steps(moments: &[i64], direction: i64) -> impl Iterator<Item = i64> + Clone {
    moments.windows(2).map(move |pair| direction * (pair[1] - pair[0]))
}

/// Makes each step the least that it can be in the rows' direction.
fn unroll(moments: &mut [i64], period: i64, direction: i64) {
    for index in 1..moments.len() {
        let step = (direction * (moments[index] - moments[index - 1])).rem_euclid(period);
        moments[index] = moments[index - 1] + direction * step;
    }
}

/// For moments that cannot start again.
pub fn check_order(moments: &[i64]) -> Wrap {
    let direction = direction(moments, i64::MAX / 4);
    steps(moments, direction)
        .position(|step| step < 0)
        .map_or(Wrap::InOrder, |step| Wrap::OutOfOrder(step + 1))
}

/// In rows that are otherwise in order, a step back of over half a day is midnight.
pub fn pass_midnight(moments: &mut [i64]) -> Wrap {
    let is_back = |direction: i64| steps(moments, direction).any(|step| (-DAY / 2..0).contains(&step));
    let direction = if is_back(1) && !is_back(-1) { -1 } else { 1 };
    let Some(first) = steps(moments, direction).position(|step| step < -DAY / 2) else {
        return check_order(moments);
    };
    if is_back(direction) {
        return Wrap::Unclear(first + 1);
    }
    unroll(moments, DAY, direction);
    Wrap::InOrder
}

/// A clock has started again after `period` if that makes each step back into a step like the others.
pub fn pass(moments: &mut [i64], period: i64) -> Wrap {
    let direction = direction(moments, period);
    let all = steps(moments, direction);
    let Some(first) = all.clone().position(|step| step < 0) else { return Wrap::InOrder };
    let longest = all.clone().filter(|&step| step < period).max().unwrap_or(0);
    if all.filter(|&step| step < 0).any(|step| step.rem_euclid(period) > (3 * longest).min(period / 2)) {
        return check_order(moments);
    }
    unroll(moments, period, direction);
    Wrap::StartsAgain(first + 1)
}
