//! Warns of events that share a timestamp, where a rule would tell them apart if they did not: it
//! puts one before the other, or counts them.

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::fast::FixedState;

use nfer_base::Diagnostic;
use nfer_base::cell::Cell;
use nfer_base::interval::{Interval, Period, Time, interval};
use nfer_base::text::cited;
use nfer_base::value::Comparison::{Equal, Greater, Less};
use nfer_lang::program::Endpoint::{End, Start};
use nfer_lang::program::{ClockTest, Expr, NameId, Program, Rule, Side, Statistic};
use nfer_lang::reference::Pair;
use nfer_trace::rows::{Block, Events};

const MOST_WARNINGS: usize = 5;
/// All rules together go through the trace at most this often, and try at most this many pairs.
const MOST_PASSES: usize = 8;
const MOST_PAIRS: usize = 20_000;

/// An event: its time, a hash of some of its values, its block and its row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry(Time, u32, u32, u32);

/// The events of one name, in the order of their times.
struct Column<'a> {
    events: &'a Events,
    blocks: &'a [Block],
    entries: Vec<Entry>,
}

impl<'a> Column<'a> {
    /// `salt` says what a key adds to the hash, unless it is left out.
    fn new(events: &'a Events, name: &str, salt: impl Fn(&str) -> Option<u64>) -> Column<'a> {
        let (blocks, mut entries) = (events.blocks(name), Vec::new());
        for (block, index) in blocks.iter().zip(0..) {
            let hashed: Vec<_> = block
                .keys()
                .iter()
                .zip(2..)
                .filter_map(|(key, at)| Some((salt(key)?, at)))
                .collect();
            let instants = block.rows().zip(0..).filter(|(words, _)| words[0] == words[1]);
            entries.extend(instants.map(|(words, row)| {
                let present = hashed.iter().filter(|&&(_, at)| Cell(words[at]) != Cell::ABSENT);
                let hash = present.fold(0, |hash, &(salt, at)| {
                    hash ^ FixedState::default().hash_one((salt, words[at]))
                });
                Entry(words[0], hash as u32, index, row)
            }));
        }
        // Traces are mostly in order of time already, which makes this quick.
        entries.sort_by_key(|entry| entry.0);
        entries.chunk_by_mut(|a, b| a.0 == b.0).for_each(<[Entry]>::sort_unstable);
        Column { events, blocks, entries }
    }

    /// The runs of events that agree in time and hash.
    fn runs(&self) -> impl Iterator<Item = &[Entry]> {
        self.entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1))
    }

    fn event(&self, Entry(_, _, block, row): Entry) -> Interval {
        self.blocks[block as usize].interval(row as usize, self.events.heap())
    }

    fn place(&self, Entry(_, _, block, row): Entry) -> (usize, usize) {
        (self.blocks[block as usize].file(), self.blocks[block as usize].line(row as usize))
    }

    /// `line 3`, or `line 3 of auth.log`.
    fn cite(&self, entry: Entry) -> String {
        let file = self.events.file_of(&self.blocks[entry.2 as usize]);
        format!("line {} of {file}", self.place(entry).1)
    }
}

struct Search<'a> {
    program: &'a Program,
    events: &'a Events,
    rows_left: usize,
    pairs_left: usize,
    counted: HashSet<NameId>,
}

/// The program must be timed by the trace.
pub(crate) fn warnings(program: &Program, events: &Events, size: usize) -> Vec<Diagnostic> {
    let rows_left = MOST_PASSES * size.max(MOST_PAIRS);
    let mut search =
        Search { program, events, rows_left, pairs_left: MOST_PAIRS, counted: HashSet::default() };
    let rules = program.rules().iter().filter(|_| !events.is_sequenced());
    rules
        .flat_map(|rule| [search.same_time(rule), search.repeats(rule)])
        .flatten()
        .take(MOST_WARNINGS)
        .collect()
}

