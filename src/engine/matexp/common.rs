//! MATEXP's blank COMMON, laid out word for word as the original's so that a DISTRB can share it.

use crate::card::{Hopper, Printout};
use crate::diagnostic::Log;
use crate::report::Trajectory;
use nalgebra::DMatrix;

#[derive(Clone, Copy)]
pub enum Matrix {
    C,
    Hp,
    A,
    Qpt,
}

#[derive(Clone, Copy)]
pub enum Vector {
    X,
    Z,
    Y,
    Xic,
}

/// The single words, by their place among themselves. XIC lies before NI, and TQP before T.
#[derive(Clone, Copy)]
pub enum Integer {
    Itmax = 0,
    Kk = 1,
    Ll = 2,
    Mm = 3,
    Jjflag = 4,
    Ni = 5,
    Ne = 9,
    I1z = 11,
    Icontr = 12,
    Matyes = 14,
    Icss = 15,
    Jflag = 16,
}

#[derive(Clone, Copy)]
pub enum Real {
    Time = 6,
    Tmax = 7,
    Tzero = 8,
    T = 10,
    Pltinc = 13,
    Plt = 17,
}

/// What the main program shares with its subroutines.
pub struct Shared<'a> {
    pub common: Common<'a>,
    pub hopper: &'a mut Hopper,
    pub printout: &'a mut Printout,
    pub log: &'a mut Log,
    pub trajectory: &'a mut Trajectory,
}

pub struct Common<'a> {
    words: &'a mut [f64],
    /// The dimension of the arrays.
    pub order: usize,
}

impl<'a> Common<'a> {
    pub const fn length(order: usize) -> usize {
        4 * order * order + 5 * order + 18
    }

    pub fn new(words: &'a mut [f64], order: usize) -> Self {
        Self { words, order }
    }

    fn single(&self, rank: usize) -> usize {
        let vectors_before =
            3 + usize::from(rank >= Integer::Ni as usize) + usize::from(rank >= Real::T as usize);
        (4 * self.order + vectors_before) * self.order + rank
    }

    pub fn integer(&self, name: Integer) -> i64 {
        self.words[self.single(name as usize)].to_bits() as i64
    }

    pub fn set_integer(&mut self, name: Integer, value: i64) {
        self.words[self.single(name as usize)] = f64::from_bits(value as u64);
    }

    pub fn real(&self, name: Real) -> f64 {
        self.words[self.single(name as usize)]
    }

    pub fn set_real(&mut self, name: Real, value: f64) {
        self.words[self.single(name as usize)] = value;
    }

    /// NE, kept within the arrays whatever a DISTRB has stored there.
    pub fn equations(&self) -> usize {
        self.integer(Integer::Ne).clamp(1, self.order as i64) as usize
    }

    fn vector_start(&self, name: Vector) -> usize {
        (4 * self.order + name as usize) * self.order + if matches!(name, Vector::Xic) { 5 } else { 0 }
    }

    /// The first NE elements.
    pub fn vector(&self, name: Vector) -> &[f64] {
        &self.words[self.vector_start(name)..][..self.equations()]
    }

    pub fn vector_mut(&mut self, name: Vector) -> &mut [f64] {
        let start = self.vector_start(name);
        let equations = self.equations();
        &mut self.words[start..][..equations]
    }

    pub fn copy(&mut self, from: Vector, to: Vector) {
        let from = self.vector_start(from);
        let to = self.vector_start(to);
        let equations = self.equations();
        self.words.copy_within(from..from + equations, to);
    }

    /// The whole array, by columns of `order` words.
    pub fn array(&self, name: Matrix) -> &[f64] {
        &self.words[name as usize * self.order * self.order..][..self.order * self.order]
    }

    pub fn element_mut(&mut self, name: Matrix, row: usize, column: usize) -> &mut f64 {
        &mut self.words[(name as usize * self.order + column) * self.order + row]
    }

    /// The first NE rows and columns.
    pub fn matrix(&self, name: Matrix) -> DMatrix<f64> {
        DMatrix::from_fn(self.equations(), self.equations(), |i, j| self.array(name)[j * self.order + i])
    }

    pub fn set_matrix(&mut self, name: Matrix, matrix: &DMatrix<f64>) {
        for (j, column) in matrix.column_iter().enumerate() {
            column.iter().enumerate().for_each(|(i, &value)| *self.element_mut(name, i, j) = value);
        }
    }
}
