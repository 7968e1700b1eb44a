//! A problem in its nonlinear unknowns alone: at each point the linear ones take their best values (Golub
//! and Pereyra's variable projection, 1973, with Kaufman's derivatives, 1975).

use super::{Analysis, Problem, Settings};
use crate::numeric::qr::Triangle;
use nalgebra::DMatrix;

/// Under a robust loss the linear unknowns are reweighted at most so often.
const MOST_ROUNDS: usize = 30;

pub struct Projection<'a> {
    problem: Box<dyn Problem + 'a>,
    bounds: &'a Settings,
    linear: Vec<usize>,
    searched: Vec<usize>,
    /// The work after which every evaluation fails, so that a descent ends where it is.
    pub allowance: usize,
    /// For each nonlinear unknown, the linear one to which its column is proportional; or none. With these, the linear
    /// unknowns come first and have no bounds, and at zero the problem gives those columns as if they were 1. One evaluation then does.
    pub multipliers: Vec<usize>,
    /// The last two points that were linearised, one of which is usually where a descent ends.
    recent: Vec<Completed>,
}

/// A point with the best values of its linear unknowns.
#[derive(Clone)]
pub struct Completed {
    pub x: Vec<f64>,
    /// Its nonlinear columns are right only once the point has been linearised.
    pub triangle: Triangle,
    /// Whether the data tell those unknowns apart.
    pub is_determined: bool,
    /// Those of them that no bound holds.
    free: Vec<usize>,
}

impl<'a> Projection<'a> {
    pub fn new(
        problem: Box<dyn Problem + 'a>,
        bounds: &'a Settings,
        is_linear: impl Fn(usize) -> bool,
    ) -> Self {
        let (linear, searched) = (0..bounds.lower.len()).partition(|&j| is_linear(j));
        Self {
            problem,
            bounds,
            linear,
            searched,
            allowance: usize::MAX,
            multipliers: Vec::new(),
            recent: Vec::new(),
        }
    }

    pub fn is_spent(&self) -> bool {
        self.problem.work() > self.allowance
    }

    /// `x` with these nonlinear unknowns.
    fn with(&self, mut x: Vec<f64>, searched: &[f64]) -> Vec<f64> {
        self.searched.iter().zip(searched).for_each(|(&j, &value)| x[j] = value);
        x
    }

    /// One step of the linear unknowns. One that would pass a bound is held there.
    fn step(&self, mut x: Vec<f64>, mut triangle: Triangle) -> Completed {
        let mut free = self.linear.clone();
        loop {
            let analysis = Analysis::new(&triangle.select(&free), self.problem.accuracy());
            let step = analysis.step();
            let best = |k: usize| x[free[k]] + step[k];
            let allowed: Vec<f64> = (0..free.len())
                .map(|k| best(k).clamp(self.bounds.lower[free[k]], self.bounds.upper[free[k]]))
                .collect();
            let beyond = (0..free.len()).find(|&k| allowed[k] != best(k));
            for k in beyond.map_or(0..free.len(), |k| k..k + 1) {
                triangle.take_step(free[k], allowed[k] - x[free[k]]);
                x[free[k]] = allowed[k];
            }
            let Some(held) = beyond else {
                return Completed { x, triangle, is_determined: analysis.undetermined.is_empty(), free };
            };
            free.remove(held);
        }
    }

    /// Under a loss, steps are taken until one gains less than this `share`.
    fn solve_from(&mut self, mut x: Vec<f64>, share: f64) -> Option<Completed> {
        for round in 1.. {
            let triangle = self.bounds.linearise(&mut *self.problem, &x)?;
            let before = triangle.sum_of_squares();
            let completed = self.step(x, triangle);
            let squares = Some(completed.triangle.sum_of_squares()).filter(|squares| squares.is_finite())?;
            if self.problem.is_quadratic()
                || round > 1 && before - squares <= share * before
                || round == MOST_ROUNDS
            {
                return Some(completed);
            }
            x = completed.x;
        }
        None
    }

    /// `x` with its linear unknowns solved for; under a loss, to this `share` of the sum.
    pub fn complete(&mut self, x: &[f64], share: f64) -> Option<Completed> {
        let mut x = x.to_vec();
        self.linear.iter().for_each(|&j| x[j] = 0.0);
        self.solve_from(x, share)
    }

    /// By the `multipliers`, from a point whose linear unknowns are zero.
    fn at_once(&mut self, mut x: Vec<f64>) -> Option<Completed> {
        let count = self.linear.len();
        let mut triangle = self.problem.linearise(&x)?;
        x[..count].copy_from_slice(&triangle.solve_first(count, 1e-11)?);
        triangle.settle_first(count);
        self.searched.iter().zip(&self.multipliers).for_each(|(&j, &k)| triangle.scale_column(j, x[k]));
        Some(Completed { x, triangle, is_determined: true, free: self.linear.clone() })
    }

    /// The point with these nonlinear unknowns, linearised in all.
    pub fn point(&mut self, searched: &[f64]) -> Option<&Completed> {
        let is_there =
            |point: &Completed| self.searched.iter().zip(searched).all(|(&j, &value)| point.x[j] == value);
        if let Some(index) = self.recent.iter().position(is_there) {
            return self.recent.get(index);
        }
        let last = self.recent.first().filter(|_| !self.problem.is_quadratic());
        let start =
            self.with(last.map_or(vec![0.0; self.bounds.lower.len()], |last| last.x.clone()), searched);
        let point = if self.multipliers.is_empty() {
            let point = self.solve_from(start, 1e-11)?;
            if self.linear.is_empty() {
                point
            } else {
                Completed { triangle: self.problem.linearise(&point.x)?, ..point }
            }
        } else {
            self.at_once(start)?
        };
        self.recent.truncate(1);
        self.recent.insert(0, point);
        self.recent.first()
    }
}

impl Problem for Projection<'_> {
    fn linearise(&mut self, searched: &[f64]) -> Option<Triangle> {
        if self.is_spent() {
            return None;
        }
        if self.linear.is_empty() {
            return self.problem.linearise(searched);
        }
        if !self.multipliers.is_empty() {
            let count = self.linear.len();
            return self.point(searched)?.triangle.without_first(count).finite();
        }
        let mut order = self.searched.clone();
        let Completed { triangle, free, .. } = self.point(searched)?;
        order.splice(..0, free.iter().copied());
        triangle.select(&order).without_first(free.len()).finite()
    }

    /// Without the terms that vanish with the gradient, which leaves Newton's method as quick.
    fn curvature(&mut self, searched: &[f64]) -> Option<DMatrix<f64>> {
        self.is_curvature_cheap().then_some(())?;
        let x = self.point(searched)?.x.clone();
        Some(self.problem.curvature(&x)?.select_rows(&self.searched).select_columns(&self.searched))
    }

    fn is_curvature_cheap(&self) -> bool {
        !self.multipliers.is_empty()
    }

    fn magnitude(&self) -> f64 {
        self.problem.magnitude()
    }

    fn accuracy(&self) -> f64 {
        self.problem.accuracy()
    }

    fn is_rough(&self) -> bool {
        self.problem.is_rough()
    }

    fn work(&self) -> usize {
        self.problem.work()
    }
}
