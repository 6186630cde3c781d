//! Tests of the readers, simulators and generators, and of the `nfer-reduce` program.

mod cli;
mod diagnostics;
mod formulas;
mod generators;
mod minsky;
mod mutations;
mod nets;
mod support;
mod turing;
