//! Exports an instance as Horn clauses or Datalog, for another tool to reach the same verdict.
//!
//! Each name becomes a relation over integers, whose arguments are given by its `layout`. `rules`
//! and `values` turn each flat rule into the clauses of `logic`, and `print` writes those out. A
//! layout depends on the values that the name can hold, so the rules are first translated
//! repeatedly, with `widening`, until the layouts stop growing.

mod layout;
mod logic;
mod print;
mod rules;
mod values;
mod widening;

use std::collections::{BTreeMap, BTreeSet};

use layout::{Content, Layout, Range};
use logic::{Atom, Clause, Formula, Term};
use nfer_base::interval::{Order, Symbol};
use nfer_base::text::composed;
use nfer_base::wording::cited;
use nfer_core::engine::require_name;
use nfer_core::{Diagnostic, DiagnosticKind, Interval, Specification, Trace, Value};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{Component, Minimality, NameId, Program, RuleId};
use nfer_trace::rows::Events;
use rules::{relation, translate};
use values::{Cause, Encoded, Strings};
use widening::Widening;

use crate::engines::relevance::may_meet_itself;

/// An extra key that holds, as one string, all of an event's keys that have no argument. A name has
/// it if it may exclude itself, since two events that differ only in those keys are distinct.
const REST: &str = "";

const TOO_WIDE: Cause = "may have a number beyond gringo's 32 bits";
const TOO_WIDE_HELP: &str = "every literal must fit too; a small ‹bound›, or a test against a constant \
                             in the `where`, limits a key that grows";

/// What an instance can be [exported](export) to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Constrained Horn clauses in SMT-LIB. They are satisfiable exactly if the target is not
    /// derived.
    Horn,
    /// A stratified program for gringo, which derives the atom `target` exactly if the target is
    /// derived.
    Datalog,
}

/// Writes the trace, and the rules that the target depends on, in another language. It is an error
/// if that language cannot express one of them exactly.
///
/// ```
/// use nfer_core::{Options, Source, Specification, Trace, TraceOptions};
/// use nfer_decide::{Language, export};
///
/// let rules = Specification::parse(&Source::new("boot.nfer", "BOOT :- ON before UP"), &Options::default())?;
/// let trace = Trace::parse("log.events", "ON|1\nUP|6\n", &TraceOptions::default())?;
/// assert!(export(&rules, &trace, "BOOT", Language::Horn)?.contains("(set-logic HORN)"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn export(
    specification: &Specification,
    trace: &Trace,
    target: &str,
    language: Language,
) -> Result<String, Diagnostic> {
    let (events, name) = (Events::of(trace), composed(target));
    let specification = specification.timed_by(events.clock())?;
    let program = specification.program();
    require_name(&name, program, trace)?;
    events.check_bound(program.bound(), &program.keys_read())?;
    let mut export =
        Export { program, events, language, strings: Strings::default(), layouts: Vec::new() };
    let whole = |cause: &str| export.declined("instance", cause);
    let target = match program.names().find(&name) {
        _ if program.minimality() != Minimality::Off => {
            return Err(whole("is under minimality, which depends on the order of evaluation"));
        }
        _ if program.order() == Order::Line => return Err(whole("is in line order")),
        None => return Err(whole(&format!("has no rule that mentions {}", cited(&name)))),
        Some(target) => target,
    };
    let components = program.components_for([target]);
    let rules = Vec::from_iter(components.iter().flat_map(|part| &part.rules).copied());
    let names = export.lay_out(target, &rules);
    let facts = export.facts(&names)?;
    components.iter().try_for_each(|component| export.widen_layouts(component))?;

    let fact = |(name, times, values): &Fact| {
        let contents = export.layouts[name.0].keys.values();
        let cells =
            values.iter().zip(contents).flat_map(|(value, content)| value.arguments(*content));
        Atom {
            relation: relation(program, *name),
            arguments: times.iter().cloned().chain(cells).collect(),
        }
    };
    let plain = |head, premises| Clause {
        origin: None,
        head,
        premises,
        absent: None,
        definitions: Vec::new(),
        condition: Formula::TRUE,
        variables: 0,
    };
    let mut clauses = Vec::from_iter(facts.iter().map(|it| plain(fact(it), Vec::new())));
    for &id in &rules {
        clauses.extend(export.translated(id, true)?.clauses);
    }
    let variables = export.layouts[target.0].legend().len();
    let found = Atom {
        relation: relation(program, target),
        arguments: (0..variables).map(Term::Variable).collect(),
    };
    let goal = Atom { relation: print::TARGET.to_owned(), arguments: Vec::new() };
    clauses.push(Clause {
        origin: Some("the target".to_owned()),
        variables,
        ..plain(goal, vec![found])
    });
    let relations =
        names.iter().map(|&name| (relation(program, name), export.layouts[name.0].legend()));
    Ok(print::text(language, relations.collect(), &export.strings, &clauses))
}

/// An event: its name, its timestamps, and the value of each key of its layout.
type Fact = (NameId, [Term; 2], Vec<Encoded>);

struct Export<'a> {
    program: &'a Program,
    events: &'a Events,
    language: Language,
    strings: Strings,
    layouts: Vec<Layout>,
}

