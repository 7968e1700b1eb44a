//! Runs a function over N points at once: each instruction acts on all of them, so its cost is shared and
//! its loop is vectorised. Where points take different branches, those furthest behind go first.

use super::{Function, UNASSIGNED, simplify};
use crate::diagnostic::{Diagnostic, Place};
use crate::fortran::ir::{Instruction, Op, Slot, integer};
use crate::fortran::jit::{Bounds, Calls, CompileRequest, Duty, EntryPoint, HOT, JitModule, Usage};
use crate::numeric::exponential::exp_each;
use multiversion::multiversion;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Backward jumps in one evaluation.
const MOST_PASSES: usize = 1_000_000;
/// Evaluations that may pass that limit with one set of fixed inputs. A search would otherwise try hundreds.
const MOST_RUNAWAYS: usize = 16;
/// The runs after which it is compiled. A model is interpreted faster than a job is, so that pays later.
const OFTEN: u32 = 4 * HOT;

/// A function made ready to run.
pub struct Kernel {
    function: Function,
    owners: Bounds,
    /// The instructions before this depend on none of the varying inputs.
    body: usize,
    varying: usize,
    is_straight: bool,
    /// About how often it has been run on single points, and what it is compiled to when that is often.
    runs: AtomicU32,
    native: OnceLock<Option<(JitModule, EntryPoint)>>,
}

impl Kernel {
    /// The first `varying` inputs change from run to run, and the rest seldom.
    pub fn new(mut function: Function, varying: usize) -> Self {
        let code = &mut function.code;
        let counts = simplify::writes(code);
        let is_conditional = simplify::conditional(code);
        let mut is_fixed: Vec<bool> = counts.iter().map(|&count| count == 0).collect();
        function.inputs[..varying].iter().for_each(|&slot| is_fixed[slot as usize] = false);
        let mut prologue = Vec::new();
        let mut body = Vec::new();
        for (&instruction, is_conditional) in code.instructions.iter().zip(is_conditional) {
            let Instruction { op, to, a, b, .. } = instruction;
            let is_safe = op.is_pure() && !op.traps(0.0) && !is_conditional;
            let is_hoisted =
                is_safe && counts[to as usize] == 1 && is_fixed[a as usize] && is_fixed[b as usize];
            if is_hoisted {
                is_fixed[to as usize] = true;
            }
            if is_hoisted { &mut prologue } else { &mut body }.push(instruction);
        }
        let is_straight =
            body.iter().all(|instruction| instruction.op.is_pure() && !instruction.op.traps(0.0));
        let start = prologue.len();
        prologue.extend(body);
        code.instructions = prologue;
        code.link();
        Self {
            owners: Bounds::new(code),
            function,
            body: start,
            varying,
            is_straight,
            runs: 0.into(),
            native: OnceLock::new(),
        }
    }

    pub(super) fn compiled(&self) -> Option<&(JitModule, EntryPoint)> {
        let Function { code, inputs, outputs, .. } = &self.function;
        let compile = || {
            let usage = &Usage::new(code, inputs, outputs, &[self.body as u32]);
            let within = self.body..=usize::MAX;
            let request = CompileRequest {
                code,
                usage,
                start: self.body,
                within,
                is_job: false,
                first_local: 0,
                duty: &|_| Duty::Leave,
            };
            let mut library = JitModule::new(0, 0)?;
            library.compile(&request).map(|entry| (library, entry))
        };
        self.native.get_or_init(compile).as_ref()
    }

    pub fn outputs(&self) -> usize {
        self.function.outputs.len()
    }

    /// The words that each point needs.
    pub fn size(&self) -> usize {
        self.owners.len()
    }

    fn place(&self, at: usize) -> Place {
        self.function.sites[self.function.code.instructions[at].site as usize].place()
    }

    /// The word that an instruction's subscript names, if it is within the array.
    fn element(&self, base: Slot, index: f64) -> Option<usize> {
        let address = (base as usize).wrapping_add(integer(index) as usize);
        (*self.owners.get(address)? == self.owners[base as usize]).then_some(address)
    }

