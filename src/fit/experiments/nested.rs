//! Many experiments, at a cost that grows as their number: the descent is in the shared unknowns alone, and at each
//! of its points every experiment's own are fitted and eliminated.

use super::joint::scatter;
use super::{Layout, blocks};
use crate::deck::binding::unknowns::Unknowns;
use crate::deck::select::subsample::Part;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::fit::estimation::Estimates;
use crate::fit::exploration::explore;
use crate::fit::misfit::Misfit;
use crate::fit::{
    CovarianceFactor, CovarianceInputs, Ending, Model, Refit, Task, View, conclude, goodness, minimum,
};
use crate::numeric::least_squares::{self, Problem, Settings, Summary};
use crate::numeric::qr::Triangle;
use crate::report::{Case, Fit, Parameter, Status, Weighting};
use nalgebra::DVector;
use rayon::prelude::*;

struct Nested<'a> {
    model: &'a dyn Refit,
    parts: &'a [Part],
    layout: &'a Layout,
    unknowns: &'a Unknowns,
    most_iterations: usize,
    /// Each experiment's unknowns at the best point so far, with the sum of squares and the fits there.
    starts: Vec<Vec<f64>>,
    least: f64,
    best: Vec<Summary>,
}

impl Nested<'_> {
    /// Each experiment's fit with the shared unknowns held at these values.
    fn fits(&self, shared: &[f64]) -> Option<Vec<Summary>> {
        let mut settings = Settings { tolerance: 1e-8, ..self.unknowns.settings(self.most_iterations) };
        for (&j, &value) in self.layout.shared.iter().zip(shared) {
            settings.lower[j] = value;
            settings.upper[j] = value;
        }
        let fit = |(part, start): (&Part, &Vec<f64>)| {
            let start: Vec<f64> =
                (0..start.len()).map(|j| start[j].clamp(settings.lower[j], settings.upper[j])).collect();
            least_squares::solve(&mut *self.model.on(&part.sample), &start, &settings)
        };
        self.parts.par_iter().zip(&self.starts).map(fit).collect()
    }

    /// An experiment's own unknowns that no bound holds.
    fn free_own(&self, x: &[f64]) -> Vec<usize> {
        let held = self.unknowns.held(x);
        self.layout.own.iter().copied().filter(|j| !held.contains(j)).collect()
    }
}

impl Problem for Nested<'_> {
    fn linearise(&mut self, shared: &[f64]) -> Option<Triangle> {
        let fits = self.fits(shared)?;
        let mut whole = Triangle::new(shared.len());
        for Summary { x, triangle, .. } in &fits {
            let own = self.free_own(x);
            let order = [&own[..], &self.layout.shared].concat();
            whole.merge(triangle.select(&order, &DVector::repeat(x.len(), 1.0)).without_first(own.len()));
        }
        if whole.sum_of_squares() < self.least {
            self.least = whole.sum_of_squares();
            self.starts = fits.iter().map(|fit| fit.x.clone()).collect();
            self.best = fits;
        }
        whole.finite()
    }

    fn magnitude(&self) -> f64 {
        self.model.magnitude()
    }

    /// The inner descents' ends are rounded too.
    fn accuracy(&self) -> f64 {
        self.model.accuracy().max(100.0 * f64::EPSILON)
    }
}

/// The user's guesses, and where there are none the estimates from all the readings as one experiment.
fn common_start(model: &mut impl Model, task: Task) -> Result<Vec<f64>> {
    let Unknowns { start, guesses, .. } = task.unknowns;
    if guesses.iter().all(Option::is_some) {
        return Ok(start.clone());
    }
    Ok(explore(model, task).ok_or_else(|| model.explain(start))?.answer.summary.x)
}

