//! A random specification with a random trace.

use std::collections::BTreeSet;
use std::fmt;

use nfer_base::budget::Meter;
use nfer_core::{
    Bound, Budget, Diagnostic, Interval, Map, Options, Real, Source, Specification, Trace,
    TraceOptions, Value,
};
use nfer_lang::lowered::Lowered;
use nfer_lang::reference::Reference;
use nfer_trace::rows::Events;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::expressions::KEYS;
use crate::rules::{DERIVED, EVENTS, random_rule};

/// What a random instance may contain.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    /// Rules may read their own results.
    pub cycles: bool,
    /// Rules may have `unless`.
    pub exclusion: bool,
    /// Rules may have more than two operands.
    pub nesting: bool,
    /// Rules may use `also`, `begin … end …` and real literals.
    pub extensions: bool,
    /// Rules may use `within`, `minimal per` and its long form, `unless` with any relation,
    /// functions and `this`.
    pub additions: bool,
    /// Rules may use `group`.
    pub groups: bool,
    /// With `groups`, they may also use `all`, `percentile`, `first`, `last` and the trace's span.
    pub summaries: bool,
    /// Maps may hold reals, strings, Booleans and huge integers, and may lack keys.
    pub mixed: bool,
    /// The bound of finite data.
    pub bound: Option<u64>,
    /// Whether minimality is on.
    pub minimal: bool,
    /// Whether the C tool's reading is followed.
    pub compat: bool,
    /// Whether the trace is read in line order. Its rows are then events.
    pub line_order: bool,
    /// Whether most rules join on a key and pass it on, so that many specifications split.
    pub keyed: bool,
    /// The most rules.
    pub rules: usize,
    /// The most events.
    pub events: usize,
    /// The latest timestamp.
    pub horizon: u64,
}

impl Recipe {
    /// Small and cycle-free, on infinite data and without minimality, with all that the C tool has.
    pub const BASIC: Recipe = Recipe {
        cycles: false,
        exclusion: true,
        nesting: true,
        extensions: true,
        additions: false,
        groups: false,
        summaries: true,
        mixed: true,
        bound: None,
        minimal: false,
        compat: false,
        line_order: false,
        keyed: false,
        rules: 5,
        events: 12,
        horizon: 6,
    };

    /// The instance for a seed.
    pub fn instance(&self, seed: u64) -> Instance {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut heads: Vec<usize> = Vec::new();
        for index in 0..rng.random_range(1..=self.rules) {
            heads.push(rng.random_range(0..=index.min(DERIVED.len() - 1)));
        }
        let rule = |&head: &usize| random_rule(rng, *self, head, &heads) + "\n";
        let mut rules: Vec<String> = heads.iter().map(rule).collect();
        rand::seq::SliceRandom::shuffle(&mut rules[..], rng);
        let count = rng.random_range(self.events / 2..=self.events);
        let events = (0..count).map(|_| self.event(rng)).collect();
        Instance::new(*self, rules.concat(), events)
    }

    /// The trace whose lines are these rows.
    pub fn trace(&self, rows: &[Interval]) -> Trace {
        if !self.line_order {
            return rows.iter().cloned().collect();
        }
        let text = String::from_iter(rows.iter().map(|row| format!("{row}\n")));
        Trace::parse("random.events", text, &TraceOptions::default().line_order(true)).unwrap()
    }

    fn event(&self, rng: &mut ChaCha8Rng) -> Interval {
        let names = if rng.random_ratio(1, 12) { &DERIVED[..2] } else { &EVENTS[..] };
        let start = rng.random_range(0..=self.horizon);
        let is_event = self.line_order || rng.random();
        let end = if is_event { start } else { rng.random_range(start..=self.horizon) };
        // No rule mentions `tag`, yet it tells events apart.
        let tag = (self.mixed && rng.random_ratio(1, 4)).then_some("tag");
        let keys = KEYS.into_iter().chain(tag);
        let map: Map = keys.filter_map(|key| Some((key, self.value(rng)?))).collect();
        Interval::new(*names.choose(rng).unwrap(), start, end, map).unwrap()
    }