    fn loaded(&self, inputs: &[f64]) -> Lanes<'_, 1> {
        let mut lanes = Lanes::<1>::new(self);
        let slots = self.function.inputs.iter();
        slots.zip(inputs).for_each(|(&slot, &value)| lanes.words[slot as usize] = [value]);
        lanes
    }

    /// Whether at these inputs it stops, or some operation is outside its domain. An overflow is neither.
    pub fn is_undefined(&self, inputs: &[f64]) -> bool {
        let mut is_outside = false;
        let trap = branching(self, &mut self.loaded(inputs).words, 0, &mut |at, words| {
            let Instruction { op, a, b, .. } = self.function.code.instructions[at];
            let [a, b] = [a, b].map(|slot| words[slot as usize][0]);
            is_outside |= op.gives_real()
                && op != Op::Divide
                && a.is_finite()
                && !b.is_infinite()
                && op.apply(a, b).is_nan();
        });
        trap.is_some() || is_outside
    }

    /// Why an output at these inputs is not a number: the operation at which it stopped being one.
    /// `names` describes each output.
    pub fn explain(&self, inputs: &[f64], names: &dyn Fn(usize) -> String) -> Option<Diagnostic> {
        let mut lanes = self.loaded(inputs);
        let mut origins: Vec<Option<(usize, f64, f64)>> = vec![None; self.size()];
        let trap = branching(self, &mut lanes.words, 0, &mut |at, words| {
            let Instruction { op, to, a, b, .. } = self.function.code.instructions[at];
            let [to, a, b] = [to, a, b].map(|slot| slot as usize);
            let element = self.element(a as Slot, words[b][0]);
            match (op, element) {
                (Op::Load, Some(element)) => origins[to] = origins[element],
                (Op::Store, Some(element)) => origins[element] = origins[to],
                (Op::Move, _) => origins[to] = origins[a],
                _ if op.gives_real() && !op.apply(words[a][0], words[b][0]).is_finite() => {
                    origins[to] = origins[a].or(origins[b]).or(Some((at, words[a][0], words[b][0])))
                }
                _ if op.is_pure() => origins[to] = None,
                _ => {}
            }
        });
        if let Some(at) = trap {
            let cause = match self.function.code.instructions[at].op {
                Op::Load | Op::Store => "this subscript is outside its array".into(),
                op if op.is_jump() => format!("this loop passes the limit of {MOST_PASSES} passes"),
                _ => "an integer is divided by zero".to_string(),
            };
            return Some(self.place(at).error(cause, ""));
        }
        let output = (0..self.outputs()).find(|&output| !lanes.output(output)[0].is_finite())?;
        Some(match origins[self.function.outputs[output] as usize] {
            Some((at, a, b)) if a.to_bits() != UNASSIGNED && b.to_bits() != UNASSIGNED => {
                let operation = self.function.code.instructions[at].op.describe(a, b);
                self.place(at).error(
                    format!("{} cannot be evaluated: {operation} is not a finite number", names(output)),
                    "",
                )
            }
            _ => Diagnostic::error(
                format!("no statement gives {} a value on this path through the model", names(output)),
                "assign it in every branch",
            ),
        })
    }
}

/// Each operation has its own loop and its own store, so that the lanes stay in registers between them.
#[inline(always)]
fn compute<const N: usize>(Instruction { op, to, a, b, .. }: Instruction, words: &mut [[f64; N]]) {
    macro_rules! each {
        ($value:expr) => {{
            let [mut result, b] = [words[a as usize], words[b as usize]];
            for lane in 0..N {
                result[lane] = $value(result[lane], b[lane]);
            }
            words[to as usize] = result;
        }};
    }
    macro_rules! vectorised {
        ($($op:ident)*) => {
            match op {
                $(Op::$op => each!(|a, b| Op::$op.apply(a, b)),)*
                Op::Exp if N > 1 => {
                    words[to as usize] = words[a as usize];
                    exp_each(&mut words[to as usize]);
                }
                _ => each!(|a, b| op.apply(a, b)),
            }
        };
    }
    vectorised!(Add Subtract Multiply Divide Negate Scale Move Sqrt Abs Less LessOrEqual)
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn straight<const N: usize>(instructions: &[Instruction], words: &mut [[f64; N]]) {
    for &instruction in instructions {
        compute(instruction, words);
    }
}

/// Runs from `next` to the end, calling `watch` before each instruction. Gives one that cannot be done.
fn branching<const N: usize>(
    kernel: &Kernel,
    words: &mut [[f64; N]],
    mut next: usize,
    watch: &mut impl FnMut(usize, &[[f64; N]]),
) -> Option<usize> {
    let code = &kernel.function.code.instructions;
    // The points that are not active wait, each at its own instruction; `resume` is the first of those.
    let mut is_active = [true; N];
    let mut waiting = [0; N];
    let mut resume = usize::MAX;
    let mut passes = 0;
    while let Some(&Instruction { op, to, a, b, .. }) = code.get(next) {
        watch(next, words);
        let at = next;
        let to = to as usize;
        let base = a;
        let b = b as usize;
        let active = || (0..N).filter(|&lane| is_active[lane]);
        next += 1;
        let mut has_split = false;
        if op.is_jump() {
            passes += usize::from(to <= at);
            if passes > MOST_PASSES {
                return Some(at);
            }
            let jumps =
                |lane: usize| op == Op::Jump || (integer(words[a as usize][lane]) > 0) == (op == Op::JumpIf);
            active().for_each(|lane| waiting[lane] = if jumps(lane) { to } else { next });
            has_split = true;
        } else if !op.is_pure() {
            for lane in active() {
                let Some(element) = kernel.element(base, words[b][lane]) else { return Some(at) };
                let (from, to) = if op == Op::Load { (element, to) } else { (to, element) };
                words[to][lane] = words[from][lane];
            }
        } else if op.traps(0.0) && active().any(|lane| op.traps(words[b][lane])) {
            return Some(at);
        } else if resume == usize::MAX {
            straight(&code[at..next], words);
        } else {
            let before = words[to];
            straight(&code[at..next], words);
            (0..N).filter(|&lane| !is_active[lane]).for_each(|lane| words[to][lane] = before[lane]);
        }
        if !has_split && next == resume {
            active().for_each(|lane| waiting[lane] = next);
            has_split = true;
        }
        if has_split {
            next = waiting.iter().copied().min().unwrap_or(next);
            is_active = waiting.map(|at| at == next);
            resume = waiting.iter().copied().filter(|&at| at > next).min().unwrap_or(usize::MAX);
        }
    }
    None
}

/// A kernel's words for N points.
#[derive(Clone)]
pub struct Lanes<'a, const N: usize> {
    kernel: &'a Kernel,
    words: Vec<[f64; N]>,
    runaways: usize,
    runs: u32,
}

