//! What a fit minimises: the loss of a model's weighted residuals over any number of experiments, and the priors.
//!
//! Only this folder applies weights and the loss, builds the QR factor and watches the deadline.

pub mod elimination;
mod errors_in_variables;
pub mod experiments;
pub mod irls;
mod loss;
pub mod priors;
mod weights;

use super::data::sample::{Observed, Sample, pick};
use super::data::subsample::Part;
use super::data::unknowns::Unknowns;
use super::model::{Evaluation, Model, Wanted, Workload, overflow};
use crate::diagnostic::{Diagnostic, Result};
use crate::numeric::least_squares::Problem;
use crate::numeric::noise::Rows;
use crate::numeric::qr::Triangle;
use crate::process::deadline::Deadline;
use crate::report::Robust;
use experiments::Experiments;
use nalgebra::DMatrix;
use priors::Priors;
use rayon::prelude::*;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// Rows given to a thread at a time. Their results are joined in order, so the number of threads cannot matter.
const SHARE: usize = 16_384;

#[derive(Clone)]
pub struct Objective<'a> {
    pub model: &'a dyn Model,
    pub sample: &'a Sample,
    /// Nothing if all the readings are taken as one experiment.
    pub experiments: Option<Arc<Experiments>>,
    /// The loss, once it has a scale.
    pub robust: Option<Robust>,
    pub priors: Priors,
    pub deadline: Deadline,
    pub load: Workload,
    looseness: f64,
    magnitude: f64,
}

impl<'a> Objective<'a> {
    /// The plain sum of squares of one experiment.
    pub fn new(model: &'a dyn Model, sample: &'a Sample, deadline: Deadline) -> Self {
        let load = Workload::default();
        Self {
            model,
            sample,
            experiments: None,
            robust: None,
            priors: Priors::default(),
            deadline,
            load,
            looseness: 1.0,
            magnitude: sample.magnitude(),
        }
    }

    /// With a copy of each unknown that `is_local` for each of the sample's experiments.
    pub fn by_experiment(self, is_local: &[bool]) -> Self {
        let experiments =
            (!self.sample.experiments.is_empty()).then(|| Experiments::new(is_local, self.sample).into());
        Self { experiments, ..self }
    }

    /// The same, with no work done yet. Once an integration has been tried, later ones are given up early.
    pub fn fresh(&self) -> Self {
        let most_steps = self.load.most_steps.or((self.load.work > 0).then_some(0));
        Self { load: Workload { most_steps, ..Workload::default() }, ..self.clone() }
    }

