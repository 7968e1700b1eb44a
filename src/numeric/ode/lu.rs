//! The LU factors of a shifted Jacobian, which solve for the states and all their sensitivities at once.
//!
//! The right side is stored by rows, so that each elimination is one loop over all its columns, and the zeros of a sparse
//! system cost nothing.

use multiversion::multiversion;
use nalgebra::{Complex, DMatrix};

/// Row `to` loses `factor` times row `from`; or if they are one, it is multiplied by that.
#[derive(Clone, Copy)]
struct Elimination {
    to: usize,
    from: usize,
    factor: Complex<f64>,
}

/// The eliminations that solve the system, in order. They leave each unknown in the row that was its pivot.
#[derive(Default)]
pub struct Factors {
    eliminations: Vec<Elimination>,
    pub pivots: Vec<usize>,
}

impl Factors {
    /// Of `shift` less the Jacobian. Nothing if that is singular.
    pub fn renew(&mut self, shift: Complex<f64>, jacobian: &DMatrix<f64>) -> Option<()> {
        let n = jacobian.nrows();
        let mut rows: Vec<Complex<f64>> =
            (0..n * n).map(|k| Complex::from(-jacobian[(k / n, k % n)])).collect();
        rows.iter_mut().step_by(n + 1).for_each(|diagonal| *diagonal += shift);
        let Self { eliminations, pivots } = self;
        eliminations.clear();
        pivots.clear();
        pivots.extend(0..n);
        for k in 0..n {
            let size = |place: &usize| rows[pivots[*place] * n + k].l1_norm();
            let best =
                (k..n).max_by(|a, b| size(a).total_cmp(&size(b))).filter(|best| size(best).is_normal())?;
            let unit = size(&best);
            pivots.swap(k, best);
            let from = pivots[k];
            let inverse = (rows[from * n + k] / unit).inv() / unit;
            rows[from * n + k] = inverse;
            for &to in &pivots[k + 1..] {
                let factor = rows[to * n + k] * inverse;
                if factor != Complex::ZERO {
                    (k + 1..n)
                        .for_each(|j| rows[to * n + j] = rows[to * n + j] - factor * rows[from * n + j]);
                    eliminations.push(Elimination { to, from, factor });
                }
            }
        }
        for (k, &from) in pivots.iter().enumerate().rev() {
            eliminations.push(Elimination { to: from, from, factor: rows[from * n + k] });
            let above = pivots[..k].iter().map(|&to| Elimination { to, from, factor: rows[to * n + k] });
            eliminations.extend(above.filter(|step| step.factor != Complex::ZERO));
        }
        Some(())
    }

    /// Each row has so many groups of four.
    pub fn solve(&self, real: &mut [[f64; 4]], groups: usize) {
        solve_real(&self.eliminations, real, groups);
    }

    pub fn solve_complex(&self, real: &mut [[f64; 4]], imaginary: &mut [[f64; 4]], groups: usize) {
        solve_complex(&self.eliminations, real, imaginary, groups);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn solve_real(eliminations: &[Elimination], rows: &mut [[f64; 4]], groups: usize) {
    for &Elimination { to, from, factor } in eliminations {
        for group in 0..groups {
            let product = rows[from * groups + group].map(|x| x * factor.re);
            let entry = &mut rows[to * groups + group];
            *entry = if to == from { product } else { std::array::from_fn(|k| entry[k] - product[k]) };
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn solve_complex(
    eliminations: &[Elimination],
    real: &mut [[f64; 4]],
    imaginary: &mut [[f64; 4]],
    groups: usize,
) {
    use std::array::from_fn;
    for &Elimination { to, from, factor } in eliminations {
        for group in 0..groups {
            let [source, target] = [from, to].map(|row| row * groups + group);
            let [re, im] = [real[source], imaginary[source]];
            let product: [[f64; 4]; 2] = [
                from_fn(|k| re[k] * factor.re - im[k] * factor.im),
                from_fn(|k| re[k] * factor.im + im[k] * factor.re),
            ];
            for (entry, product) in [&mut real[target], &mut imaginary[target]].into_iter().zip(product) {
                *entry = if to == from { product } else { from_fn(|k| entry[k] - product[k]) };
            }
        }
    }
}
