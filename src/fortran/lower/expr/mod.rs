//! Expressions.

pub mod arithmetic;
pub mod call;
pub mod character;
pub mod expression;
pub mod extension;
pub mod intrinsic;
pub mod logic;
pub mod reference;
pub mod typeless;
pub mod value;
