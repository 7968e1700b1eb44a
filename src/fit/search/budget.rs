//! The search budget: how much a descent's end is suspected of being only a local minimum, and so how long to look.

use super::minimum::Minimum;
use super::tuning::TUNING;
use crate::fit::objective::Objective;
use crate::numeric::least_squares::Problem;
use crate::numeric::multistart::Budget;
use crate::numeric::statistics::chi_square_tail;
use crate::report::Weighting;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Suspicion {
    None,
    /// Nothing speaks against it, and the start was fair, but the tests are weak.
    Slight,
    /// The tests are weak, and the start was poor.
    Some,
    /// The residuals are not noise.
    Strong,
    /// It is no solution, or there was no start, or the start was poor and the residuals are not noise.
    Total,
}

impl Suspicion {
    pub fn of(minimum: &Minimum, objective: &Objective) -> Self {
        let Minimum { summary, diagnostics, freedom, .. } = minimum;
        let squares = minimum.squares();
        let is_absolute = objective.sample.weighting == Weighting::Absolute;
        let chi_square = if is_absolute { chi_square_tail(squares, *freedom) } else { 1.0 };
        let was_start_poor = summary.history[0].sum_of_squares > diagnostics.variation;
        let explains_little = squares > 0.5 * diagnostics.variation;
        let has_many_minima = objective.is_rough() || !objective.is_quadratic();
        if !minimum.is_sound {
            Self::Total
        } else if diagnostics.is_exact {
            Self::None
        } else if diagnostics.probability().min(chi_square) < TUNING.strong_sign {
            if was_start_poor { Self::Total } else { Self::Strong }
        } else if *freedom < TUNING.least_freedom
            || explains_little && (diagnostics.has_few_readings || minimum.is_vague(0.2))
        {
            Self::Strong
        } else if diagnostics.has_few_readings
            || diagnostics.probability() < TUNING.weak_sign
            || minimum.is_vague(0.5)
        {
            if was_start_poor || has_many_minima { Self::Some } else { Self::Slight }
        } else if has_many_minima || explains_little {
            Self::Some
        } else {
            Self::None
        }
    }

    /// `descent` is the work that a descent from the start has taken. The last budget always allows four.
    pub fn budget(self, descent: usize) -> Budget {
        let budget = TUNING.budgets[(self as usize).max(1) - 1];
        Budget {
            work: budget.work.max(if self == Self::Total { descent.saturating_mul(4) } else { 0 }),
            ..budget
        }
    }
}