impl Export<'_> {
    fn refusal(&self, noun: &str, cause: &str) -> String {
        let language = if self.language == Language::Horn { "Horn clauses" } else { "Datalog" };
        format!("this {noun} cannot be written as {language}: it {cause}")
    }

    /// A refusal that points at no rule.
    fn declined(&self, noun: &str, cause: &str) -> Diagnostic {
        Diagnostic::error(self.refusal(noun, cause)).of_kind(DiagnosticKind::Declined)
    }

    /// Starts each name's layout with the keys that rules read from it, and returns the names that
    /// the target depends on.
    fn lay_out(&mut self, target: NameId, rules: &[RuleId]) -> BTreeSet<NameId> {
        let (program, mut names) = (self.program, BTreeSet::from([target]));
        self.layouts = vec![
            Layout { times: Range::EMPTY, keys: BTreeMap::new() };
            program.names().ids().len()
        ];
        for rule in rules.iter().map(|&id| program.rule(id)) {
            names.extend(rule.operands().map(|it| it.name));
            let mut add = |name: NameId, key: &Symbol| {
                _ = self.layouts[name.0].keys.insert(key.clone(), Content::NOTHING)
            };
            rule.keys_read().for_each(|(name, key)| add(name, key));
            // No interval excludes itself, and any key may be what tells two intervals apart.
            if may_meet_itself(rule) {
                let mapped =
                    program.producers(rule.left.name).iter().flat_map(|&id| &program.rule(id).map);
                mapped
                    .map(|(key, _)| key)
                    .chain([&REST.into()])
                    .for_each(|key| add(rule.left.name, key));
            }
        }
        names
    }

    /// Converts the events of these names, and extends the layouts to hold them.
    fn facts(&mut self, names: &BTreeSet<NameId>) -> Result<Vec<Fact>, Diagnostic> {
        let mut facts = Vec::new();
        for &name in names.iter().filter(|&&name| !self.program.names().is_hidden(name)) {
            for block in self.events.blocks(self.program.names().text(name)) {
                for row in 0..block.rows().len() {
                    let event = block.interval(row, self.events.heap());
                    let fact = self.fact(name, &event).map_err(|cause| {
                        let error = self.declined("event", cause);
                        error.in_file(self.events.file_of(block)).on_line(block.line(row))
                    })?;
                    facts.push(fact);
                }
            }
        }
        Ok(facts)
    }

    fn fact(&mut self, name: NameId, event: &Interval) -> Result<Fact, Cause> {
        let Layout { times, keys } = &mut self.layouts[name.0];
        let rest = Vec::from_iter(
            event.map().iter().filter(|(key, _)| *key == REST || !keys.contains_key(*key)),
        );
        let rest = (!rest.is_empty()).then(|| Value::from(&*format!("{rest:?}")));
        let own = [event.start(), event.end()].map(nfer_core::Int::from);
        *times = own.iter().map(Range::of).fold(*times, Range::hull);
        let (mut values, mut extent) = (Vec::new(), *times);
        for (key, content) in keys {
            let value = if **key == *REST { rest.as_ref() } else { event.map().get(key) };
            values.push(value.map_or(Ok(Encoded::UNDEFINED), |it| self.strings.literal(it))?);
            content.absorb(values[values.len() - 1].content());
            extent = extent.hull(content.range);
        }
        match self.language {
            Language::Datalog if !times.fits_32_bits() => Err(
                "has a time beyond gringo's 32 bits, which hold a date only in whole seconds, with ‹time-unit: s›",
            ),
            Language::Datalog if !extent.fits_32_bits() => {
                Err("has a value beyond gringo's 32 bits")
            }
            _ => Ok((name, own.map(Term::Number), values)),
        }
    }

    /// Translates a rule under the current layouts. Whether its numbers fit 32 bits is checked only
    /// once the layouts `are_final`.
    fn translated(
        &mut self,
        id: RuleId,
        are_final: bool,
    ) -> Result<rules::Translation, Diagnostic> {
        let rule = self.program.rule(id);
        let cause =
            match (translate(self.program, id, &self.layouts, &mut self.strings), self.language) {
                (Err(cause), _) => cause,
                (Ok(_), Language::Horn) if rule.is_exclusive() => {
                    "excludes, and Horn clauses have no negation"
                }
                (Ok(it), Language::Datalog) if are_final && !it.extent.fits_32_bits() => TOO_WIDE,
                (Ok(translation), _) => return Ok(translation),
            };
        let error =
            self.program.source().error(rule.origin.span.clone(), self.refusal("rule", cause));
        let error = error.of_kind(DiagnosticKind::Declined);
        Err(if cause == TOO_WIDE { error.with_help(TOO_WIDE_HELP) } else { error })
    }

    /// Widens the layouts of a component's heads until they hold all that its rules give.
    fn widen_layouts(&mut self, Component { rules, cyclic }: &Component) -> Result<(), Diagnostic> {
        let program = self.program;
        let widening = Widening::new(program, rules);
        for round in 0.. {
            let widened = |old, new| widening.apply(round, old, new);
            let mut has_grown = false;
            for &id in rules {
                let results = self.translated(id, false)?.results;
                let head = &mut self.layouts[program.rule(id).head.0];
                let before = head.clone();
                head.times = widened(head.times, results.times);
                for (own, new) in head.keys.values_mut().zip(results.keys.into_values()) {
                    own.absorb(Content { range: widened(own.range, new.range), ..new });
                }
                has_grown |= *head != before;
            }
            if !(*cyclic && has_grown) {
                break;
            }
        }
        Ok(())
    }
}
