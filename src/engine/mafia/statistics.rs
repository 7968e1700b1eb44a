//! The three covariances of section 1.3, each held as a factor: of the prior, the measurements and the noise.

use super::atad::Atad;
use super::sizes::Sizes;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Log, Result, brief};
use crate::numeric::guarded;
use nalgebra::DMatrix;

/// A correlation matrix from its upper triangle by rows.
fn correlations(atad: &Atad, name: &str, n: usize, size: &str) -> Result<DMatrix<f64>> {
    let mut upper = atad
        .array(
            name,
            n * n.saturating_sub(1) / 2,
            &format!("it is a triangle without the diagonal and {size}"),
        )?
        .into_iter();
    let mut matrix = DMatrix::identity(n, n);
    for (i, j) in (0..n).flat_map(|i| (i + 1..n).map(move |j| (i, j))) {
        matrix[(i, j)] = upper.next().unwrap_or(0.0);
        matrix[(j, i)] = matrix[(i, j)];
    }
    match (1..=n).find(|&order| factor(matrix.view((0, 0), (order, order)).into()).is_none()) {
        Some(row) => Err(atad.values.error(
            name,
            format!("the correlation matrix {name} is not positive definite: it fails at row {row}"),
            "check that row's correlations with those before it",
        )),
        None => Ok(matrix),
    }
}

/// L, such that the matrix is L L'.
fn factor(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    guarded::cholesky(&matrix).filter(|l| l.diagonal().iter().all(|&pivot| pivot > 1e-7))
}

/// The matrix that makes these of the correlated quantities independent.
fn whitener(correlations: &DMatrix<f64>, kept: &[usize]) -> DMatrix<f64> {
    let identity = DMatrix::identity(kept.len(), kept.len());
    factor(correlations.select_rows(kept).select_columns(kept))
        .and_then(|l| l.solve_lower_triangular(&identity))
        .unwrap_or(identity)
}

/// The square root of equation 1.3-14, with a row for each state of which something is known.
pub fn prior_rows(atad: &Atad, states: usize, size: &str, log: &mut Log) -> Result<DMatrix<f64>> {
    let sigmas = atad.not_negative("GJ", states, size)?;
    let all = correlations(atad, "CJ", states, size)?;
    if let Some(state) = (0..states).find(|&i| sigmas[i] == 0.0 && all.row(i).abs().sum() > 1.0) {
        atad.warn(
            "CJ",
            format!(
                "X({0}) is correlated in CJ, though GJ({0}) = 0 says that nothing is known of it",
                state + 1
            ),
            "as in equation 1.3-14, this tightens the other priors; give it no correlations",
            log,
        );
    }
    let inverse = |j: usize| if sigmas[j] > 0.0 { 1.0 / sigmas[j] } else { 0.0 };
    let rows = whitener(&all, &(0..states).collect::<Vec<_>>());
    Ok(DMatrix::from_fn(states, states, |i, j| rows[(i, j)] * inverse(j)))
}

/// Correlated measurement errors.
pub struct Correlated {
    matrix: DMatrix<f64>,
    /// CW1.
    whole: DMatrix<f64>,
}

impl Correlated {
    /// `is_flagged` is LF(12).
    pub fn read(atad: &Atad, n: usize, is_flagged: bool, size: &str, log: &mut Log) -> Result<Option<Self>> {
        let given = |name: &str| atad.values.get(name).map(|variable| variable.place.card);
        if given("CW").is_some() && (given("CW") > given("CW1") || !is_flagged) {
            let matrix = correlations(atad, "CW", n, size)?;
            return Ok(Some(Self { whole: whitener(&matrix, &(0..n).collect::<Vec<_>>()), matrix }));
        }
        if !is_flagged {
            given("CW1").into_iter().for_each(|_| {
                atad.warn("CW1", "CW1 has no effect, because LF(12) = 0", "set LF(12) = 1 to use it", log)
            });
            return Ok(None);
        }
        let whole = DMatrix::from_vec(n, n, atad.array("CW1", n * n, size)?);
        let Some(matrix) = guarded::inverse(&whole.tr_mul(&whole))
            .filter(|matrix| factor(matrix.clone()).is_some() && matrix.amax() < 1e12)
        else {
            return Err(atad.values.error("CW1", "LF(12) calls for CW1, which is missing or singular, so the correlation matrix is not positive definite", "give all of CW1 by columns, or the correlations as CW"));
        };
        if let Some(k) = (0..n).find(|&k| (matrix[(k, k)] - 1.0).abs() > 0.01) {
            atad.warn(
                "CW1",
                format!(
                    "CW1 implies a correlation of {} between measurement {} and itself",
                    brief(matrix[(k, k)]),
                    k + 1
                ),
                "check that it is given by columns, or give the correlations as CW",
                log,
            );
        }
        Ok(Some(Self { matrix, whole }))
    }

    /// CW1 for just these measurements.
    pub fn whitener(&self, kept: &[usize]) -> std::borrow::Cow<'_, DMatrix<f64>> {
        if kept.len() == self.whole.nrows() {
            std::borrow::Cow::Borrowed(&self.whole)
        } else {
            std::borrow::Cow::Owned(whitener(&self.matrix, kept))
        }
    }
}

/// The noise in the state.
#[derive(Default)]
pub struct Noise {
    /// PSI, from 0.
    pub states: Vec<usize>,
    /// For each, (time, sigma) at two times or more.
    tables: Vec<Vec<(f64, f64)>>,
    /// The factor of CR.
    factor: DMatrix<f64>,
}

