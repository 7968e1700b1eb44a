//! A problem in its nonlinear unknowns alone: at each point the linear ones take their best values (Golub
//! and Pereyra's variable projection, 1973, with Kaufman's derivatives, 1975).

use super::{Role, SearchSpace};
use crate::numeric::least_squares::{Analysis, Problem, Settings};
use crate::numeric::qr::Triangle;
use nalgebra::DVector;

pub struct Projection<'a> {
    problem: Box<dyn Problem + 'a>,
    bounds: &'a Settings,
    linear: Vec<usize>,
    searched: Vec<usize>,
    /// The work after which every evaluation fails, so that a descent ends where it is.
    allowance: usize,
}

/// A point with the best values of its linear unknowns.
pub struct Completed {
    pub x: Vec<f64>,
    pub squares: f64,
    /// Whether the data tell those unknowns apart.
    pub is_determined: bool,
    /// Those of them that no bound holds.
    free: Vec<usize>,
}

impl<'a> Projection<'a> {
    pub fn new(space: &'a SearchSpace, allowance: usize) -> Self {
        let linear = (0..space.roles.len()).filter(|&j| space.roles[j] == Role::Linear).collect();
        Self {
            problem: space.problem.fresh(),
            bounds: space.settings,
            linear,
            searched: space.searched(),
            allowance,
        }
    }

    pub fn is_spent(&self) -> bool {
        self.problem.work() > self.allowance
    }

    /// All the unknowns, given the nonlinear ones.
    pub fn whole(&self, searched: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.linear.len() + searched.len()];
        self.searched.iter().zip(searched).for_each(|(&j, &value)| x[j] = value);
        x
    }

    /// `x` with its linear unknowns solved for. One that would pass a bound is held there.
    pub fn complete(&mut self, x: &[f64]) -> Option<Completed> {
        let mut x = x.to_vec();
        self.linear.iter().for_each(|&j| x[j] = 0.0);
        let mut triangle = self.bounds.linearise(&mut *self.problem, &x)?;
        let mut free = self.linear.clone();
        let mut is_determined = true;
        while !free.is_empty() {
            let system = triangle.select(&free, &DVector::repeat(x.len(), 1.0));
            let analysis = Analysis::new(&system, self.problem.accuracy());
            let best = analysis.step();
            let allowed = |k: usize| best[k].clamp(self.bounds.lower[free[k]], self.bounds.upper[free[k]]);
            let beyond = (0..free.len()).find(|&k| allowed(k) != best[k]);
            for k in beyond.map_or(0..free.len(), |k| k..k + 1) {
                x[free[k]] = allowed(k);
                triangle.take_step(free[k], allowed(k));
            }
            let Some(held) = beyond else {
                is_determined = analysis.undetermined.is_empty();
                break;
            };
            free.remove(held);
        }
        let squares = triangle.sum_of_squares();
        squares.is_finite().then_some(Completed { x, squares, is_determined, free })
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
        let Completed { x, free, .. } = self.complete(&self.whole(searched))?;
        let order = [&free[..], &self.searched].concat();
        let triangle = self.problem.linearise(&x)?.select(&order, &DVector::repeat(x.len(), 1.0));
        triangle.without_first(free.len()).finite()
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
