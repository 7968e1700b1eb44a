//! Holds native functions and calls them. Beside one query of a signal, this is the crate's only unsafe code.
//!
//! It is sound because a function from `emit` touches only this memory:
//!
//! - Words at constant places, and the arrays of its `Code`. All lie within that code's words, and [`JitModule::run`]
//!   demands at least so many.
//! - Words reached through a pointer, each only after a test that it lies within an extent of the [`Bounds`]. Those
//!   can only be added to, and `run` demands a word for each that they cover. A sweep tests a subscript in its
//!   first pass and its last: its stride fits in 32 bits and so does the fuel, so it cannot wrap between them.
//! - The bounds themselves: an owner at an index clamped to the last, and an extent for an owner, which always exists.
//! - An address for each routine and two words for each unit, whose numbers [`JitModule::compile`] checks.
//!
//! It calls only `arithmetic::apply` with a valid `Op`, and functions of its own library, which live as long as that
//! does. A unit that is running cannot be called, so the stack holds each frame once at most, and [`MOST_STACK`]
//! bounds their sum. Large frames probe the stack, so that none could step over its guard page.
#![allow(unsafe_code)]

use super::emit::{Emitter, RETURNS, RuntimeContext};
use super::region::{CompileRequest, Duty};
use crate::fortran::ir::{Code, Op};
use cranelift_codegen::ir::{AbiParam, types::I64};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::Module;
use std::sync::Mutex;

type NativeFunction = unsafe extern "C" fn(*mut f64, *mut RuntimeContext) -> i64;

/// So that the offset of every word fits in an instruction.
const MOST_WORDS: usize = 1 << 27;

/// The bytes of all the frames of a library. What does not fit is left to the interpreter, whose calls use no stack.
const MOST_STACK: usize = 512 << 10;

/// Which array each word belongs to.
#[derive(Clone)]
pub struct Bounds {
    /// Numbers from 1, or 0 for none; and one more 0 for all beyond.
    owners: Vec<u32>,
    /// For each number, the first word and the length.
    extents: Vec<[u32; 2]>,
}

impl Bounds {
    pub fn new(code: &Code) -> Self {
        let mut bounds = Self { owners: vec![0; code.words.len() + 1], extents: vec![[0, 0]] };
        code.regions.iter().for_each(|region| bounds.claim(region.start as usize, region.len()));
        bounds
    }

    fn claim(&mut self, start: usize, length: usize) {
        assert!(start + length < self.owners.len() && self.owners.len() <= u32::MAX as usize);
        self.owners[start..start + length].fill(self.extents.len() as u32);
        self.extents.push([start as u32, length as u32]);
    }

    /// Adds an array after all the words.
    pub fn add(&mut self, length: usize) {
        let start = self.len();
        self.owners.resize(start + length + 1, 0);
        self.claim(start, length);
    }
}

impl std::ops::Deref for Bounds {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.owners[..self.owners.len() - 1]
    }
}

/// What lasts from one run to the next.
pub struct Calls {
    /// For each unit, a word that is not zero while it runs, and one of native code's own.
    pub units: Vec<[i64; 2]>,
    /// Native code leaves when this many passes and calls have made it negative.
    pub fuel: i64,
}

/// A function, by its place in its library.
#[derive(Clone, Copy)]
pub struct EntryPoint(usize);

pub struct SideExit {
    /// The instruction from which the interpreter is to go on.
    pub at: usize,
    unfinished: i64,
}

impl SideExit {
    /// The routine and the instruction of each call that is still under way, the outermost first.
    pub fn calls<'a>(
        &self,
        calls: &'a Calls,
        unit_of: impl Fn(usize) -> usize + 'a,
    ) -> impl Iterator<Item = [usize; 2]> + 'a {
        let call = |word: i64| (word != 0).then(|| [(word >> 32) as usize - 1, word as u32 as usize]);
        std::iter::successors(call(self.unfinished), move |&[routine, _]| {
            call(calls.units[unit_of(routine)][1])
        })
    }
}

pub struct JitModule {
    /// The lock only lets threads share the library.
    module: Mutex<Option<JITModule>>,
    functions: Vec<NativeFunction>,
    /// Each routine's function, or zero.
    addresses: Vec<usize>,
    /// The words and the units that its functions need.
    words: usize,
    units: usize,
    /// The bytes of their frames.
    stack: usize,
}

