//! One integration, from stop to stop.

use super::delays::{Lag, Lags};
use super::dynamics::{Delayed, Dynamics};
use super::equations::Evaluator;
use super::event_handling::{Discrete, EventHandler};
use super::event_location::EventLocator;
use super::forcing::{Dose, Excitation};
use super::rates::Rates;
use crate::diagnostic::{Diagnostic, brief};
use crate::numeric::ode::history::NODES;
use crate::numeric::ode::{Failure, Reach, Shape, StepCounts, Stepper, System, Trouble};
use crate::process::deadline::Deadline;
use std::borrow::Cow;
use std::cell::RefCell;

/// Where to integrate.
#[derive(Clone, Copy)]
pub struct Route<'a> {
    pub origin: f64,
    /// The states there, and their sensitivities.
    pub start: &'a [f64],
    /// They lead away from the origin.
    pub times: &'a [f64],
    /// The length of the record, by which the features of a forcing are judged.
    pub record: f64,
    pub most_steps: usize,
    /// The error allowed, over the usual one.
    pub looseness: f64,
    /// The values of the forced words after the drive's, if there are any. The visitor may change them.
    pub sampled: Option<&'a RefCell<Vec<f64>>>,
}

/// Takes the index of a time, and the solution there with the delayed values as further states.
/// Gives nothing if it is undefined there.
pub type Visitor<'a> = dyn FnMut(usize, &[f64]) -> Option<()> + 'a;

/// A model's equations at one set of parameters, for one experiment.
pub struct Integration<'a> {
    dynamics: &'a Dynamics,
    parameters: &'a [f64],
    deadline: Deadline,
    rates: Rates<'a>,
    discrete: Discrete<'a>,
    /// Why the last pass could not start.
    refusal: Option<Diagnostic>,
    work: usize,
}

/// The places ahead at which a step must end, in the order in which they come.
struct Breakpoints<'a> {
    direction: f64,
    end: f64,
    /// Where the equations only bend; rising.
    bends: Cow<'a, [f64]>,
    doses: &'a [Dose],
}

impl<'a> Breakpoints<'a> {
    fn first(&self, a: f64, b: f64) -> f64 {
        if (b - a) * self.direction < 0.0 { b } else { a }
    }

    fn next_bend(&self, t: f64) -> f64 {
        let bend = match self.direction > 0.0 {
            true => self.bends.get(self.bends.partition_point(|&bend| bend <= t)),
            false => self.bends[..self.bends.partition_point(|&bend| bend < t)].last(),
        };
        bend.map_or(self.end, |&bend| self.first(bend, self.end))
    }

    fn take_doses(&mut self, t: f64) -> &'a [Dose] {
        let count = self.doses.partition_point(|dose| dose.time <= t);
        self.doses.split_off(..count).unwrap_or(&[])
    }
}

/// Where a stretch of smooth equations ends, and whether they then jump.
#[derive(Clone, Copy)]
struct Breakpoint {
    time: f64,
    is_instant: bool,
}

impl<'a> Integration<'a> {
    /// `columns` is the number of unknowns, by which there are sensitivities.
    pub fn new(
        dynamics: &'a Dynamics,
        excitation: &'a Excitation,
        parameters: &'a [f64],
        columns: usize,
        deadline: Deadline,
    ) -> Self {
        let shape = Shape { states: dynamics.states, columns };
        let whens =
            dynamics.whens.as_ref().map(|whens| (whens, whens.values.evaluator(parameters, deadline)));
        Self {
            dynamics,
            parameters,
            deadline,
            rates: Rates::new(dynamics, excitation, shape, parameters, deadline),
            discrete: Discrete {
                levels: None,
                whens,
                truths: Vec::new(),
                zeno_watches: Vec::new(),
                last_turn: None,
                flurry: 0,
                turns: 0,
            },
            refusal: None,
            work: 0,
        }
    }

    /// The plain equations, for a method that locates no switch.
    pub fn system(&mut self, sampled: &[f64]) -> &mut dyn System {
        sampled.clone_into(&mut self.rates.sampled);
        &mut self.rates
    }

    /// Roughly, the nanoseconds that it has taken since this was last asked, but for the sensitivities' share.
    pub fn take_work(&mut self) -> usize {
        let arguments = self.discrete.levels.as_mut().map(|levels| &mut levels.arguments);
        let evaluators = [&mut self.rates.plain].into_iter().chain(&mut self.rates.held).chain(arguments);
        std::mem::take(&mut self.work) + evaluators.map(Evaluator::take_work).sum::<usize>()
    }

