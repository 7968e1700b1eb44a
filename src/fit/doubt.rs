//! How much a descent's end is doubted, and so how long to look beyond it.

use super::minimum::Minimum;
use crate::numeric::multistart::Budget;
use crate::numeric::statistics::chi_square_tail;
use crate::report::Weighting;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Doubt {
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

impl Doubt {
    pub fn of(minimum: &Minimum, weighting: Weighting, freedom: usize, is_rough: bool) -> Self {
        let Minimum { summary, misfit, .. } = minimum;
        let squares = minimum.squares();
        let chi_square =
            if weighting == Weighting::Absolute { chi_square_tail(squares, freedom) } else { 1.0 };
        let was_start_poor = summary.history[0].sum_of_squares > misfit.variation;
        if !minimum.is_sound {
            Self::Total
        } else if misfit.is_exact {
            Self::None
        } else if misfit.probability().min(chi_square) < 1e-3 {
            if was_start_poor { Self::Total } else { Self::Strong }
        } else if squares > 0.5 * misfit.variation
            && (misfit.has_few_readings || minimum.is_vague(freedom, 0.2))
        {
            Self::Strong
        } else if misfit.has_few_readings || misfit.probability() < 0.02 || minimum.is_vague(freedom, 0.5) {
            if was_start_poor || is_rough { Self::Some } else { Self::Slight }
        } else if is_rough || squares > 0.5 * misfit.variation {
            Self::Some
        } else {
            Self::None
        }
    }

    /// `descent` is the work that a descent from the start has taken, if there was one.
    pub fn budget(self, descent: usize) -> Budget {
        let budget = |patience, agreement, work| Budget { patience, agreement, work };
        match self {
            Self::None => budget(0, 0, 0),
            Self::Slight => budget(1, 3, 500_000),
            Self::Some => budget(4, 5, 6_000_000),
            Self::Strong => budget(24, 16, 300_000_000),
            Self::Total => budget(40, 64, descent.saturating_mul(4).max(3_000_000_000)),
        }
    }
}