    /// The same on other readings, which are taken as one experiment.
    pub fn pooled_on<'b>(&self, sample: &'b Sample) -> Objective<'b>
    where
        'a: 'b,
    {
        Objective { sample, experiments: None, magnitude: sample.magnitude(), ..self.fresh() }
    }

    /// That of one of its `experiments`.
    pub fn part<'b>(&self, experiments: &'b Experiments, index: usize) -> Objective<'b>
    where
        'a: 'b,
    {
        let priors = self.priors.of_experiment(experiments, index);
        Objective { priors, ..self.pooled_on(&experiments.parts[index].sample) }
    }

    /// The same on other readings of the same experiments.
    pub fn on<'b>(&self, sample: &'b Sample) -> Objective<'b>
    where
        'a: 'b,
    {
        let divided = |all: &Experiments| Experiments {
            parts: sample.parts(),
            shared: all.shared.clone(),
            local: all.local.clone(),
        };
        Objective {
            experiments: self.experiments.as_deref().map(|all| divided(all).into()),
            ..self.pooled_on(sample)
        }
    }

    /// Does `work` on each experiment that has readings, with its part and the places of its unknowns, until one fails.
    fn each_part<E>(
        &mut self,
        all: &Experiments,
        mut work: impl FnMut(&mut Objective, &Part, &[usize]) -> Result<(), E>,
    ) -> Result<(), E> {
        let Workload { most_steps, .. } = self.load;
        self.load.was_stiff = false;
        for (index, part) in all.parts.iter().enumerate().filter(|(_, part)| !part.rows.is_empty()) {
            let mut one =
                Objective { load: Workload { most_steps, ..Workload::default() }, ..self.part(all, index) };
            let done = work(&mut one, part, &all.places(index));
            self.load.add(one.load);
            done?;
        }
        Ok(())
    }

    fn at<'b>(&self, x: &'b [f64]) -> Evaluation<'b>
    where
        'a: 'b,
    {
        Evaluation { sample: self.sample, x, deadline: self.deadline, looseness: self.looseness }
    }

    fn share_length(&self) -> usize {
        if self.model.is_marched() { self.sample.rows.len().max(1) } else { SHARE }
    }

    /// Does `work` on each share of one experiment's rows, on all cores if there are several.
    fn each_share<T: Send>(&mut self, work: impl Fn(Range<usize>, &mut Workload) -> T + Sync) -> Vec<T> {
        let length = self.sample.rows.len();
        if length <= self.share_length() {
            return vec![work(0..length, &mut self.load)];
        }
        let share = |index: usize| {
            let mut load = Workload::default();
            (work(index * SHARE..length.min((index + 1) * SHARE), &mut load), load)
        };
        let (results, loads): (Vec<T>, Vec<Workload>) =
            (0..length.div_ceil(SHARE)).into_par_iter().map(share).unzip();
        loads.into_iter().for_each(|load| self.load.add(load));
        results
    }

    /// Each quantity's columns in turn, over all of one experiment's rows. A Jacobian is weighted, and ends in the
    /// residuals. It is given time after the limit, so that a fit can still be listed.
    fn columns(&mut self, x: &[f64], wanted: Wanted) -> Result<Vec<Vec<f64>>> {
        let Self { model, sample, .. } = *self;
        let length = sample.rows.len();
        let (width, blank) = if wanted == Wanted::Jacobian { (x.len() + 1, 0.0) } else { (1, f64::NAN) };
        let mut columns: Vec<Vec<f64>> =
            (0..width * sample.observed.len()).map(|_| vec![blank; length]).collect();
        let stride = self.share_length();
        let mut pieces: Vec<_> = columns.iter_mut().map(|column| column.chunks_mut(stride)).collect();
        let next_share = |_| Mutex::new(pieces.iter_mut().filter_map(Iterator::next).collect::<Vec<_>>());
        let shares: Vec<_> = (0..length.div_ceil(stride).max(1)).map(next_share).collect();
        let at = Evaluation { deadline: self.deadline.with_grace(), ..self.at(x) };
        let filled = self.each_share(|share, load| {
            let mut pieces = shares[share.start / stride].lock().unwrap_or_else(PoisonError::into_inner);
            model.evaluate(at, wanted, share.clone(), load, &mut |quantity, rows, block| {
                if wanted == Wanted::Jacobian {
                    sample.observed[quantity].subtract_and_weigh(&rows, block);
                }
                for (piece, column) in
                    pieces.iter_mut().skip(quantity * width).zip(block.chunks(rows.len().max(1)))
                {
                    piece[rows.start - share.start..][..rows.len()].copy_from_slice(column);
                }
            })
        });
        drop(shares);
        filled.into_iter().collect::<Result<()>>().map(|()| columns)
    }

    /// Each quantity's value or sigma at every row.
    pub fn calculate(&mut self, x: &[f64], wanted: Wanted) -> Result<Vec<Vec<f64>>> {
        let Some(all) = self.experiments.clone() else { return self.columns(x, wanted) };
        let mut whole = vec![vec![f64::NAN; self.sample.rows.len()]; self.sample.observed.len()];
        self.each_part(&all, |one, part, places| {
            for (whole, values) in whole.iter_mut().zip(one.columns(&pick(x, places), wanted)?) {
                part.rows.iter().zip(values).for_each(|(&row, value)| whole[row] = value);
            }
            Ok(())
        })?;
        Ok(whole)
    }

    /// For one experiment, each quantity's weighted rows that have a reading.
    pub fn rows(&mut self, x: &[f64]) -> Result<Vec<Rows>> {
        let sample = self.sample;
        let mut columns = self.columns(x, Wanted::Jacobian)?.into_iter();
        let rows = |observed: &Observed| {
            let present: Option<Vec<usize>> = (!observed.is_whole()).then(|| observed.present().collect());
            let kept = |column: Vec<f64>| present.as_ref().map(|rows| pick(&column, rows)).unwrap_or(column);
            let mut jacobian: Vec<Vec<f64>> = columns.by_ref().take(x.len() + 1).map(kept).collect();
            Rows { times: kept(sample.x().to_vec()), residuals: jacobian.pop().unwrap_or_default(), jacobian }
        };
        Ok(sample.observed.iter().map(rows).collect())
    }

    /// The first answer that the model gives to a `question`, of the experiments that cannot be evaluated at `x`.
    fn ask_where_it_fails<T>(&self, x: &[f64], question: &dyn Fn(Evaluation) -> Option<T>) -> Option<T> {
        let Some(all) = &self.experiments else { return question(self.at(x)) };
        let ask = |one: &mut Objective, _: &Part, places: &[usize]| {
            let x = pick(x, places);
            one.linearise(&x).is_none().then(|| question(one.at(&x))).flatten().map_or(Ok(()), Err)
        };
        self.clone().each_part(all, ask).err()
    }

    /// Why it cannot be evaluated at `start`.
    pub fn explain(&self, start: &[f64]) -> Diagnostic {
        let of_model = || self.ask_where_it_fails(start, &|at| Some(self.model.explain(at)));
        self.deadline.check().err().or_else(of_model).unwrap_or_else(overflow)
    }

    pub fn is_undefined(&self, start: &[f64]) -> bool {
        self.ask_where_it_fails(start, &|at| self.model.is_undefined(at).then_some(())).is_some()
    }

    /// Its unknowns, given the model's.
    pub fn unknowns<'b>(&self, of_model: &'b Unknowns) -> Cow<'b, Unknowns> {
        let copies =
            |all: &Experiments| Cow::Owned(of_model.repeated(&all.sources(), &self.sample.experiments));
        self.experiments.as_deref().map_or(Cow::Borrowed(of_model), copies)
    }

    /// Something that the model gives for each of its unknowns, for each of the objective's.
    pub fn repeated<T: Clone>(&self, of_model: Vec<T>) -> Vec<T> {
        let Some(all) = &self.experiments else { return of_model };
        all.sources().into_iter().map(|(j, _)| of_model[j].clone()).collect()
    }
}

