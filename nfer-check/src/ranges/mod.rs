//! Interval arithmetic. It checks a cover made of ranges, and lets the evaluator pass over
//! intervals that cannot match.

mod arithmetic;
mod cover;
mod domain;
mod image;

pub use cover::{Ranges, check};
pub use domain::{Domain, End, Range, Strings};
pub use image::image;
