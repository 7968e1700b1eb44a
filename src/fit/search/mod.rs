//! The modern method: a descent from the start, and then a multistart search in step with the suspicion that it has
//! ended in a local minimum.

mod breaks;
mod budget;
mod choice;
mod data_scales;
pub mod minimum;
mod tuning;
mod windows;

use super::data::options::FitOptions;
use super::data::unknowns::Unknowns;
use super::objective::Objective;
use crate::diagnostic::Diagnostic;
use crate::numeric::least_squares::{Problem, Stop};
use crate::numeric::multistart::{Findings, LocalMinimum, ProblemFactory, Role, SearchSpace};
use crate::process::progress;
use crate::report::Search;
use budget::Suspicion;
use minimum::Minimum;
use tuning::TUNING;

#[derive(Clone, Copy)]
pub struct Searcher<'a> {
    /// The objective's unknowns, and the model's.
    pub unknowns: &'a Unknowns,
    pub of_model: &'a Unknowns,
    pub options: FitOptions,
    pub most_iterations: usize,
}

pub struct Searched {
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
    /// Whether the lowest sound minimum was reached from one start only.
    is_lucky: bool,
}

impl ProblemFactory for Objective<'_> {
    fn make(&self) -> Box<dyn Problem + '_> {
        Box::new(self.fresh())
    }
}

fn roles(objective: &Objective) -> Vec<Role> {
    objective.repeated(objective.model.roles(objective.sample))
}

