//! The constants that steer a search.

use crate::numeric::multistart::Budget;

pub struct Tuning {
    /// A longer record is searched on so many of its rows, which keeps a start's cost from growing with it.
    pub most_rows: usize,
    /// A minimum fits about as well as another if its sum is within so many variances: two standard errors.
    pub rival_variances: f64,
    /// An end that is no solution is preferred to a sound minimum whose sum is more than so many times its own.
    pub sound_excess: f64,
    /// A trial's end is near its minimum, so one that needs more iterations to finish is running away.
    pub finishing_iterations: usize,
    /// Residuals that noise would give less often than this are a strong sign of a wrong minimum, or a weak one.
    pub strong_sign: f64,
    pub weak_sign: f64,
    /// With fewer degrees of freedom no test can show a wrong minimum, and starts cost next to nothing.
    pub least_freedom: usize,
    /// For each degree of suspicion above none: from about a millisecond to a few seconds.
    pub budgets: [Budget; 4],
    /// The readings in a first window for each unknown, the factor by which it grows, and the iterations in each. Slow
    /// growth follows a wrong period, and quick growth is less led astray by noise.
    pub window_schedules: [(f64, f64, usize); 4],
    /// The gaps that a break is tried in: to each side of the present one, and spread over the record.
    pub near_gaps: usize,
    pub far_gaps: usize,
    /// The work that those trials may take, about half a second; and the iterations that show where each leads.
    pub break_work: usize,
    pub break_iterations: usize,
}

pub const TUNING: Tuning = Tuning {
    most_rows: 1500,
    rival_variances: 4.0,
    sound_excess: 1.5,
    finishing_iterations: 200,
    strong_sign: 1e-3,
    weak_sign: 0.02,
    least_freedom: 3,
    budgets: [
        Budget { patience: 1, agreement: 3, work: 500_000 },
        Budget { patience: 4, agreement: 5, work: 6_000_000 },
        Budget { patience: 24, agreement: 16, work: 300_000_000 },
        Budget { patience: 40, agreement: 64, work: 3_000_000_000 },
    ],
    window_schedules: [(2.0, 1.3, 6), (3.0, 1.5, 20), (1.2, 1.25, 3), (5.0, 1.4, 12)],
    near_gaps: 2,
    far_gaps: 10,
    break_work: 500_000_000,
    break_iterations: 25,
};