impl Problem for Objective<'_> {
    /// Its sum of squares is the loss.
    fn linearise(&mut self, x: &[f64]) -> Option<Triangle> {
        let p = x.len();
        if let Some(all) = self.experiments.clone() {
            let mut whole = Triangle::new(p);
            let absorb = |one: &mut Objective, _: &Part, places: &[usize]| {
                one.load.work += (places.len() + 10) * p * p;
                one.linearise(&pick(x, places)).map(|triangle| whole.merge_at(&triangle, places)).ok_or(())
            };
            self.each_part(&all, absorb).ok()?;
            self.load.work += p.pow(3);
            return whole.finite();
        }
        let Self { model, sample, robust, deadline, .. } = *self;
        if sample.rows.is_empty() {
            return Some(Triangle::new(p));
        }
        let at = self.at(x);
        let shares = self.each_share(|share, load| {
            load.work += share.len() * sample.observed.len() * p * p / 2;
            let mut triangle = Triangle::new(p);
            let mut excess = 0.0;
            let mut absorb = |quantity: usize, rows: Range<usize>, columns: &mut [f64]| {
                sample.observed[quantity].subtract_and_weigh(&rows, columns);
                excess += robust.map_or(0.0, |robust| robust.weigh(rows.len(), columns));
                triangle.absorb(columns);
            };
            deadline
                .check()
                .and_then(|()| model.evaluate(at, Wanted::Jacobian, share, load, &mut absorb))
                .ok()?;
            triangle.add_squares(excess);
            Some(triangle)
        });
        let mut shares = shares.into_iter();
        let mut whole = shares.next()??;
        shares.try_for_each(|share| share.map(|share| whole.merge(share)))?;
        if !self.priors.all.is_empty() {
            self.priors.add_to(&mut whole, x);
        }
        whole.finite()
    }

    fn curvature(&mut self, x: &[f64]) -> Option<DMatrix<f64>> {
        if let Some(all) = self.experiments.clone() {
            let mut whole = DMatrix::zeros(x.len(), x.len());
            let add = |one: &mut Objective, _: &Part, places: &[usize]| {
                let part = one.curvature(&pick(x, places)).ok_or(())?;
                for (j, &row) in places.iter().enumerate() {
                    places.iter().enumerate().for_each(|(k, &column)| whole[(row, column)] += part[(j, k)]);
                }
                Ok::<(), ()>(())
            };
            return self.each_part(&all, add).ok().map(|()| whole);
        }
        let Self { model, sample, robust, .. } = *self;
        let multipliers = |quantity: usize, rows: Range<usize>, values: &mut [f64]| {
            sample.observed[quantity].subtract_and_weigh(&rows, values);
            if let Some(Robust { loss, scale }) = robust {
                values.iter_mut().for_each(|residual| *residual *= loss.weight(*residual / scale));
            }
            sample.observed[quantity].weigh(&rows, values);
        };
        let at = self.at(x);
        let shares = self.each_share(|share, _| model.curvature(at, share, &multipliers));
        shares.into_iter().reduce(|sum, share| Some(sum? + share?))?
    }

    fn is_quadratic(&self) -> bool {
        self.robust.is_none()
    }

    fn magnitude(&self) -> f64 {
        self.magnitude
    }

    fn accuracy(&self) -> f64 {
        self.model.accuracy() * self.looseness
    }

    fn is_rough(&self) -> bool {
        self.model.is_rough()
    }

    fn work(&self) -> usize {
        self.load.work
    }

    /// Only stiff equations cost enough for it to pay.
    fn sketch(&self) -> Option<Box<dyn Problem + '_>> {
        self.load.was_stiff.then(|| Box::new(Self { looseness: 1e4, ..self.fresh() }) as _)
    }
}