impl Searcher<'_> {
    fn has_guesses(&self) -> bool {
        self.unknowns.guesses.iter().all(Option::is_some)
    }

    /// The user's. Experiments too many to be searched have, where a guess is missing, the fit of them all as one.
    pub fn start(&self, objective: &Objective) -> Vec<f64> {
        let as_one = || {
            Self { unknowns: self.of_model, ..*self }.search(&mut objective.pooled_on(objective.sample), None)
        };
        let pooled = (objective.eliminated().is_some() && !self.has_guesses()).then(as_one).flatten();
        pooled
            .map_or_else(|| self.unknowns.start.clone(), |pooled| objective.repeated(pooled.answer.summary.x))
    }

    /// From an `earlier` answer, or else from the start. Nothing if the model can be evaluated nowhere, or is
    /// undefined at the user's start.
    pub fn search(&self, objective: &mut Objective, earlier: Option<&[f64]>) -> Option<Searched> {
        let settings = self.unknowns.settings(self.most_iterations);
        let is_large = objective.eliminated().is_some();
        let has_start = self.has_guesses()
            || earlier.is_some()
            || is_large
            || roles(objective).iter().all(|role| *role == Role::Linear);
        let start = earlier.map_or_else(|| self.start(objective), <[f64]>::to_vec);
        let local = has_start.then(|| Minimum::reach(objective, &start, &settings)).flatten();
        let suspicion = match &local {
            _ if is_large || has_start && self.options.stays_local => Suspicion::None,
            None if has_start && objective.is_undefined(&start) => Suspicion::None,
            None => Suspicion::Total,
            Some(local)
                if local.summary.stop == Stop::IterationLimit && self.options.most_iterations.is_some() =>
            {
                Suspicion::None
            }
            Some(local) => Suspicion::of(local, objective),
        };
        let descent = objective.work() / objective.sample.rows.len().div_ceil(TUNING.most_rows);
        let nearer = (suspicion > Suspicion::None && has_start)
            .then(|| self.nearer(objective, &start, local.as_ref(), suspicion, descent))
            .flatten();
        let mut others = match nearer.as_ref().map_or(suspicion, |found| Suspicion::of(found, objective)) {
            Suspicion::None => Others::default(),
            suspicion => self.multistart(objective, nearer.as_ref().or(local.as_ref()), suspicion, descent),
        };
        others.starts += usize::from(nearer.is_some());
        let start_leads_to = local.as_ref().map(Minimum::squares);
        let mut all: Vec<Minimum> = local.into_iter().chain(nearer).chain(others.minima).collect();
        let chosen = choice::choose(&all, start_leads_to.is_some(), objective)?;
        let search = (chosen > 0 || start_leads_to.is_none())
            .then_some(Search { starts: others.starts, start_leads_to });
        let answer = all.remove(chosen);
        let rival =
            all.iter().find_map(|other| choice::rival(&answer, other, objective, &self.unknowns.labels));
        let lucky = (others.is_lucky && search.is_some()).then(|| choice::lucky(others.starts));
        let warnings = rival.into_iter().chain(lucky).filter(|_| answer.is_sound).collect();
        Some(Searched { answer, search, warnings })
    }

    /// A minimum below the `local` one, that a growing window or another place for a break leads to. `descent` is the
    /// work that the descent from the start took.
    fn nearer(
        &self,
        objective: &mut Objective,
        start: &[f64],
        local: Option<&Minimum>,
        suspicion: Suspicion,
        descent: usize,
    ) -> Option<Minimum> {
        let settings = self.unknowns.settings(self.most_iterations);
        let is_poor = local.is_none_or(|local| local.squares() > 0.5 * local.diagnostics.variation);
        let grown = (objective.model.is_marched() && (suspicion >= Suspicion::Strong || is_poor))
            .then(|| windows::start(objective, start, &settings))
            .flatten()
            .and_then(|start| Minimum::reach(objective, &start, &settings))
            .filter(|grown| local.is_none_or(|local| grown.squares() < 0.999 * local.squares()));
        let best = grown.as_ref().or(local)?;
        let start = breaks::lower_start(objective, &settings, &best.summary.x, best.squares(), descent);
        start.and_then(|start| Minimum::reach(objective, &start, &settings)).or(grown)
    }

    fn multistart(
        &self,
        objective: &mut Objective,
        known: Option<&Minimum>,
        suspicion: Suspicion,
        descent: usize,
    ) -> Others {
        progress::tell(|| "trying other starts".into());
        let budget = suspicion.budget(descent);
        let renewed = Suspicion::Total.budget(descent);
        let roles = roles(objective);
        // A few starts are worth nothing.
        if descent > budget.work / 4 || roles.iter().all(|role| *role == Role::Linear) {
            return Others::default();
        }
        let sample = objective.sample.thinned(TUNING.most_rows);
        let thinned = objective.on(&sample);
        let with_waves =
            roles.iter().any(|role| matches!(role, Role::Other | Role::Scale { in_wave: true, .. }));
        let space = SearchSpace {
            problem: &thinned,
            settings: &self.unknowns.settings(self.most_iterations),
            roles: &roles,
            guesses: &self.unknowns.guesses,
            data_scales: &data_scales::of(
                objective.sample,
                known.map(|known| &known.calculated[..]),
                with_waves,
            ),
        };
        let findings = space.search(known.map(|known| &known.summary.x[..]), budget, renewed);

        let freedom = sample.observations().saturating_sub(roles.len());
        let promising = promising(&findings, known.is_some_and(|known| known.is_sound), freedom);
        let starts: Vec<Vec<f64>> =
            promising.into_iter().flat_map(|minimum| space.settle(minimum, renewed)).collect();
        let finishing = self.unknowns.settings(self.most_iterations.min(TUNING.finishing_iterations));
        Others {
            minima: starts.iter().filter_map(|start| Minimum::reach(objective, start, &finishing)).collect(),
            starts: findings.starts,
            is_lucky: findings
                .minima
                .iter()
                .find(|minimum| minimum.is_sound)
                .is_some_and(|best| best.descents == 1),
        }
    }
}

/// The minima that may be the answer or its rival: the lowest, and the sound ones that are nearly the best.
fn promising(findings: &Findings, is_known_sound: bool, freedom: usize) -> Vec<&LocalMinimum> {
    let sound = || findings.minima.iter().filter(|minimum| minimum.is_sound);
    let margin = 1.0 + TUNING.rival_variances / freedom.max(1) as f64;
    let ceiling = sound().next().map_or(0.0, |best| best.squares * margin);
    let lowest = findings.minima.first().filter(|minimum| !minimum.is_sound);
    let near = sound().take(3).filter(|minimum| minimum.squares <= ceiling);
    lowest.into_iter().chain(near).filter(|minimum| !(minimum.is_known && is_known_sound)).collect()
}
