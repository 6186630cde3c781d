//! A symbolic trace: a fixed number of events, whose names, times and values the solver chooses.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use nfer_base::interval::{Interval, Symbol};
use nfer_base::value::{Comparison, Int, Value};

use super::repeat::between;
use crate::boolean::formula::{Bit, Halt};
use crate::boolean::gates::{Case, Form, Gates, Word};
use crate::synthesis::class::Class;
use crate::synthesis::domains::Domains;
use crate::synthesis::encode::{Item, Row, Run, Unknown, Values};
use crate::synthesis::subject::Subject;

/// What an event may be.
#[derive(Clone)]
pub struct Alphabet<'a> {
    domains: &'a Domains,
    /// Each name with its keys.
    names: Vec<(Symbol, BTreeSet<Symbol>)>,
    /// The key `copy`, which no rule reads. It keeps otherwise equal events distinct, so that a
    /// group counts each of them.
    tag: Symbol,
    /// Whether the last name is one that no rule reads.
    has_filler: bool,
    /// Whether no two events may share a timestamp.
    is_sequence: bool,
}

/// How many bits a timestamp has, and how many the widest integer has apart from its sign.
#[derive(Clone, Copy)]
pub struct Widths {
    pub time: usize,
    pub data: usize,
    /// How many events they leave room for.
    pub events: usize,
}

impl<'a> Alphabet<'a> {
    pub fn new(subjects: &[Subject], domains: &'a Domains, is_sequence: bool) -> Alphabet<'a> {
        let unused = |word: &str, is_used: &dyn Fn(&Subject, &str) -> bool| -> Symbol {
            let mut word = word.to_owned();
            while subjects.iter().any(|subject| is_used(subject, &word)) {
                word.push('_');
            }
            word.into()
        };
        let tag =
            unused("copy", &|it, word| it.program.keys_read().iter().any(|read| read.1 == word));
        let mut names = domains.events.clone();
        for subject in subjects {
            names.retain(|text, _| {
                subject.program.names().find(text).is_none_or(|it| subject.is_event(it))
            });
            for name in
                subject.rules().filter_map(Subject::read_whole).filter(|&it| subject.is_event(it))
            {
                names
                    .entry(subject.text(name).clone())
                    .and_modify(|keys| _ = keys.insert(tag.clone()));
            }
        }
        let mut names = Vec::from_iter(names);
        // A deadline needs the trace to go on, perhaps with an event that no rule reads.
        let has_filler =
            subjects.iter().flat_map(|it| it.rules()).any(|rule| rule.deadline.is_some());
        if has_filler {
            let name = unused("TRACE_END", &|it, word| it.program.names().find(word).is_some());
            names.push((name, BTreeSet::new()));
        }
        Alphabet { domains, names, tag, has_filler, is_sequence }
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// Whether larger timestamps than are tried could make no difference.
    pub fn has_all_times(&self) -> bool {
        self.domains.horizon.is_some()
    }

    /// The keys that rules read, with their classes.
    pub fn classes(&self) -> BTreeMap<&Symbol, Class> {
        let keys = self.names.iter().flat_map(|(_, keys)| keys).filter(|&key| *key != self.tag);
        let class = |key| {
            let mut class = self.domains.class(Some(key));
            class.has_reals &= !self.domains.integers;
            (key, class)
        };
        keys.map(class).collect()
    }

    fn bits_of(&self, class: &Class, events: usize) -> usize {
        match &self.domains.bound {
            Some(bound) => ((bound - &Int::ONE).bits() as usize).min(class.bits(events).max(64)),
            None => class.bits(events),
        }
    }

    /// The widths that suit the rules' constants and a trace of `events` events.
    pub fn widths(&self, events: usize) -> Widths {
        let data = self.classes().values().map(|class| self.bits_of(class, events)).max();
        Widths { time: self.domains.time_bits(events), data: data.unwrap_or(0), events }
    }
}

struct Event {
    /// Whether it bears each name of the alphabet.
    names: Vec<Bit>,
    time: Unknown,
    keys: BTreeMap<Symbol, Unknown>,
    /// If it ends a run: the place of the run's first event, and how many follow that.
    run: Option<(usize, Unknown)>,
}

impl Event {
    fn row(&self, keys: &BTreeSet<Symbol>) -> Row {
        Row::new([self.time; 2], keys.iter().map(|key| (key.clone(), self.keys[key])))
    }
}

/// The bits that say how events are repeated.
pub struct Pattern {
    /// The bits that give the events' names, and say which keys and times change within each run.
    pub shape: Vec<Bit>,
    /// Wishes for few runs, few events, and keys that stay the same within a run. The formula is
    /// most often right about such runs.
    pub wishes: Vec<Bit>,
}

/// Events in the order of time, and then the last ones of any runs. Two may turn out to be one.
pub struct Events<'a> {
    alphabet: &'a Alphabet<'a>,
    events: Vec<Event>,
    end: Unknown,
    wishes: Wishes,
}

/// The bits that make a trace easy to read if they hold, the most important first.
#[derive(Default)]
struct Wishes {
    /// For example, that a number is not negative, or that the key `copy` is absent.
    plain_values: Vec<Bit>,
    distinct_times: Vec<Bit>,
    small_times: Vec<Bit>,
    small_numbers: Vec<Bit>,
}

impl<'a> Events<'a> {
    pub fn new(
        values: &mut Values,
        alphabet: &'a Alphabet,
        count: usize,
        widths: Widths,
    ) -> Result<Events<'a>, Halt> {
        let g = values.g;
        let mut trace = Events {
            alphabet,
            events: Vec::new(),
            end: Values::UNDEFINED,
            wishes: Default::default(),
        };
        let (classes, mut times) = (alphabet.classes(), Vec::<Word<Bit>>::new());
        for _ in 0..count {
            g.step()?;
            let bits = g.inputs(widths.time);
            let time = Word::unsigned(g, &bits);
            // Order every pair and not just neighbours. A required bit becomes a constant, so the
            // rules' comparisons of these times then need no gates.
            for earlier in &times {
                g.require(earlier.compare(g, Comparison::LessOrEqual, &time));
                if alphabet.is_sequence {
                    g.require(earlier.compare(g, Comparison::Less, &time));
                }
            }
            trace
                .wishes
                .distinct_times
                .extend(times.last().map(|last| last.compare(g, Comparison::Less, &time)));
            trace.wishes.small_times.extend(bits.iter().rev().map(|&bit| !bit));
            times.push(time.clone());

            let names = g.first_of(&g.inputs(alphabet.names.len() - 1));
            trace.wishes.plain_values.extend(names.last().filter(|_| alphabet.has_filler));
            let keys = trace.keys(values, &classes, count, widths);
            trace.end = values.integer(time);
            trace.events.push(Event { names, time: trace.end, keys, run: None });
        }
        Ok(trace)
    }