impl<'a, const N: usize> Lanes<'a, N> {
    pub fn new(kernel: &'a Kernel) -> Self {
        Self {
            kernel,
            words: kernel.function.code.words.iter().map(|&word| [word; N]).collect(),
            runaways: 0,
            runs: 0,
        }
    }

    /// Sets the inputs that do not vary. It must come before the first run.
    pub fn fix(&mut self, values: &[f64]) {
        let function = &self.kernel.function;
        self.runaways = 0;
        function.inputs[self.kernel.varying..]
            .iter()
            .zip(values)
            .for_each(|(&slot, &value)| self.words[slot as usize] = [value; N]);
        straight(&function.code.instructions[..self.kernel.body], &mut self.words);
    }

    pub fn input(&mut self, index: usize) -> &mut [f64; N] {
        &mut self.words[self.kernel.function.inputs[index] as usize]
    }

    /// False if some point has a bad subscript, an integer division by zero or an endless loop.
    pub fn run(&mut self) -> bool {
        if N == 1 && !self.has_given_up() && self.run_natively() {
            return true;
        }
        if self.kernel.is_straight {
            straight(&self.kernel.function.code.instructions[self.kernel.body..], &mut self.words);
            return true;
        }
        if self.has_given_up() {
            return false;
        }
        let trap = branching(self.kernel, &mut self.words, self.kernel.body, &mut |_, _| {});
        let code = &self.kernel.function.code.instructions;
        self.runaways += usize::from(trap.is_some_and(|at| code[at].op.is_jump()));
        trap.is_none()
    }

    /// False if the kernel is not compiled, or native code has left before the end.
    fn run_natively(&mut self) -> bool {
        const BATCH: u32 = 32;
        let kernel = self.kernel;
        let Some(native) = kernel.native.get() else {
            self.runs += 1;
            if self.runs.is_multiple_of(BATCH)
                && kernel.runs.fetch_add(BATCH, Relaxed) / BATCH == OFTEN / BATCH
            {
                kernel.compiled();
            }
            return false;
        };
        native.as_ref().is_some_and(|(library, entry)| {
            let calls = &mut Calls { units: Vec::new(), fuel: MOST_PASSES as i64 };
            library.run(*entry, self.words.as_flattened_mut(), &kernel.owners, calls).at
                == kernel.function.code.instructions.len()
        })
    }

    /// After too many endless loops, every run fails until the next [`Self::fix`].
    pub fn has_given_up(&self) -> bool {
        self.runaways >= MOST_RUNAWAYS
    }

    pub fn outputs(&self) -> impl Iterator<Item = &[f64; N]> {
        let words = &self.words[..];
        self.kernel.function.outputs.iter().map(move |&slot| &words[slot as usize])
    }

    pub fn output(&self, index: usize) -> &[f64; N] {
        &self.words[self.kernel.function.outputs[index] as usize]
    }
}