impl JitModule {
    /// Nothing on a processor that Cranelift lacks.
    pub fn new(routines: usize, units: usize) -> Option<Self> {
        let mut flags = settings::builder();
        flags.set("opt_level", "speed").ok()?;
        flags.set("enable_probestack", "true").ok()?;
        flags.set("probestack_strategy", "inline").ok()?;
        flags.set("enable_verifier", if cfg!(test) { "true" } else { "false" }).ok()?;
        let target = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        (target.pointer_type() == I64 && cfg!(target_endian = "little")).then_some(())?;
        let module = JITModule::new(JITBuilder::with_isa(target, cranelift_module::default_libcall_names()));
        Some(Self {
            module: Some(module).into(),
            functions: Vec::new(),
            addresses: vec![0; routines],
            words: 0,
            units,
            stack: 0,
        })
    }

    fn can_hold(&self, request: &CompileRequest, instructions: impl Iterator<Item = usize>) -> bool {
        let words = request.code.words.len();
        let is_word = |slot: &u32| (*slot as usize) < words;
        let is_sound = |at: usize| match request.code.instructions[at] {
            action if action.op == Op::Action => match (request.duty)(action.to) {
                Duty::Call(callee) => {
                    callee.routine < self.addresses.len()
                        && callee.unit < self.units
                        && callee.parameters.iter().chain(callee.arguments).chain([&callee.name]).all(is_word)
                }
                Duty::Return | Duty::Leave => true,
            },
            other => (other.op.is_jump() || is_word(&other.to)) && is_word(&other.a) && is_word(&other.b),
        };
        words <= MOST_WORDS
            && request.code.regions.iter().all(|region| region.end as usize <= words)
            && instructions.into_iter().all(is_sound)
    }

    /// Nothing if the region is too long, the stack is spent, or the system refuses memory that can be run.
    pub fn compile(&mut self, request: &CompileRequest) -> Option<EntryPoint> {
        (self.stack < MOST_STACK).then_some(())?;
        let region = request
            .region()
            .filter(|region| self.can_hold(request, region.blocks.values().cloned().flatten()))?;
        let module = self.module.get_mut().ok()?.as_mut()?;
        let mut context = module.make_context();
        context.func.signature.params = vec![AbiParam::new(I64); 2];
        context.func.signature.returns = vec![AbiParam::new(I64)];
        let mut scratch = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        Emitter::translate(&mut builder, request, &region);
        builder.finalize(module.target_config());
        let name = module.declare_anonymous_function(&context.func.signature).ok()?;
        module
            .define_function(name, &mut context)
            .inspect_err(|error| debug_assert!(false, "{error:?}"))
            .ok()?;
        // A frame also has the return address and the caller's frame pointer.
        self.stack += context.compiled_code()?.buffer.frame_layout()?.frame_to_fp_offset as usize + 16;
        (self.stack <= MOST_STACK).then_some(())?;
        module.finalize_definitions().ok()?;
        self.words = self.words.max(request.code.words.len());
        // SAFETY: it was compiled with this signature, in the platform's own convention.
        self.functions.push(unsafe {
            std::mem::transmute::<*const u8, NativeFunction>(module.get_finalized_function(name))
        });
        Some(EntryPoint(self.functions.len() - 1))
    }

    /// Lets native code call this function as a routine.
    pub fn link(&mut self, routine: usize, entry: EntryPoint) {
        self.addresses[routine] = self.functions[entry.0] as usize;
    }

    pub fn run(&self, entry: EntryPoint, words: &mut [f64], bounds: &Bounds, calls: &mut Calls) -> SideExit {
        assert!(words.len() >= self.words.max(bounds.len()) && calls.units.len() >= self.units);
        assert!(calls.fuel <= i32::MAX.into());
        let mut surroundings = RuntimeContext {
            owners: bounds.owners.as_ptr(),
            owned: bounds.len(),
            extents: bounds.extents.as_ptr(),
            addresses: self.addresses.as_ptr(),
            units: calls.units.as_mut_ptr(),
            unfinished: 0,
            fuel: calls.fuel,
        };
        // SAFETY: as at the head of this file. The borrows keep everything in place, and the words to this call alone.
        let code = unsafe { self.functions[entry.0](words.as_mut_ptr(), &mut surroundings) };
        calls.fuel = surroundings.fuel;
        SideExit { at: (code & !RETURNS) as usize, unfinished: surroundings.unfinished }
    }
}

impl Drop for JitModule {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().ok().and_then(Option::take) {
            // SAFETY: its functions are called only through `self`.
            unsafe { module.free_memory() };
        }
    }
}
