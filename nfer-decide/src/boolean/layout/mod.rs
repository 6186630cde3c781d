//! How intervals and rules are written in bits, for the symbolic and the SAT engine alike.
//!
//! Keys that rules use together form a *class* ([`usage`]). Each class gets an [`encoding`] that
//! suits its use ([`choice`]), and [`space`] gives each bit its variables. The bits of one interval
//! are its *code*.
//!
//! A rule's [`translation`] is exact except under its *risks*: a result may not fit its encoding
//! (an *escape*), or an operation may have no exact gates (a *doubt*). If operands really run a
//! risk, the engine widens an encoding and starts again, or declines ([`refinement`]).

mod choice;
pub mod encoding;
pub mod evidence;
mod order;
pub mod refinement;
pub mod scope;
pub mod space;
pub mod translation;
pub mod usage;
