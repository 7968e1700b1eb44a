//! A and Z: the group's, but for the elements that a `$MODEL` assigns (equation 21).

use crate::deck::binding::{formulation, reserved};
use crate::deck::syntax::groups::CaseDeck;
use crate::diagnostic::{Diagnostic, Log, Result, brief};
use crate::fortran::model::{Binding, Element, Meaning, Model, Slot};
use crate::process::deadline::Deadline;
use crate::simulate::{Dynamics, Equations, Evaluator, Labelled, Variables};
use nalgebra::DMatrix;

pub struct Coefficients {
    /// [A Z].
    given: DMatrix<f64>,
    /// The places there of what the model assigns, and those values as functions of TIME and X.
    assigned: Option<(Vec<usize>, Equations)>,
    /// A X + Z, if either varies.
    pub dynamics: Option<Dynamics>,
    pub a_varies: bool,
    pub z_varies: bool,
    pub z_reads_x: bool,
}

fn compile(deck: &CaseDeck, given: &DMatrix<f64>, log: &mut Log) -> Result<Model> {
    let source = formulation::source(deck, deck.group("MATEXP"), log)?;
    let n = given.nrows();
    let reserve = |name: &str, length, meaning| Binding {
        name: name.into(),
        length,
        meaning,
        place: source.place.clone(),
    };
    let (a, z) = given.as_slice().split_at(n * n);
    let bindings = vec![
        reserve("TIME", None, Meaning::Input),
        reserve("X", Some(n), Meaning::Input),
        reserve("A", Some(n), Meaning::Preset { values: a.to_vec(), is_square: true }),
        reserve("Z", Some(n), Meaning::Preset { values: z.to_vec(), is_square: false }),
    ];
    let bindings = reserved::bindings(bindings, deck)?;
    let model = source.compile(&bindings, false, log)?;
    reserved::check_names(&model, &bindings, "give it in $CONST; the time is TIME", log);
    if let Some(equation) = model.equations.first() {
        log.push(equation.place.error("MATEXP has no implicit equations", "assign A(I,J) or Z(I)"));
    }
    if ["A", "Z"].iter().all(|name| model.variable(name).is_none_or(|variable| variable.set_at.is_none())) {
        log.push(
            source
                .place
                .warning("this $MODEL assigns no A(I,J) or Z(I), so it has no effect", "check its names"),
        );
    }
    log.checkpoint().map(|()| model)
}

/// The rates of the `states`. `words` are those of [A Z], and `is_used` tells which may not be zero.
fn rates(
    model: &mut Model,
    states: &[Element],
    words: &[Slot],
    is_used: impl Fn(usize) -> bool,
) -> Vec<Labelled> {
    let n = states.len();
    let rate = |(i, state): (usize, &Element)| {
        let terms = (0..n).filter(|j| is_used(j * n + i)).map(|j| (words[j * n + i], states[j].slot));
        Labelled::rate(state, model.sum_of_products(words[n * n + i], terms))
    };
    states.iter().enumerate().map(rate).collect()
}

impl Coefficients {
    pub fn read(deck: &CaseDeck, given: DMatrix<f64>, log: &mut Log) -> Result<Self> {
        if deck.model.is_none() {
            return Ok(Self {
                given,
                assigned: None,
                dynamics: None,
                a_varies: false,
                z_varies: false,
                z_reads_x: false,
            });
        }
        let n = given.nrows();
        let mut model = compile(deck, &given, log)?;
        let words: Vec<Slot> =
            model.elements("A").chain(model.elements("Z")).map(|element| element.slot).collect();
        let places: Vec<usize> = (0..words.len()).filter(|&place| model.assigns(words[place])).collect();
        let label = |place: usize| match place.checked_sub(n * n) {
            Some(row) => format!("Z({})", row + 1),
            None => format!("A({},{})", place % n + 1, place / n + 1),
        };
        let results: Vec<Labelled> = places
            .iter()
            .map(|&place| Labelled { label: label(place), slot: model.copy(words[place]) })
            .collect();
        let time = model.variable("TIME").map(|variable| variable.start);
        let states: Vec<Element> = model.elements("X").collect();
        let roles = Variables {
            time,
            forced: states.iter().map(|state| state.slot).collect(),
            ..Variables::default()
        };
        let slots: Vec<Slot> = results.iter().map(|result| result.slot).collect();
        let (of_a, of_z) = slots.split_at(places.partition_point(|&place| place < n * n));
        let [a, z] = [of_a, of_z].map(|outputs| model.function(&roles.inputs(), outputs).unrolled(1));
        let a_varies = !of_a.is_empty() && (0..=n).any(|input| a.uses(input));
        let z_varies = !of_z.is_empty() && (0..=n).any(|input| z.uses(input));
        let z_reads_x = z_varies && (1..=n).any(|input| z.uses(input));
        let equations = Equations::new(&model, &roles, &results)?;
        let dynamics = (a_varies || z_varies).then(|| {
            let is_used = |place: usize| given[place] != 0.0 || places.binary_search(&place).is_ok();
            let rates = rates(&mut model, &states, &words, is_used);
            Dynamics::new(&model, Variables { time, states, ..Variables::default() }, &rates, false)
        });
        let dynamics = dynamics.transpose()?;
        Ok(Self { given, assigned: Some((places, equations)), dynamics, a_varies, z_varies, z_reads_x })
    }

    pub fn varies(&self) -> bool {
        self.a_varies || self.z_varies
    }

    pub fn evaluator(&self, deadline: Deadline) -> Current<'_> {
        let assigned = self
            .assigned
            .as_ref()
            .map(|(places, equations)| (&places[..], equations.evaluator(&[], deadline)));
        Current { values: self.given.clone(), assigned, deadline }
    }
}

pub struct Current<'a> {
    /// [A Z] as it was last evaluated.
    values: DMatrix<f64>,
    assigned: Option<(&'a [usize], Evaluator<'a>)>,
    deadline: Deadline,
}

impl Current<'_> {
    pub fn at(&mut self, time: f64, x: &[f64]) -> Result<&DMatrix<f64>> {
        let Some((places, evaluator)) = &mut self.assigned else { return Ok(&self.values) };
        let Some(results) = evaluator.evaluate(time, x.iter().copied(), &[]) else {
            self.deadline.check()?;
            let error = evaluator.explain().unwrap_or(Diagnostic::error("the model cannot be evaluated", ""));
            let remedy = "check the statement, and the constants that it uses".into();
            return Err(Diagnostic { remedy, ..error }.note(format!("at TIME = {}", brief(time))));
        };
        places.iter().zip(results).for_each(|(&place, &value)| self.values[place] = value);
        Ok(&self.values)
    }
}