impl<'a> Search<'a> {
    fn column(&mut self, name: NameId, salt: impl Fn(&str) -> Option<u64>) -> Option<Column<'a>> {
        let name = self.program.names().text(name);
        let rows = self.events.blocks(name).iter().map(|block| block.rows().len()).sum();
        self.rows_left = self.rows_left.checked_sub(rows)?;
        Some(Column::new(self.events, name, salt))
    }

    /// Where times are bare ticks, equal ones are meant to be equal.
    fn same_time(&mut self, rule: &Rule) -> Option<Diagnostic> {
        let (earlier, later) = match rule.operator.clock() {
            [ClockTest(End, Less, Start)] => (Side::Left, Side::Right),
            [ClockTest(Start, Greater, End)] => (Side::Right, Side::Left),
            _ => return None,
        };
        let has_events = |name| !self.events.blocks(self.program.names().text(name)).is_empty();
        if self.events.tick().is_none() || !rule.operands().all(|operand| has_events(operand.name))
        {
            return None;
        }
        let mut column = |side| {
            let keys = equated_keys(rule, side);
            self.column(rule.operand(side)?.name, |key| {
                keys.iter().position(|it| *it == key).map(|at| at as u64)
            })
        };
        let (firsts, seconds) = (column(earlier)?, column(later)?);
        let mut runs = seconds.runs().peekable();
        for run in firsts.runs() {
            let key = |run: &[Entry]| (run[0].0, run[0].1);
            while runs.next_if(|other| key(other) < key(run)).is_some() {}
            let Some(&others) = runs.peek().filter(|other| key(other) == key(run)) else {
                continue;
            };
            for (&first, &second) in
                run.iter().flat_map(|first| others.iter().map(move |second| (first, second)))
            {
                if rule.reads_one_name_twice() && (first.2, first.3) == (second.2, second.3) {
                    continue;
                }
                self.pairs_left = self.pairs_left.checked_sub(1)?;
                if firsts.place(first) <= seconds.place(second) {
                    let (one, other) = (firsts.event(first), seconds.event(second));
                    if self.would_match(rule, &one, &other, earlier) {
                        let (one, other) = (cited(one.name()), cited(other.name()));
                        let message = format!(
                            "the {one} on {} and the {other} on {} have the same time, so neither is before the other",
                            firsts.cite(first),
                            seconds.cite(second),
                        );
                        let help = "give ‹sequence› to put events of one timestamp in the order of the file";
                        return Some(
                            self.program
                                .source()
                                .warning(rule.origin.body.clone(), message)
                                .with_help(help),
                        );
                    }
                }
            }
        }
        None
    }

    /// Whether the pair would meet the rule's conditions if the second were a tick later.
    fn would_match(&self, rule: &Rule, first: &Interval, second: &Interval, earlier: Side) -> bool {
        let time = second.start().saturating_add(1);
        let second =
            interval(second.name().into(), Period { start: time, end: time }, second.map().clone());
        let pair = if earlier == Side::Left { Pair(first, &second) } else { Pair(&second, first) };
        [&rule.guard, &rule.condition]
            .iter()
            .all(|all| pair.satisfies(self.program, all) == Ok(true))
    }

    fn repeats(&mut self, rule: &Rule) -> Option<Diagnostic> {
        let counts =
            |statistic| matches!(statistic, Statistic::Count | Statistic::Sum | Statistic::Mean);
        let aggregate = rule.aggregates.iter().find(|aggregate| counts(aggregate.statistic))?;
        let name = rule.right.as_ref()?.name;
        // The events of patterns differ in their lines.
        if !self.events.patterns_matched().is_empty() || !self.counted.insert(name) {
            return None;
        }
        let members = self.column(name, |key| Some(FixedState::default().hash_one(key)))?;
        let mut pairs = members.runs().flat_map(|run| run.windows(2));
        let pair = pairs.find(|pair| members.event(pair[0]) == members.event(pair[1]))?;
        let message = format!(
            "the {} on {} repeats the one on {}, and they count as one",
            cited(self.program.names().text(name)),
            members.cite(pair[1]),
            members.cite(pair[0]),
        );
        let help = "if they are two events, give ‹sequence›, or add a key that tells them apart";
        Some(self.program.source().warning(aggregate.span.clone(), message).with_help(help))
    }
}

/// One side's keys in the conditions `a.x = b.y`. No key of either side comes twice.
fn equated_keys(rule: &Rule, side: Side) -> Vec<&str> {
    let mut pairs: Vec<[&str; 2]> = Vec::new();
    for conjunct in &rule.condition {
        if let Expr::Compare(Equal, sides) = &conjunct.expr
            && let [Expr::Field(Side::Left, left), Expr::Field(Side::Right, right)]
            | [Expr::Field(Side::Right, right), Expr::Field(Side::Left, left)] = &**sides
            && pairs.iter().all(|pair| pair[0] != &**left && pair[1] != &**right)
        {
            pairs.push([left, right]);
        }
    }
    pairs.into_iter().map(|pair| pair[usize::from(side == Side::Right)]).collect()
}
