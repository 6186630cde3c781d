//! Limits on the size of a source problem.

use crate::error::Error;

/// The greatest value of one size parameter.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub(crate) what: &'static str,
    pub(crate) most: usize,
}

pub(crate) const INSTRUCTIONS: Limit = Limit { what: "the number of instructions", most: 100_000 };
pub(crate) const VARIABLES: Limit = Limit { what: "the number of variables", most: 10_000 };
pub(crate) const TRANSITIONS: Limit = Limit { what: "the number of transitions", most: 100_000 };
pub(crate) const NET: Limit =
    Limit { what: "the length of all the places' names × (places + rules)", most: 25_000_000 };
pub(crate) const PLACE_NAME: Limit = Limit { what: "the length of a place's name", most: 200 };
pub(crate) const SUM: Limit = Limit { what: "the number of places in a sum", most: 500 };
pub(crate) const ALTERNATIVES: Limit = Limit { what: "the number of alternatives", most: 100_000 };
pub(crate) const INPUT: Limit = Limit { what: "the length of --input", most: 10_000 };
pub(crate) const SPACE: Limit = Limit { what: "--space", most: 10_000 };
pub(crate) const LOG_STEPS: Limit = Limit { what: "--log-steps", most: 10_000 };
pub(crate) const ALTERNATIONS: Limit = Limit { what: "--alternations", most: 10_000 };
pub(crate) const SIZE: Limit = Limit { what: "--size", most: 1_000 };

impl Limit {
    pub(crate) fn check(self, found: usize) -> Result<(), Error> {
        if found > self.most {
            return Err(Error::OverLimit { what: self.what, found, limit: self.most });
        }
        Ok(())
    }
}
