//! The modern method: a descent from the start, a search in step with the doubt, and the choice among the
//! minima that were found.

use super::doubt::Doubt;
use super::minimum::Minimum;
use super::{Model, Task, breaks, data_scales, windows};
use crate::deck::select::sample::Sample;
use crate::diagnostic::{Diagnostic, brief, list};
use crate::numeric::least_squares::{Problem, Settings, Stop};
use crate::numeric::multistart::{Findings, LocalMinimum, ProblemFactory, Role, SearchSpace, are_level};
use crate::process::progress;
use crate::report::Search;
use nalgebra::DVector;

/// The rows of a long record on which the search is made.
const MOST_ROWS: usize = 1500;
/// A minimum fits about as well as another if its sum of squares is within so many variances.
const ABOUT_AS_WELL: f64 = 4.0;
/// The iterations that may finish a descent of the search.
const FINISHING_ITERATIONS: usize = 200;

pub struct Explored {
    pub answer: Minimum,
    /// Nothing if the answer is where the start leads.
    pub search: Option<Search>,
    pub warnings: Vec<Diagnostic>,
}

/// The ends of other descents, and how many starts were tried.
#[derive(Default)]
struct Others {
    minima: Vec<Minimum>,
    starts: usize,
    /// Whether the lowest sound dip was reached from one start only.
    is_lucky: bool,
}

struct Thinned<'a, M> {
    model: &'a M,
    sample: &'a Sample,
}

impl<M: Model> ProblemFactory for Thinned<'_, M> {
    fn fresh(&self) -> Box<dyn Problem + '_> {
        self.model.on(self.sample)
    }
}

/// Nothing if the model can be evaluated nowhere, or is undefined at the user's start.
pub fn explore<M: Model>(model: &mut M, task: Task) -> Option<Explored> {
    let Task { heading, unknowns, sample, .. } = task;
    let settings = unknowns.settings(heading.most_iterations.unwrap_or(M::MOST_ITERATIONS));
    let is_linear = |model: &M| model.roles().iter().all(|role| *role == Role::Linear);
    let has_start = unknowns.guesses.iter().all(Option::is_some) || is_linear(model);
    let own =
        has_start.then(|| Minimum::reach(model, &unknowns.start, &settings, sample, unknowns)).flatten();
    let doubt = match &own {
        _ if has_start && !heading.searches => Doubt::None,
        None if has_start && model.is_undefined(&unknowns.start) => Doubt::None,
        None => Doubt::Total,
        Some(own) if own.summary.stop == Stop::IterationLimit && heading.most_iterations.is_some() => {
            Doubt::None
        }
        Some(own) => Doubt::of(own, sample.weighting, task.freedom(), model.is_rough()),
    };
    let descent = model.work() / sample.rows.len().div_ceil(MOST_ROWS);
    let nearer = ((doubt > Doubt::None || own.is_none()) && has_start && heading.searches)
        .then(|| nearer(model, task, &settings, own.as_ref(), doubt, descent))
        .flatten();
    let doubt = nearer
        .as_ref()
        .map_or(doubt, |found| Doubt::of(found, sample.weighting, task.freedom(), model.is_rough()));
    let mut others = match doubt {
        Doubt::None => Others::default(),
        _ => look(model, task, &settings, nearer.as_ref().or(own.as_ref()), doubt, descent),
    };
    others.starts += usize::from(nearer.is_some());
    others.minima.splice(..0, nearer);
    choose(own, others, model, task)
}

/// A minimum below the start's `own`, that a growing window or another place for a break leads to.
fn nearer(
    model: &mut impl Model,
    task: Task,
    settings: &Settings,
    own: Option<&Minimum>,
    doubt: Doubt,
    descent: usize,
) -> Option<Minimum> {
    let Task { unknowns, sample, .. } = task;
    let is_poor = own.is_none_or(|own| own.squares() > 0.5 * own.misfit.variation);
    let march = model.march().filter(|_| doubt >= Doubt::Strong || is_poor);
    let grown = march
        .and_then(|march| windows::start(model, task, march))
        .and_then(|start| Minimum::reach(model, &start, settings, sample, unknowns))
        .filter(|grown| own.is_none_or(|own| grown.squares() < 0.999 * own.squares()));
    let best = grown.as_ref().or(own)?;
    let start = breaks::lower_start(model, task, &best.summary.x, best.squares(), descent);
    start.and_then(|start| Minimum::reach(model, &start, settings, sample, unknowns)).or(grown)
}

