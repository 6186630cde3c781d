//! An instance in the language of another tool, with the same verdict.
//!
//! `rules` and `values` turn each flat rule into clauses over integers, and `print` spells those. The rules are
//! translated again and again until it is known what each name can hold, since that sets its `layout`.

mod layout;
mod logic;
mod print;
mod rules;
mod values;

use std::collections::{BTreeMap, BTreeSet};

use layout::{Content, FAR, Layout, Range};
use logic::{Atom, Clause, Formula, Term};
use nfer_base::interval::{Order, Symbol};
use nfer_base::text::{cited, composed};
use nfer_core::engine::require_name;
use nfer_core::{Diagnostic, DiagnosticKind, Interval, Specification, Trace, Value};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{Component, Expr, Minimality, NameId, Program, Rule, RuleId};
use nfer_trace::rows::Events;
use rules::{relation, translate};
use values::{Cause, Strings, Symbolic};

/// The key that stands for all those which no rule reads, where an event must be told from its like.
const REST: &str = "";

/// A range that still grows after so many rounds of a cycle moves to the next constant of the rules, and after
/// the second number it has no end.
const ROUNDS: (usize, usize) = (3, 40);

const TOO_WIDE: Cause = "may have a number beyond gringo's 32 bits";

/// What an instance can be [exported](export) to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Constrained Horn clauses in SMT-LIB. They are satisfiable exactly if the target is not derived.
    Horn,
    /// A stratified program for gringo, which derives the atom `target` exactly if the target is derived.
    Datalog,
}

/// The trace and the rules that the target depends on, in another language. It is an error if that cannot say
/// exactly what one of them means.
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
    let whole = |cause: &str| {
        Diagnostic::error(export.refusal("instance", cause)).of_kind(DiagnosticKind::Declined)
    };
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
    components.iter().try_for_each(|component| export.settle(component))?;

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
type Fact = (NameId, [Term; 2], Vec<Symbolic>);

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

    /// Gives each name the keys that are read of it, and lists the names that matter.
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
            // No interval excludes itself, so here all keys count.
            if rule.is_exclusive() && rule.reads_one_name_twice() {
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

    /// The events of these names, which their layouts come to hold.
    fn facts(&mut self, names: &BTreeSet<NameId>) -> Result<Vec<Fact>, Diagnostic> {
        let mut facts = Vec::new();
        for &name in names.iter().filter(|&&name| !self.program.names().is_hidden(name)) {
            for block in self.events.blocks(self.program.names().text(name)) {
                for row in 0..block.rows().len() {
                    facts.push(self.fact(name, &block.interval(row, self.events.heap())).map_err(
                        |cause| {
                            let error = Diagnostic::error(self.refusal("event", cause))
                                .of_kind(DiagnosticKind::Declined);
                            error.in_file(self.events.file_of(block)).on_line(block.line(row))
                        },
                    )?);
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
            values.push(value.map_or(Ok(Symbolic::UNDEFINED), |it| self.strings.literal(it))?);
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

    /// A rule under the layouts so far. Its numbers can be judged only once those `are_final`.
    fn translated(
        &mut self,
        id: RuleId,
        are_final: bool,
    ) -> Result<rules::Translation, Diagnostic> {
        let rule = self.program.rule(id);
        let outcome =
            translate(self.program, id, &self.layouts, &mut self.strings).and_then(|it| match self
                .language
            {
                Language::Horn if rule.is_exclusive() => {
                    Err("excludes, and Horn clauses have no negation")
                }
                Language::Datalog if are_final && !it.extent.fits_32_bits() => Err(TOO_WIDE),
                _ => Ok(it),
            });
        outcome.map_err(|cause| {
            let error = self.program.source().error(rule.origin.span.clone(), self.refusal("rule", cause));
            let help = (cause == TOO_WIDE).then_some("every literal must fit too; a small ‹bound›, or a test against a constant in the `where`, limits a key that grows");
            help.into_iter().fold(error.of_kind(DiagnosticKind::Declined), Diagnostic::with_help)
        })
    }

    /// Widens the layouts of a component's heads until they hold all that its rules give.
    fn settle(&mut self, Component { rules, cyclic }: &Component) -> Result<(), Diagnostic> {
        let program = self.program;
        let exprs = rules
            .iter()
            .map(|&id| program.rule(id))
            .flat_map(Rule::expressions)
            .flat_map(Expr::descendants);
        let constants = exprs.filter_map(|it| {
            if let Expr::Literal(Value::Int(int)) = it { Some(int) } else { None }
        });
        let constants =
            constants.chain(program.bound().map(|it| it.get())).map(|it| Range::of(it).0);
        let stops =
            BTreeSet::from_iter(constants.flat_map(|it| [it - 1, it, it + 1, 2 * it]).chain([0]));
        for round in 0.. {
            let widened = |old: Range, new: Range| {
                let both = old.hull(new);
                let stop = |next: Option<&i128>, far: i128| {
                    next.filter(|_| round < ROUNDS.1).map_or(far, |it| (*it).clamp(-FAR, FAR))
                };
                match round < ROUNDS.0 || old.is_empty() {
                    true => both,
                    false => Range(
                        if both.0 < old.0 {
                            stop(stops.range(..=both.0).next_back(), -FAR)
                        } else {
                            both.0
                        },
                        if both.1 > old.1 {
                            stop(stops.range(both.1..).next(), FAR)
                        } else {
                            both.1
                        },
                    ),
                }
            };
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
