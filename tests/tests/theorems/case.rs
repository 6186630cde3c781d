//! A specification with its trace, and the questions that the tests ask of one.

use std::collections::BTreeSet;

use nfer_core::{
    Budget, Fragment, Interval, Options, Source, Specification, Trace, TraceOptions, Value,
    evaluate_reference,
};
use nfer_decide::{Engine, Query, Verdict, decide};
use nfer_reductions::Problem;

pub struct Case {
    pub rules: String,
    events: String,
    pub spec: Specification,
    pub trace: Trace,
}

impl Case {
    pub fn new(rules: &str, events: &str) -> Case {
        let spec = Specification::parse(&Source::new("spec.nfer", rules), &Options::default());
        Case {
            rules: rules.to_owned(),
            events: events.to_owned(),
            spec: spec.unwrap_or_else(|error| panic!("{error}")),
            trace: Trace::parse("trace.events", events, &TraceOptions::default()).unwrap(),
        }
    }

    pub fn compiled(problem: &Problem) -> Case {
        let instance = problem.compile();
        Case::new(instance.specification(), instance.trace())
    }

    /// The same case with a piece of its rules replaced wherever it occurs.
    pub fn edited(&self, old: &str, new: &str) -> Case {
        assert!(self.rules.contains(old), "{old:?} is not in\n{}", self.rules);
        Case::new(&self.rules.replace(old, new), &self.events)
    }

    pub fn extended(&self, rules: &str) -> Case {
        Case::new(&format!("{}\n{rules}", self.rules), &self.events)
    }

    /// The same case without the rules from `marker` on, and so without a target.
    pub fn up_to(&self, marker: &str) -> Case {
        let (rules, _) = self.rules.split_once(marker).expect("the marker is in the rules");
        Case::new(&rules.replace("//! target", "// target"), &self.events)
    }

    /// The row of Table 1: the tightest fragment, and its theorem.
    pub fn place(&self) -> (Fragment, u32) {
        let classification = self.spec.classify();
        (classification.fragment(), classification.theorem())
    }

    pub fn fixed_point(&self) -> Pool {
        Pool::of(&self.spec, &self.trace)
    }

    pub fn verdict(&self, target: &str, engine: Engine) -> Option<bool> {
        verdict(&self.spec, &self.trace, Query::new(target).engine(engine))
    }

    /// The forward engine's verdict when it may derive only so many intervals.
    pub fn forward_within(&self, target: &str, intervals: u64) -> Option<bool> {
        let budget = Budget::default().max_intervals(intervals);
        verdict(&self.spec, &self.trace, Query::new(target).engine(Engine::Forward).budget(budget))
    }
}

/// `None` is unknown.
pub fn verdict(spec: &Specification, trace: &Trace, query: Query) -> Option<bool> {
    match decide(spec, trace, &query).unwrap_or_else(|error| panic!("{error}")).verdict() {
        Verdict::Yes => Some(true),
        Verdict::No => Some(false),
        Verdict::Unknown => None,
    }
}

/// A fixed point by the reference semantics, events included.
#[derive(Debug, PartialEq)]
pub struct Pool(pub BTreeSet<Interval>);

impl Pool {
    pub fn of(spec: &Specification, trace: &Trace) -> Pool {
        let derived = evaluate_reference(spec, trace, &Budget::default()).unwrap();
        Pool(trace.intervals().chain(derived).collect())
    }

    pub fn named(&self, name: &str) -> impl Iterator<Item = &Interval> {
        self.0.iter().filter(move |interval| interval.name() == name)
    }

    /// The intervals of one name, written as the paper writes them: as tuples of numbers.
    pub fn tuples<const N: usize>(&self, name: &str, keys: [&str; N]) -> BTreeSet<[u64; N]> {
        let number = |interval: &Interval, key| match interval.map().get(key) {
            Some(Value::Int(number)) => number.to_u64().expect("a small natural number"),
            _ => panic!("{interval} has no number under {key}"),
        };
        self.named(name).map(|interval| keys.map(|key| number(interval, key))).collect()
    }

    /// The bits of the largest number in any interval of this name.
    pub fn widest(&self, name: &str) -> u64 {
        let values = self.named(name).flat_map(|interval| interval.map().iter());
        let bits = |(_, value): (_, &Value)| if let Value::Int(n) = value { n.bits() } else { 0 };
        values.map(bits).max().expect("the name has an interval with data")
    }
}
