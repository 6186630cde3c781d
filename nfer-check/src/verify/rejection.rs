//! Why evidence is refused.

use std::fmt;

use nfer_base::Limit;

/// The step at which a witness fails, and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    step: Option<u64>,
    fault: Fault,
    cause: String,
}

/// The kinds of fault that a witness or a certificate can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The specification was read under other semantics than the witness records.
    OtherSemantics,
    /// The last step is not an interval of the target.
    WrongTarget,
    /// Two steps have the same id.
    RepeatedId,
    /// A premise is not among the steps.
    MissingStep,
    /// A premise does not come before its use.
    Circular,
    /// The specification has no such rule, or the rule has other operands.
    WrongRule,
    /// The premises do not meet the rule's operator, its `where`, or its `begin` and `end`.
    NoMatch,
    /// The rule makes another interval of the premises.
    WrongResult,
    /// A step with no rule is not in the trace.
    NotInTrace,
    /// An exclusive rule is used although an interval excludes its premise.
    Excluded,
    /// Minimality drops the interval.
    NotMinimal,
    /// The durations and deadlines were held against another clock than the trace has.
    OtherClock,
    /// A group has other members or other aggregates than the step records.
    WrongGroup,
    /// The specification or the trace has another digest than the certificate records.
    OtherInputs,
    /// Evaluating the rules gives the other verdict.
    OtherVerdict,
    /// A cover is not of these rules, or cannot be read as a set of intervals.
    UnfitCover,
    /// An event lies outside the cover.
    EventNotCovered,
    /// A rule may lead out of the cover.
    CoverNotClosed,
    /// The cover holds an interval of the target.
    TargetCovered,
    /// A proof does not refute what the checker asks it to.
    WrongProof,
    /// Some steps are no cycle that adds constants, or the cycle cannot be taken so many times.
    WrongRepeat,
}

impl Rejection {
    pub(super) fn new(step: impl Into<Option<u64>>, fault: Fault, cause: String) -> Rejection {
        Rejection { step: step.into(), fault, cause }
    }

    /// The id of the step, unless the fault lies with the witness as a whole.
    pub fn step(&self) -> Option<u64> {
        self.step
    }

    /// The kind of fault.
    pub fn fault(&self) -> Fault {
        self.fault
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        at_step(f, self.step, &self.cause)
    }
}

impl std::error::Error for Rejection {}

/// A step that could not be checked within the budget, in a witness with no fault found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unverified {
    step: Option<u64>,
    cause: String,
}

impl Unverified {
    /// The id of the first step that was left unchecked, if the budget ran out at one.
    pub fn step(&self) -> Option<u64> {
        self.step
    }
}

impl fmt::Display for Unverified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        at_step(f, self.step, &self.cause)
    }
}

fn at_step(f: &mut fmt::Formatter<'_>, step: Option<u64>, cause: &str) -> fmt::Result {
    match step {
        Some(step) => write!(f, "step {step}: {cause}"),
        None => f.write_str(cause),
    }
}

/// What the checker makes of a witness or a certificate.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verification {
    /// The evidence holds, and so does its verdict.
    Accepted,
    /// The evidence proves nothing. Its verdict may be right all the same.
    Rejected(Rejection),
    /// The budget ran out, or the checker's translation cannot follow a rule.
    Unknown(Unverified),
}

/// Why checking stops early.
#[derive(Debug)]
pub enum Stop {
    /// A fault was found.
    Rejected(Rejection),
    /// None was found, but the check could not be finished.
    Unknown(Unverified),
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Stop {
        let cause = format!("no fault was found, but {limit}{}", advice(limit));
        Stop::Unknown(Unverified { step: None, cause })
    }
}

/// The advice that follows the name of a limit in a message.
pub(super) fn advice(limit: Limit) -> &'static str {
    match limit {
        Limit::Time(_) => "; a larger `‹timeout›` allows more",
        Limit::Memory(_) => "; a larger `‹max-memory›` allows more",
        _ => "",
    }
}

impl Stop {
    pub(crate) fn rejected(step: impl Into<Option<u64>>, fault: Fault, cause: String) -> Stop {
        Stop::Rejected(Rejection::new(step, fault, cause))
    }

    pub(crate) fn unknown(step: impl Into<Option<u64>>, cause: impl fmt::Display) -> Stop {
        Stop::Unknown(Unverified { step: step.into(), cause: cause.to_string() })
    }
}