    /// Lets each event start a run, with at most `widths.events` events in all.
    pub fn repeat(&mut self, values: &mut Values, widths: Widths) -> Result<Pattern, Halt> {
        let (g, count, classes) = (values.g, self.events.len(), self.alphabet.classes());
        let mut total = Word::constant(g, &Int::from(count as u64));
        let (mut shape, mut is_single, mut stays) = (Vec::new(), Vec::new(), Vec::new());
        for place in 0..count {
            g.step()?;
            let copies = g.natural(widths.events.ilog2() as usize + 1);
            let is_run = copies.compare_to(g, Comparison::Greater, &Int::ZERO);
            total = total.add(g, &copies);
            is_single.push(!is_run);

            let time = Word::unsigned(g, &self.natural(values, widths.time));
            let (time, keys) = (values.integer(time), self.keys(values, &classes, count, widths));
            let first = &self.events[place];
            let columns = keys.iter().map(|(key, &last)| (Some(key), first.keys[key], last));
            for (key, first, last) in columns.chain([(None, first.time, time)]) {
                let is_same = values.are_identical(first, last);
                g.require(g.or(&is_same, &g.and(&is_run, &values.have_room(first, last, &copies))));
                stays.extend(key.filter(|&key| *key != self.alphabet.tag).map(|_| is_same));
                shape.push(is_same);
            }
            if self.alphabet.is_sequence {
                // No two events may share a tick, so a run's time rises, and it ends before the next starts.
                g.require(g.or(&!is_run, &!values.are_identical(first.time, time)));
                if let Some(next) = self.events[..count].get(place + 1) {
                    g.require(values.compares(time, Comparison::Less, next.time));
                }
            }
            shape.extend(&first.names);
            let names = first.names.iter().map(|name| g.and(name, &is_run)).collect();
            let is_latest = values.compares(time, Comparison::Greater, self.end);
            self.end = values.choose(is_latest, time, self.end);
            self.events.push(Event {
                names,
                time,
                keys,
                run: Some((place, values.integer(copies))),
            });
        }
        g.require(total.compare_to(g, Comparison::LessOrEqual, &Int::from(widths.events as u64)));
        let is_short = total.bits(total.width()).into_iter().rev().map(|bit| !bit);
        Ok(Pattern { shape, wishes: is_single.into_iter().chain(is_short).chain(stays).collect() })
    }