    fn lags(
        &mut self,
        [origin, end]: [f64; 2],
        start: &[f64],
    ) -> Result<Option<Lags<'a>>, Option<Diagnostic>> {
        let Some(delays) = &self.dynamics.delays else { return Ok(None) };
        let mut evaluator = delays.lags.evaluator(self.parameters, self.deadline);
        let count = delays.sources.len();
        let columns = self.rates.shape.columns;
        let mut lags = vec![0.0; count * (1 + columns)];
        let Some(evaluated) = evaluator.evaluate(origin, [].into_iter(), &[]) else {
            return Err(evaluator.explain());
        };
        Shape { states: 0, columns }.chain(&delays.lags.pattern, evaluated, &[], &mut lags);
        if let Some(k) = (0..count).find(|&k| lags[k] < 0.0 && matches!(delays.sources[k], Delayed::State(_)))
        {
            let cause = format!("this lag is {}, and a state's later value is not known", brief(lags[k]));
            return Err(Some(delays.places[k].error(cause, "start it above zero, and bound it in $LOWER")));
        }
        let gradients = lags[count..].chunks(columns);
        let all = (0..count).zip(gradients).map(|(k, gradient)| Lag {
            source: delays.sources[k],
            length: lags[k],
            gradient: gradient.to_vec(),
        });
        Ok(Some(Lags::new(all.collect(), self.rates.excitation, self.rates.shape, [origin, end], start)))
    }

    fn stops(&mut self, route: Route, end: f64) -> Breakpoints<'a> {
        let Dynamics { roles, pulse_scan, switching, .. } = self.dynamics;
        let excitation = self.rates.excitation;
        let direction = (end - route.origin).signum();
        let mut bends = Cow::Borrowed(&excitation.corners[..]);
        if let Some(pulse_scan) = pulse_scan {
            let mut others: Vec<f64> = excitation
                .with(route.origin, &self.rates.sampled)
                .chain(route.start[..self.dynamics.states].iter().copied())
                .collect();
            others.resize(roles.varying() - 1, 1.0);
            others.extend(roles.fixed(self.parameters));
            others.extend(switching.iter().flat_map(|switching| switching.switches.iter().map(|_| f64::NAN)));
            let edge = route.origin + direction * route.record;
            let beyond = ((end - edge) * direction > 1e-4 * route.record).then_some([edge, end]);
            for interval in [[route.origin, edge]].into_iter().chain(beyond) {
                let stops = pulse_scan.stops(interval.map(|time| time + excitation.epoch), &others);
                bends.to_mut().extend(stops.iter().map(|time| time - excitation.epoch));
                self.work += pulse_scan.work();
            }
            bends.to_mut().sort_by(f64::total_cmp);
        }
        let doses = &excitation.doses[excitation.doses.partition_point(|dose| dose.time < route.origin)..];
        Breakpoints { direction, end, bends, doses }
    }

    /// Makes ready for a pass.
    fn reset(&mut self, route: Route, end: f64) -> Result<(), Failure> {
        let dynamics = self.dynamics;
        self.rates.sampled = route.sampled.map_or(Vec::new(), |values| values.borrow().clone());
        let lags = match dynamics.delays.is_some() || dynamics.whens.is_some() {
            true if end < route.origin => Err(Some(Diagnostic::error(
                "equations with WHEN or DELAY cannot be followed backwards from their start",
                "",
            ))),
            _ => self.lags([route.origin, end], route.start),
        };
        self.refusal = lags.as_ref().err().cloned().flatten();
        self.rates.lags = lags.map_err(|_| Failure::undefined(route.origin))?;
        let Some(switching) = &dynamics.switching else { return Ok(()) };
        let [held, arguments] = [&switching.rates, &switching.arguments]
            .map(|equations| equations.evaluator(self.parameters, self.deadline));
        let mut levels =
            EventLocator::new(switching, arguments, dynamics.roles.time.is_some(), end - route.origin);
        self.rates.held = Some(held);
        levels.hold(&mut self.rates);
        self.discrete.levels = Some(levels);
        self.discrete.truths = vec![false; dynamics.whens.as_ref().map_or(0, |whens| whens.targets.len())];
        self.discrete.zeno_watches = vec![Default::default(); self.discrete.truths.len()];
        self.discrete.last_turn = None;
        Ok(())
    }

    fn instant<'b>(
        &'b mut self,
        stepper: &'b mut Stepper,
        span: f64,
    ) -> Result<EventHandler<'a, 'b>, Failure> {
        self.work += 3000;
        let has_time = self.dynamics.roles.time.is_some();
        EventHandler::new(&mut self.discrete, &mut self.rates, has_time, span, stepper.t, &mut stepper.z)
    }

    /// `sampling` is the next time at which the sampled inputs may change.
    fn next_stop(&mut self, stepper: &Stepper, stops: &Breakpoints, sampling: Option<f64>) -> Breakpoint {
        let bend = stops.next_bend(stepper.t);
        let dose = stops.doses.first().map(|dose| dose.time);
        let known = dose
            .into_iter()
            .chain(sampling)
            .chain(self.rates.lags.as_ref().map(Lags::next_discontinuity))
            .reduce(f64::min);
        let known = known.filter(|&time| time <= bend);
        let timed = (self.discrete.levels.as_mut())
            .and_then(|levels| levels.next_timed(&mut self.rates, stepper, known.unwrap_or(bend)));
        timed.or(known).map_or(Breakpoint { time: bend, is_instant: false }, |time| Breakpoint {
            time,
            is_instant: true,
        })
    }

    /// Adds the last step, as far as `to`, to the history of the delayed states.
    fn remember(&mut self, stepper: &mut Stepper, to: f64) -> Result<(), Failure> {
        if !self.rates.lags.as_ref().is_some_and(Lags::keeps_history) {
            return Ok(());
        }
        let from = stepper.from;
        let mut z = stepper.z.clone();
        let mut values = Vec::new();
        for node in NODES {
            let time = if node == 1.0 { to } else { from + node * (to - from) };
            stepper.at(&mut self.rates, time, &mut z)?;
            let rates = self.rates.at(time, &z).ok_or(Failure::undefined(time))?;
            self.rates.lags.iter().for_each(|lags| lags.note(&z, &rates, &mut values));
        }
        self.rates.lags.iter_mut().for_each(|lags| lags.record(from, to, &values));
        Ok(())
    }

    /// Takes a step towards `stop`, and gives how far it holds.
    fn step(
        &mut self,
        stepper: &mut Stepper,
        stop: Breakpoint,
        next: f64,
        span: f64,
    ) -> Result<Breakpoint, Failure> {
        let dynamics = self.dynamics;
        // Short steps are all that can be done for a pulse that a hidden switch makes.
        let longest = span.abs() * if dynamics.has_hidden_switch { 0.002 } else { 1.0 };
        let lagged = self.rates.lags.as_ref().map_or(longest, |lags| lags.longest_step(stepper.h, span));
        let is_wary = dynamics.has_switches() || dynamics.pulse_scan.is_some();
        let reach = Reach { stop: stop.time, next, longest: longest.min(lagged), is_wary };
        stepper.step(&mut self.rates, reach).map_err(|failure| {
            match (failure.trouble, self.discrete.last_turn) {
                (Trouble::TooManySteps, Some((switch, _)))
                    if 10 * self.discrete.turns > stepper.effort.steps =>
                {
                    Failure { trouble: Trouble::Chatter(switch), ..failure }
                }
                _ => failure,
            }
        })?;
        let levels = self.discrete.levels.as_mut();
        let turn = levels.map(|levels| levels.first_in_step(&mut self.rates, stepper)).transpose()?.flatten();
        let whole = Breakpoint { time: stepper.t, is_instant: stop.is_instant && stepper.t == stop.time };
        let reached = turn.map_or(whole, |time| Breakpoint { time, is_instant: true });
        self.remember(stepper, reached.time)?;
        Ok(reached)
    }

    /// Calls `visit` at each of the route's times. A time at an instant is visited before it.
    pub fn run(&mut self, route: Route, visit: &mut Visitor) -> Result<StepCounts, Failure> {
        let epoch = self.rates.excitation.epoch;
        let times: Vec<f64> = route.times.iter().map(|time| time - epoch).collect();
        self.integrate(Route { origin: route.origin - epoch, times: &times, ..route }, visit)
            .map_err(|failure| Failure { t: failure.t + epoch, ..failure })
    }

    /// The same, in times from the epoch.
    fn integrate(&mut self, route: Route, visit: &mut Visitor) -> Result<StepCounts, Failure> {
        let Route { origin, times, .. } = route;
        let Some(&end) = times.last() else { return Ok(StepCounts::default()) };
        let span = end - origin;
        self.reset(route, end)?;
        let mut stops = self.stops(route, end);
        let mut stepper = Stepper::new(self.rates.shape, self.rates.pattern(), [origin, end], route.start);
        stepper.most_steps = route.most_steps;
        stepper.loosen(route.looseness);
        let is_smooth = self.discrete.levels.is_none() && self.rates.lags.is_none();
        let mut z = route.start.to_vec();
        let mut seen = Vec::new();
        let mut visited = 0;
        let mut reached = Breakpoint { time: origin, is_instant: !is_smooth };
        let mut stop = reached;
        loop {
            let is_start = stepper.effort.steps == 0;
            // An instant is taken a shade late, so that all that rounding parts from it is taken with it.
            let slack = if reached.is_instant && !is_start {
                2.0 * self.rates.excitation.resolution(reached.time, span)
            } else {
                0.0
            };
            let late = reached.time + slack.copysign(span);
            while let Some(&time) = times.get(visited).filter(|&&time| (time - late) * span <= 0.0) {
                stepper.at(&mut self.rates, stops.first(time, reached.time), &mut z)?;
                self.rates.with_delayed(time, &z, &mut seen);
                visit(visited, &seen).ok_or(Failure::undefined(time))?;
                visited += 1;
            }
            let Some(&next) = times.get(visited) else { return Ok(stepper.effort) };
            if reached.is_instant {
                stepper.at(&mut self.rates, reached.time, &mut z)?;
                stepper.z.copy_from_slice(&z);
                stepper.t = late;
                let doses = stops.take_doses(late);
                let mut instant = self.instant(&mut stepper, span)?;
                if is_start { instant.start(doses) } else { instant.cross(doses) }?;
                route.sampled.map_or(Ok(()), |values| instant.resample(&values.borrow()))?;
                stepper.restart();
                let safe_steps = self.discrete.zeno_watches.iter().filter_map(|when| when.safe_step(late));
                stepper.h = safe_steps.fold(stepper.h, f64::min);
            }
            if reached.is_instant || stepper.t == stop.time {
                stop = self.next_stop(&stepper, &stops, route.sampled.map(|_| next));
            }
            reached = self.step(&mut stepper, stop, next, span)?;
        }
    }

    /// Why a pass failed. `results` is the evaluator that its visitor used, and `remedy` the usual one.
    pub fn explain(
        &self,
        failure: Failure,
        time_name: &str,
        results: Option<&Evaluator>,
        remedy: &str,
    ) -> Diagnostic {
        if let Err(late) = self.deadline.check() {
            return late;
        }
        let at = format!("{time_name} = {}", brief(failure.t));
        let of_whens = self.discrete.whens.as_ref().map(|(_, evaluator)| evaluator);
        let mut evaluators = results.into_iter().chain([&self.rates.plain]).chain(of_whens);
        let undefined = self.refusal.clone().or_else(|| evaluators.find_map(Evaluator::explain));
        let Dynamics { switching, whens, .. } = self.dynamics;
        let error = match (failure.trouble, undefined, switching, whens) {
            (Trouble::Undefined, Some(error), ..) => error.note(format!("at {at}")),
            (Trouble::Chatter(switch), _, Some(switching), _) => switching.switches[switch].place.error(
                format!("this switch turns back and forth without end at {at}"),
                "give it a dead band, with a state that two WHENs set; or make it smooth, with TANH",
            ),
            (Trouble::Cascade(when), _, _, Some(whens)) => whens.places[when].error(
                format!("this WHEN sets itself off again without end at {at}"),
                "check that the jumps lead away from their conditions",
            ),
            (Trouble::Accumulation(when), _, _, Some(whens)) => whens.places[when].error(
                format!("this WHEN fires ever faster, and without end at {at}, as a ball bounces when it comes to rest"),
                "end the readings before that with TO, or add a WHEN that stops the motion once it is small",
            ),
            (Trouble::TooManySteps, ..) => Diagnostic::error(
                format!("the integration passes its limit of steps at {at}: the solution changes too fast"),
                "",
            ),
            _ if self.dynamics.has_hidden_switch => Diagnostic::error(
                format!("the solution blows up, or its equations switch back and forth without end, at {at}"),
                "",
            ),
            _ => Diagnostic::error(format!("the solution blows up at {at}"), ""),
        };
        Diagnostic { remedy: if error.remedy.is_empty() { remedy.into() } else { error.remedy }, ..error }
    }
}