    fn value(&self, rng: &mut ChaCha8Rng) -> Option<Value> {
        let real = |real| Value::Real(Real::new(real).unwrap());
        Some(match (self.mixed.then(|| rng.random_range(0..24)), self.bound) {
            (Some(0 | 1), _) => return None,
            (Some(2 | 3), _) => real(*[0.0, 1.0, 2.0, 0.5, -1.5, 1e300].choose(rng)?),
            (Some(4), _) => (*["a", "b", "longer than a word"].choose(rng)?).into(),
            (Some(5), _) => rng.random::<bool>().into(),
            (Some(6), None) => (*[i64::MAX, i64::MIN, 1 << 61, (1 << 61) - 1].choose(rng)?).into(),
            (_, Some(bound)) => Value::Int(rng.random_range(0..bound.min(6)).into()),
            (_, None) => rng.random_range(-1..4_i64).into(),
        })
    }
}

/// A specification and a trace. `Display` shows all that is needed to reproduce a failure.
#[derive(Debug)]
pub struct Instance {
    /// The specification's text.
    pub text: String,
    /// The specification, timed by the trace.
    pub spec: Specification,
    /// The rows of the trace, in the order of their lines.
    pub rows: Vec<Interval>,
    /// The trace.
    pub trace: Trace,
    /// The recipe whose semantics the specification is read under.
    pub recipe: Recipe,
}

impl Instance {
    /// An instance from given rules and events, under the recipe's semantics.
    pub fn new(recipe: Recipe, text: String, rows: Vec<Interval>) -> Instance {
        Instance::try_new(recipe, text.clone(), rows)
            .unwrap_or_else(|error| panic!("{text}\n{error}"))
    }

    pub(crate) fn try_new(
        recipe: Recipe,
        text: String,
        rows: Vec<Interval>,
    ) -> Result<Instance, Diagnostic> {
        let mut options = Options::default().minimal(recipe.minimal).compat(recipe.compat);
        if let Some(bound) = recipe.bound {
            options = options.bound(Bound::new(bound).expect("a bound is at least 1"));
        }
        let spec = Specification::parse(&Source::new("random.nfer", &text), &options)?;
        let trace = recipe.trace(&rows);
        let spec = spec.timed_by(Events::of(&trace).clock())?.into_owned();
        Ok(Instance { text, spec, rows, trace, recipe })
    }

    /// The reference at its fixed point, unless that has more than so many derived intervals or a
    /// value that is too large.
    pub fn reference(&self, most: u64) -> Option<Reference<'_>> {
        let (program, events) = (self.spec.program(), Events::of(&self.trace));
        let meter = Meter::start(&Budget::default().max_intervals(most).max_memory(4 << 20));
        let mut reference = Reference::new(program, |name| events.named(name), &meter);
        reference.run(program.components()).ok().map(|()| reference)
    }

    /// The events, with all that the [`reference`](Self::reference) prints. In line order they know
    /// their places.
    pub fn pool(&self, most: u64) -> Option<BTreeSet<Interval>> {
        let events = || self.trace.names().flat_map(|name| Events::of(&self.trace).named(name));
        Some(events().chain(self.reference(most)?.printed(events())).collect())
    }

    /// The names that the rules derive.
    pub fn targets(&self) -> Vec<&str> {
        let heads = self.text.lines().filter_map(|line| Some(line.split_once(" :- ")?.0));
        heads.collect::<BTreeSet<_>>().into_iter().collect()
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Recipe { bound, minimal, compat, line_order, .. } = self.recipe;
        writeln!(
            f,
            "bound {bound:?}, minimal {minimal}, compat {compat}, line order {line_order}"
        )?;
        writeln!(f, "{}", self.text)?;
        self.rows.iter().try_for_each(|event| writeln!(f, "{event}"))
    }
}