/// `descent` is the work that the descent from the start took.
fn look(
    model: &mut impl Model,
    task: Task,
    settings: &Settings,
    own: Option<&Minimum>,
    doubt: Doubt,
    descent: usize,
) -> Others {
    progress::tell(|| "trying other starts".into());
    let Task { unknowns, sample, .. } = task;
    let budget = doubt.budget(descent);
    let renewed = Doubt::Total.budget(descent);
    let roles = model.roles();
    // A few starts are worth nothing.
    if descent > budget.work / 4 || roles.iter().all(|role| *role == Role::Linear) {
        return Others::default();
    }
    let thinned = sample.thinned(MOST_ROWS);
    let with_waves = roles.iter().any(|role| matches!(role, Role::Other | Role::Scale { in_wave: true, .. }));
    let data_scales = data_scales::of(sample, own.map(|own| &own.calculated[..]), with_waves);
    let problem = Thinned { model: &*model, sample: &thinned };
    let space = SearchSpace {
        problem: &problem,
        settings,
        roles: &roles,
        guesses: &unknowns.guesses,
        data_scales: &data_scales,
    };
    let findings = space.search(own.map(|own| &own.summary.x[..]), budget, renewed);

    let freedom = thinned.observations().saturating_sub(roles.len());
    let promising = promising(&findings, own.is_some_and(|own| own.is_sound), freedom);
    let starts: Vec<Vec<f64>> =
        promising.into_iter().flat_map(|minimum| space.settle(minimum, renewed)).collect();
    let finishing = unknowns.settings(settings.most_iterations.min(FINISHING_ITERATIONS));
    let finish = |start: &Vec<f64>| Minimum::reach(model, start, &finishing, sample, unknowns);
    Others {
        minima: starts.iter().filter_map(finish).collect(),
        starts: findings.starts,
        is_lucky: findings
            .minima
            .iter()
            .find(|minimum| minimum.is_sound)
            .is_some_and(|minimum| minimum.descents == 1),
    }
}

/// The dips that may be the answer or its rival: the lowest, and the sound ones that are nearly the best.
fn promising(findings: &Findings, is_known_sound: bool, freedom: usize) -> Vec<&LocalMinimum> {
    let sound = || findings.minima.iter().filter(|minimum| minimum.is_sound);
    let margin = 1.0 + ABOUT_AS_WELL / freedom.max(1) as f64;
    let ceiling = sound().next().map_or(0.0, |best| best.squares * margin);
    let lowest = findings.minima.first().filter(|minimum| !minimum.is_sound);
    let near = sound().take(3).filter(|minimum| minimum.squares <= ceiling);
    lowest.into_iter().chain(near).filter(|minimum| !(minimum.is_known && is_known_sound)).collect()
}

fn choose(own: Option<Minimum>, others: Others, model: &impl Model, task: Task) -> Option<Explored> {
    let start_leads_to = own.as_ref().map(Minimum::squares);
    let mut all: Vec<Minimum> = own.into_iter().chain(others.minima).collect();
    let is_lower =
        |a: &Minimum, b: &Minimum| a.squares() < b.squares() && !are_level(a.squares(), b.squares(), model);
    // Of equal sums the first stands, which is the user's own.
    let least = |is_wanted: fn(&Minimum) -> bool| {
        let wanted = (0..all.len()).filter(|&k| is_wanted(&all[k]));
        wanted.reduce(|least, k| if is_lower(&all[k], &all[least]) { k } else { least })
    };
    let lowest = least(|_| true)?;
    let is_own = |k: usize| k == 0 && start_leads_to.is_some();
    let stands = |&sound: &usize| match &all[lowest] {
        // Data that cannot tell the unknowns apart at the start's own minimum do not at an equal one.
        own if is_own(lowest) && sound != lowest => own.summary.full_rank && !is_lower(own, &all[sound]),
        lowest => is_own(sound) || all[sound].squares() <= 1.5 * lowest.squares(),
    };
    let chosen = least(|minimum| minimum.is_sound).filter(stands).unwrap_or(lowest);
    let search = (!is_own(chosen)).then_some(Search { starts: others.starts, start_leads_to });
    let answer = all.remove(chosen);
    let mut warnings = Vec::new();
    if answer.is_sound {
        warnings.extend(all.iter().find_map(|other| rival(&answer, other, model, task)));
        warnings.extend((others.is_lucky && search.is_some()).then(|| lucky(others.starts)));
        warnings.extend(answer.misfit.warning());
    }
    Some(Explored { answer, search, warnings })
}

fn lucky(starts: usize) -> Diagnostic {
    let cause = format!("only one of {starts} starts led to this minimum, so a lower one may remain");
    Diagnostic::warning(cause, "look at the plot, and start from your own best guesses")
}

/// The warning of an `other` end that fits about as well or better, and lies outside the answer's errors.
fn rival(answer: &Minimum, other: &Minimum, model: &impl Model, task: Task) -> Option<Diagnostic> {
    let variance = answer.squares() / task.freedom().max(1) as f64;
    let excess = (other.squares() - answer.squares()) / variance;
    let apart = DVector::from_column_slice(&other.summary.x) - DVector::from_column_slice(&answer.summary.x);
    let is_distinct =
        (answer.summary.triangle.factor() * apart).norm_squared() > 4.0 * ABOUT_AS_WELL * variance;
    if !is_distinct || are_level(other.squares(), answer.squares(), model) {
        return None;
    }
    let named = task.unknowns.labels().into_iter().zip(&other.summary.x);
    let values: Vec<String> =
        named.take(12).map(|(name, &value)| format!("{name} = {}", brief(value))).collect();
    let values = list(&values)?;
    let squares = brief(other.squares());
    let cause = match other.is_sound {
        true if excess < ABOUT_AS_WELL => {
            format!("a rival minimum fits about as well, with a sum of squares of {squares} at {values}")
        }
        false if excess < -1.0 => {
            format!("the sum of squares falls to {squares} towards {values}, where the fit does not settle")
        }
        _ => return None,
    };
    Some(Diagnostic::warning(cause, "bound the unknowns to what makes sense, or add readings"))
}