/// `all` are the unknowns of every experiment.
pub fn estimate<M: Model>(
    model: &mut M,
    task: Task,
    layout: &Layout,
    all: &Unknowns,
    case: &mut Case,
) -> Result<Estimates> {
    let Task { heading, unknowns, sample, deadline } = task;
    case.intake = sample.intake.clone();
    let start = common_start(model, task)?;
    let parts = sample.parts();
    let most_iterations = heading.most_iterations.unwrap_or(M::MOST_ITERATIONS);
    let starts = vec![start.clone(); parts.len()];
    let mut nested = Nested {
        model: &*model,
        parts: &parts,
        layout,
        unknowns,
        most_iterations,
        starts,
        least: f64::INFINITY,
        best: Vec::new(),
    };
    let shared = unknowns.repeated(&layout.sources()[..layout.shared.len()], &[]);
    let shared_start: Vec<f64> = layout.shared.iter().map(|&j| start[j]).collect();
    let summary = least_squares::solve(&mut nested, &shared_start, &shared.settings(most_iterations));
    let best = std::mem::take(&mut nested.best);
    let late = || deadline.has_passed().then_some(best);
    let ended = summary.and_then(|summary| Some((nested.fits(&summary.x).or_else(late)?, summary)));
    let Some((fits, summary)) = ended else { return deadline.check().and(Err(model.explain(&start))) };

    let own_count = all.start.len() - layout.shared.len();
    let design = CovarianceInputs {
        weighting: sample.weighting,
        accuracy: nested.accuracy(),
        held: shared.held(&summary.x),
        ..CovarianceInputs::new(shared.labels(), sample.observations() - own_count, model.magnitude())
    };
    conclude(case, Ending::from(summary).by(deadline), &design);
    judge(&fits, &parts, case);
    let spreads = spreads(&nested, &fits, case, M::IS_CURVED);
    let mut calculated = vec![vec![f64::NAN; sample.rows.len()]; sample.observed.len()];
    for (part, fit) in parts.iter().zip(&fits) {
        scatter(model.on(&part.sample).values(&fit.x)?, part, &mut calculated);
    }
    if let Some(fit) = &mut case.fit {
        fit.observations = sample.observations();
        add_parameters(fit, &fits, &spreads, layout, all);
        let misfit = Misfit::new(sample, &calculated, layout.shared.len(), fit.sum_of_squares);
        case.warnings.extend(misfit.warning());
    }
    goodness::assess(case, sample, sample, &calculated);
    let views = parts.into_iter().zip(fits).zip(spreads.exact);
    let views = views.map(|((part, fit), spread)| View { x: fit.x, spread, part: Some(part) }).collect();
    Ok(Estimates { views, calculated })
}

/// Fails the case if some experiment's own unknowns are not found.
fn judge(fits: &[Summary], parts: &[Part], case: &mut Case) {
    type Test = fn(&Summary) -> bool;
    let faults: [(Status, &str, Test); 2] = [
        (Status::Singular, "the data do not determine the unknowns", |fit| !fit.full_rank),
        (Status::NotConverged, "the fit did not converge in the unknowns", |fit| !fit.converged()),
    ];
    for (status, what, is_faulty) in faults {
        let Some(first) = fits.iter().position(is_faulty) else { continue };
        let faulty = count(fits.iter().filter(|fit| is_faulty(fit)).count(), "experiment");
        let cause =
            format!("{what} of {faulty}, the first being {}", parts[first].sample.experiments[0].label);
        case.fail(status, Diagnostic::error(cause, "check its readings, or start from other values"));
    }
}

/// For each experiment.
struct Spreads {
    exact: Vec<CovarianceFactor>,
    /// Nothing if the model gives no curvature, so that those are the linearised ones.
    linearised: Option<Vec<CovarianceFactor>>,
}

fn spreads(nested: &Nested, fits: &[Summary], case: &Case, is_curved: bool) -> Spreads {
    let scatter = case.fit.as_ref().filter(|fit| fit.weighting != Weighting::Absolute).map(Fit::variance);
    let block = |(part, fit): (&Part, &Summary)| {
        let held = nested.unknowns.held(&fit.x);
        blocks::Block {
            factor: fit.triangle.factor(),
            curvature: minimum::curvature(&mut *nested.model.on(&part.sample), &fit.x, &held),
            shared: nested.layout.shared.iter().copied().filter(|j| !held.contains(j)).collect(),
            own: nested.free_own(&fit.x),
        }
    };
    let mut all: Vec<blocks::Block> = nested.parts.iter().zip(fits).map(block).collect();
    let sigma = scatter.unwrap_or(1.0).sqrt();
    let exact = blocks::spreads(&all, sigma);
    all.iter_mut().for_each(|block| block.curvature = None);
    Spreads { exact, linearised: is_curved.then(|| blocks::spreads(&all, sigma)) }
}

/// Gives the fit every unknown, and the covariance of the shared ones.
fn add_parameters(fit: &mut Fit, fits: &[Summary], spreads: &Spreads, layout: &Layout, all: &Unknowns) {
    let parameter = |(name, (j, experiment)): (String, (usize, Option<usize>))| {
        let experiment = experiment.unwrap_or(0);
        let error =
            |all: &Vec<CovarianceFactor>| Some(all[experiment].0.row(j).norm()).filter(|&error| error != 0.0);
        let linearised = spreads.linearised.as_ref().map(|all| error(all).unwrap_or(f64::NAN));
        Parameter::new(name, fits[experiment].x[j], error(&spreads.exact).unwrap_or(f64::NAN), linearised)
    };
    fit.parameters = all.labels().into_iter().zip(layout.sources()).map(parameter).collect();
    fit.covariance = CovarianceFactor(spreads.exact[0].0.select_rows(&layout.shared)).covariance();
    fit.give_usual_intervals();
}