impl Noise {
    /// Empty under error model 0. `is_correlated` is LF(11).
    pub fn read(
        atad: &Atad,
        sizes: Sizes,
        error_model: usize,
        is_correlated: bool,
        burn: f64,
        log: &mut Log,
    ) -> Result<Self> {
        let n = sizes.noisy;
        let size = format!("N = {}", sizes.noisy);
        let values = atad.values;
        if error_model == 0 {
            if n > 0 && values.get("ERRMOD").is_none() {
                atad.warn(
                    "",
                    format!("{size}, but without ERRMOD the noise is not used"),
                    "give ERRMOD=1 or 2; or 0 if that is meant",
                    log,
                );
            }
            return Ok(Self::default());
        }
        if n == 0 {
            return Err(values.error(
                "ERRMOD",
                format!("error model {error_model} needs noise in the state, but N = 0"),
                "give N in $SIZE, with PSI and RAB",
            ));
        }
        let states = noisy_states(atad, sizes)?;
        if !is_correlated && values.get("CR").is_some() {
            atad.warn("CR", "CR has no effect, because LF(11) = 0", "set LF(11) = 1 to use it", log);
        }
        let matrix =
            if is_correlated { correlations(atad, "CR", n, &size)? } else { DMatrix::identity(n, n) };
        let noise = Self {
            states,
            tables: tables(atad, n, burn, log)?,
            factor: factor(matrix.clone()).unwrap_or(matrix),
        };
        noise.check_sigmas(values, burn)?;
        Ok(noise)
    }

    fn check_sigmas(&self, values: &Values, burn: f64) -> Result<()> {
        for (k, table) in self.tables.iter().enumerate() {
            if let Some(time) = table
                .iter()
                .map(|point| point.0.clamp(0.0, burn))
                .find(|&time| self.sigma(k, time) < -1e-12 * table[0].1.abs())
            {
                return Err(values.error(
                    "RAB",
                    format!("RAB makes the sigma of noise {} negative at TIME = {}", k + 1, brief(time)),
                    "keep it at zero or above up to BURN",
                ));
            }
        }
        Ok(())
    }

    /// Equation 1.4-41. Beyond a table's ends, its end values hold.
    pub fn sigma(&self, k: usize, time: f64) -> f64 {
        let table = &self.tables[k];
        match table.partition_point(|point| point.0 < time) {
            0 => table[0].1,
            i if i == table.len() => table[i - 1].1,
            i => {
                table[i - 1].1
                    + (table[i].1 - table[i - 1].1) * (time - table[i - 1].0) / (table[i].0 - table[i - 1].0)
            }
        }
    }

    /// G, such that R = G G' (equation 1.4-39).
    pub fn root(&self, time: f64) -> DMatrix<f64> {
        DMatrix::from_fn(self.states.len(), self.states.len(), |i, j| {
            self.sigma(i, time) * self.factor[(i, j)]
        })
    }
}

/// PSI, from 0.
fn noisy_states(atad: &Atad, sizes: Sizes) -> Result<Vec<usize>> {
    let n = sizes.noisy;
    let places = atad.array("PSI", n, &format!("N = {n}"))?;
    let is_state = |place: f64| place.fract() == 0.0 && (1.0..=sizes.states as f64).contains(&place);
    if let Some(k) = (0..n).find(|&k| !is_state(places[k]) || places[..k].contains(&places[k])) {
        let remedy = format!("name {n} different states, from 1 to MD1 = {}", sizes.states);
        return Err(atad.values.error("PSI", format!("PSI({}) is {}", k + 1, places[k]), remedy));
    }
    Ok(places.iter().map(|&place| place as usize - 1).collect())
}

/// RAB: for each noisy state, 0 then A0 and B0; or a count and that many pairs of sigma and time.
fn tables(atad: &Atad, n: usize, burn: f64, log: &mut Log) -> Result<Vec<Vec<(f64, f64)>>> {
    let given = atad.values.get("RAB").map_or(0, |variable| variable.elements.len());
    let fault = |k: usize, cause: &str| {
        atad.values.error(
            "RAB",
            format!("RAB's entry for noise {} {cause}", k + 1),
            "give 0, A0, B0; or a count and that many pairs of sigma and time",
        )
    };
    let all = atad.array("RAB", given, "")?;
    let mut rest = &all[..];
    let mut tables = Vec::new();
    for k in 0..n {
        let (table, length) = match *rest {
            [0.0, a0, b0, ..] => (vec![(0.0, a0), (burn, a0 + b0 * burn)], 3),
            [0.0, a0] => (vec![(0.0, a0)], 2),
            [pairs, ..] if pairs >= 1.0 && pairs.fract() == 0.0 && 2.0 * pairs < rest.len() as f64 => (
                rest[1..=2 * pairs as usize].chunks(2).map(|pair| (pair[1], pair[0])).collect(),
                2 * pairs as usize + 1,
            ),
            _ => return Err(fault(k, "is missing or incomplete")),
        };
        if !table.is_sorted_by(|a, b| a.0 <= b.0) {
            return Err(fault(k, "has a time that steps back"));
        }
        if table.len() > 1 && (table[0].0 > 0.0 || table[table.len() - 1].0 < burn) {
            atad.warn(
                "RAB",
                format!(
                    "RAB's table for noise {} does not span 0 to BURN, so its end values hold beyond it",
                    k + 1
                ),
                "extend it",
                log,
            );
        }
        tables.push(table);
        rest = &rest[length..];
    }
    Ok(tables)
}
