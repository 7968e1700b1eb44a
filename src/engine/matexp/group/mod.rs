//! The `$MATEXP` deck, which is ours, and the report's further methods, which it offers.

mod coefficients;
mod deck;
mod march;
mod matrices;

use super::listing::{self, CaseHeader};
use crate::card::Printout;
use crate::deck::syntax::groups::Grammar;
use crate::diagnostic::{Log, Result};
use crate::engine::steps::{self, Conditions, Reader, Solution};
use crate::report::{Case, Engine, Outcome, Status, Trajectory};
use deck::{Plan, StepRule, Times};
use march::Marcher;
use nalgebra::DMatrix;

pub const READER: Reader = Reader {
    grammar: Grammar { engine: Engine::Matexp, openers: &["MATEXP"], others: &["CONST", "MODEL"] },
    plan: |deck, setting, log| Ok(Box::new(deck::read(deck, setting, log)?)),
};

struct Solved {
    plan: Plan,
    case: Case,
    /// What the method printed as it found the first C and HP; and A with those.
    working: Printout,
    matrices: Vec<DMatrix<f64>>,
}

impl steps::Plan for Plan {
    fn solve(mut self: Box<Self>, conditions: Conditions, log: &mut Log) -> Result<Box<dyn Solution>> {
        let mut case = self.heading.open_case(log);
        let mut march = Marcher::new(&self, conditions.deadline);
        if let Err(error) = march.run() {
            case.fail(Status::Failed, error);
        }
        let Marcher { mut trajectory, working, matrices, .. } = march;
        if conditions.curves && case.status == Status::Ok {
            trajectory.close = self.close_history(conditions);
        }
        case.trajectory = Some(trajectory);
        Ok(Box::new(Solved { plan: *self, case, working, matrices }))
    }
}

impl Plan {
    /// The run once more, with closer prints.
    fn close_history(&mut self, conditions: Conditions) -> Vec<(f64, Vec<f64>)> {
        let printed = self.times;
        let all = printed.steps * printed.prints;
        let steps = Trajectory::close_stride(all);
        if steps >= printed.steps {
            return Vec::new();
        }
        self.times = Times { steps, prints: all / steps, ..printed };
        let mut march = Marcher::new(self, conditions.deadline);
        let history = march.run().map_or(Trajectory::default(), |()| march.trajectory);
        self.times = printed;
        history.time.into_iter().zip(history.x).collect()
    }
}

impl Solved {
    fn list_matrices(&self, out: &mut Printout) -> Result<()> {
        let n = self.plan.equations;
        for (name, matrix) in ["A", "C", "HP"].into_iter().zip(&self.matrices) {
            let parts = [(name.to_string(), 0), (format!("{name}, IMAGINARY PART"), n)];
            for (name, first) in &parts[..1 + usize::from(self.plan.is_complex())] {
                listing::print_matrix(out, name, n, |i, j| if j < n { matrix[(first + i, j)] } else { 0.0 })?;
            }
        }
        Ok(())
    }
}

impl Solution for Solved {
    fn list(&self, out: &mut Printout, number: usize) -> Result<()> {
        let Plan { coefficients, times, printed_rows, .. } = &self.plan;
        let flag = |varies: bool, usual| if varies { 5 } else { usual };
        let flags = [
            flag(coefficients.a_varies, 3),
            1,
            flag(coefficients.z_varies, 1),
            0,
            self.plan.most_terms as i64,
            0,
        ];
        let equations = self.plan.equations as i64;
        let header =
            CaseHeader { equations, interval: times.interval, print_interval: times.print_interval, flags };
        header.print(out, number, &self.plan.control)?;
        if !self.case.title.is_empty() {
            out.heading(&self.case.title);
        }
        match self.plan.rule {
            None => out.heading("A OR Z VARIES, AND THE EQUATIONS ARE INTEGRATED TO FULL ACCURACY"),
            Some(StepRule::Step) if !coefficients.varies() => {}
            Some(rule) => out.heading(format!("FORCING BY THE {} RULE", rule.name())),
        }
        self.working.raw().lines().for_each(|record| out.record(record));
        self.list_matrices(out)?;
        if printed_rows.len() < self.plan.equations {
            let rows: Vec<String> = printed_rows.iter().map(|row| (row + 1).to_string()).collect();
            out.heading(format!("THE ROWS PRINTED ARE {}", rows.join(", ")));
        }
        let Some(history) = &self.case.trajectory else { return Ok(()) };
        let shown = |all: &[f64]| printed_rows.iter().map(|&row| all[row]).collect::<Vec<f64>>();
        for (k, &time) in history.time.iter().enumerate() {
            listing::print_state(out, time, &shown(&history.x[k]))?;
            let others =
                [("IMAGINARY X".to_string(), &history.x_imaginary), ("MEAN X".into(), &history.x_mean)];
            let sensitivities = history
                .sensitivities
                .iter()
                .map(|sensitivity| (format!("DX/D{}", sensitivity.name), &sensitivity.x));
            for (name, rows) in others.into_iter().chain(sensitivities).filter(|(_, rows)| !rows.is_empty()) {
                listing::print_vector(out, &name, &shown(&rows[k]))?;
            }
            if coefficients.z_varies {
                listing::print_forcing(out, &shown(&history.z[k]))?;
            }
        }
        Ok(())
    }

    fn add_to(self: Box<Self>, outcome: &mut Outcome) {
        outcome.cases.push(self.case);
    }
}