    /// New values for all the keys of one event.
    fn keys(
        &mut self,
        values: &mut Values,
        classes: &BTreeMap<&Symbol, Class>,
        count: usize,
        widths: Widths,
    ) -> BTreeMap<Symbol, Unknown> {
        let (g, mut keys) = (values.g, BTreeMap::new());
        for (&key, class) in classes {
            let width = self.alphabet.bits_of(class, widths.events).min(widths.data);
            keys.insert(key.clone(), self.value(values, class, count, width));
        }
        let (is_tagged, number) =
            (g.input(), self.natural(values, widths.events.ilog2() as usize + 1));
        self.wishes.plain_values.push(!is_tagged);
        let tag = Case { when: is_tagged, form: Form::Word(Word::unsigned(g, &number)) };
        keys.insert(self.alphabet.tag.clone(), values.of_cases([tag]));
        keys
    }

    /// The bits of a new natural number, with the wish that it is small.
    fn natural(&mut self, values: &Values, width: usize) -> Vec<Bit> {
        let bits = values.g.inputs(width);
        self.wishes.small_numbers.extend(bits.iter().rev().map(|&bit| !bit));
        bits
    }

    /// A new value for a key: absent, an integer, or one of those that its class lists.
    fn value(
        &mut self,
        values: &mut Values,
        class: &Class,
        events: usize,
        width: usize,
    ) -> Unknown {
        let g = values.g;
        let mut bits = self.natural(values, width);
        let word = match &self.alphabet.domains.bound {
            Some(bound) => {
                let word = Word::unsigned(g, &bits);
                g.require(word.compare_to(g, Comparison::Less, bound));
                word.within(g, &Int::ZERO, &(bound - &Int::ONE))
            }
            None => {
                // A negative number has its bits inverted, so that few set bits mean near zero.
                let sign = g.input();
                self.wishes.plain_values.push(!sign);
                bits = bits.iter().map(|bit| g.xor(bit, &sign)).chain([sign]).collect();
                Word::signed(g, bits)
            }
        };
        let mut forms = Vec::from_iter(class.listed(events).into_iter().map(Form::Value));
        let prefers_others = class.has_strings || class.has_booleans;
        forms.insert(if prefers_others { 0 } else { forms.len() }, Form::Word(word));
        // The first choice leaves the key out.
        let choices = g.inputs(forms.len());
        self.wishes.plain_values.extend(choices.iter().map(|&bit| !bit));
        let cases = g.first_of(&choices).into_iter().skip(1).zip(forms);
        values.of_cases(cases.map(|(when, form)| Case { when, form }))
    }

    pub fn wishes(&self) -> impl Iterator<Item = Bit> {
        let Wishes { plain_values, distinct_times, small_times, small_numbers } = &self.wishes;
        [plain_values, distinct_times, small_times, small_numbers].into_iter().flatten().copied()
    }

    /// The time of the last event.
    pub fn end(&self) -> Unknown {
        self.end
    }

    /// An item for each event under each name, which exists if the event has that name.
    pub fn items(&self) -> impl Iterator<Item = (&Symbol, Item)> {
        self.events.iter().flat_map(|event| {
            self.alphabet.names.iter().zip(&event.names).map(|((name, keys), &when)| {
                let run = event.run.map(|(first, copies)| {
                    Rc::new(Run { first: self.events[first].row(keys), copies })
                });
                (name, Item { when, row: Row { run, ..event.row(keys) } })
            })
        })
    }

    /// The events of the latest solution, and a bit that holds if the trace is that one. Its
    /// negation rules the trace out.
    pub fn read(&self, values: &mut Values) -> (Vec<Interval>, Bit) {
        let (g, mut events, mut same) = (values.g, Vec::new(), Vec::new());
        for (name, Item { when, row }) in self.items().filter(|(_, item)| g.holds(item.when)) {
            let natural = |value| match values.read(value) {
                Some(Value::Int(int)) => int.to_u64().expect("times and counts have 64 bits"),
                _ => unreachable!("times and counts are integers"),
            };
            let event = |row: &Row| {
                let map =
                    row.map.iter().filter_map(|(key, it)| Some((key.clone(), values.read(*it)?)));
                Interval::event(name.clone(), natural(row.period[0]), map.collect())
            };
            events.push(event(&row));
            if let Some(run) = &row.run {
                events.extend(between(&event(&run.first), &event(&row), natural(run.copies)));
            }
            same.push(when);
            for value in row.map.iter().map(|entry| entry.1).chain([row.period[0]]) {
                let known = values.read(value).map_or(Values::UNDEFINED, |it| values.constant(&it));
                same.push(values.are_identical(value, known));
            }
        }
        events.sort();
        events.dedup();
        (events, g.all(same))
    }
}
