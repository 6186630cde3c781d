//! Reads a stored witness. Each piece is parsed from its own text, so errors point at it.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use foldhash::HashSet;
use nfer_base::interval::{Clock, Symbol, Time};
use nfer_base::text::composed;
use nfer_base::{Bound, Diagnostic, Int, Interval, Map, Real, Source, Value};
use nfer_lang::Settings;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::Witness;
use super::format::{FORMAT, VERSION};
use super::step::{Group, Reason, RuleAddress, Step};

/// More than any integer that arithmetic can make.
const MAX_DIGITS: usize = 3_000_000;
const HOW_TO_MAKE_ONE: &str = "deciding with `‹witness: FILE›` writes a witness";

/// What every version has.
#[derive(Deserialize)]
#[serde(expecting = "a witness, which is a JSON object")]
struct Header<'a> {
    format: Option<String>,
    #[serde(borrow)]
    version: Option<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document<'a> {
    #[serde(rename = "format")]
    _format: String,
    version: u64,
    #[serde(borrow)]
    target: Text<'a>,
    #[serde(borrow)]
    semantics: StoredSemantics<'a>,
    clock: Option<StoredClock<'a>>,
    steps: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `tick` and `end`")]
struct StoredClock<'a> {
    #[serde(borrow)]
    tick: Option<&'a RawValue>,
    end: &'a RawValue,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "an object with `bound`, `minimal`, `compat` and `module`"
)]
struct StoredSemantics<'a> {
    #[serde(borrow)]
    bound: Option<&'a RawValue>,
    minimal: bool,
    compat: bool,
    module: Option<Text<'a>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a step, which is an object")]
struct StoredStep<'a> {
    id: u64,
    #[serde(borrow)]
    name: Text<'a>,
    start: &'a RawValue,
    end: &'a RawValue,
    #[serde(default)]
    map: Entries<'a>,
    rule: Option<u32>,
    part: Option<u32>,
    #[serde(default)]
    premises: Vec<u64>,
    group: Option<StoredGroup<'a>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `size`, `aggregates` and `members`")]
struct StoredGroup<'a> {
    size: u64,
    #[serde(borrow)]
    aggregates: Vec<Option<&'a RawValue>>,
    members: Vec<StoredInterval<'a>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an interval, which is an object")]
struct StoredInterval<'a> {
    #[serde(borrow)]
    name: Text<'a>,
    start: &'a RawValue,
    end: &'a RawValue,
    #[serde(default)]
    map: Entries<'a>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredNumber<'a> {
    #[serde(borrow)]
    int: Option<&'a RawValue>,
    real: Option<&'a RawValue>,
}

/// A string in the normal form that specifications and traces are read in, copied only if need be.
struct Text<'a>(Cow<'a, str>);

impl<'de: 'a, 'a> Deserialize<'de> for Text<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(transparent)]
        struct Written<'a>(#[serde(borrow)] Cow<'a, str>);

        Ok(Text(match Written::deserialize(deserializer)?.0 {
            Cow::Borrowed(text) => composed(text),
            Cow::Owned(text) => composed(&text).into_owned().into(),
        }))
    }
}

/// An object's entries with any repeats, which a map type would drop in silence.
#[derive(Default)]
struct Entries<'a>(Vec<(Text<'a>, &'a RawValue)>);

impl<'de: 'a, 'a> Deserialize<'de> for Entries<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries::default())
    }
}

impl<'de: 'a, 'a> Visitor<'de> for Entries<'a> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object of keys and values")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

pub(super) fn document(source: &Source) -> Result<Witness, Diagnostic> {
    let mut reader = Reader { source, symbols: HashSet::default() };
    reader.check_header()?;
    let Document { version, target, semantics, clock, steps, .. } = reader.parse(source.text())?;
    let StoredSemantics { bound, minimal, compat, module } = semantics;
    let bound =
        bound.map(|raw| reader.number(raw, "a bound of at least 1", |int: Int| Bound::new(int)));
    let module = module.map(|Text(name)| name.into_owned());
    let semantics = Settings { bound: bound.transpose()?, minimal, compat, module };
    if steps.is_empty() {
        return Err(reader.not_a_witness("the witness has no steps"));
    }
    let steps = steps.iter().map(|raw| reader.step(raw.get())).collect::<Result<_, _>>()?;
    let clock = clock.map(|clock| reader.clock(&clock)).transpose()?.unwrap_or_default();
    let witness = Witness { target: target.0.into_owned(), semantics, clock, steps };
    if witness.version() > version {
        return Err(reader.not_a_witness("a witness of version 1 has no `clock` and no `group`"));
    }
    Ok(witness)
}

/// Every piece of text that its methods take is a slice of the source's text.
struct Reader<'a> {
    source: &'a Source,
    symbols: HashSet<Symbol>,
}

impl<'a> Reader<'a> {
    fn check_header(&self) -> Result<(), Diagnostic> {
        if self.source.text().trim().is_empty() {
            return Err(self.not_a_witness("the file is empty, so it is not a witness"));
        }
        let header: Header =
            self.parse(self.source.text()).map_err(|error| error.with_help(HOW_TO_MAKE_ONE))?;
        let Some(version) = header.version.filter(|_| header.format.as_deref() == Some(FORMAT))
        else {
            let lacks = format!("a witness has `\"format\": \"{FORMAT}\"` and a `version`");
            return Err(self.not_a_witness(&format!("this is not a witness: {lacks}")));
        };
        match self.parse::<u64>(version.get())? {
            1..=VERSION => Ok(()),
            0 => Err(self.error(version.get(), "there is no version 0 of the witness format")),
            newer => {
                let message = format!(
                    "the witness has version {newer}, and this release reads up to version {VERSION}"
                );
                Err(self.error(version.get(), message).with_help("use a newer nfer-decide"))
            }
        }
    }

    fn step(&mut self, text: &'a str) -> Result<Step, Diagnostic> {
        let stored: StoredStep = self.parse(text)?;
        let StoredStep { name, start, end, map, .. } = stored;
        let interval = self.interval(StoredInterval { name, start, end, map })?;
        let group = stored.group.map(|group| self.group(group)).transpose()?;
        let fault = |what: &str| self.error(text, format!("step {} {what}", stored.id));
        let interval = interval.ok_or_else(|| fault("ends before it starts"))?;
        let reason = match (stored.rule, stored.part, &stored.premises[..]) {
            (None, ..) if group.is_some() => return Err(fault("has a `group`, but no `rule`")),
            (None, None, []) => None,
            (None, ..) => return Err(fault("has `premises` or a `part`, but no `rule`")),
            (Some(_), Some(_), _) if !interval.map().is_empty() => {
                return Err(fault("is a `part` of a rule, so it cannot have a `map`"));
            }
            (Some(number), part, [left, right @ ..]) if right.len() <= 1 => {
                let rule = RuleAddress { number, part };
                Some(Reason { rule, left: *left, right: right.first().copied() })
            }
            (Some(_), ..) => return Err(fault("has a `rule`, so it needs one or two `premises`")),
        };
        Ok(Step { id: stored.id, interval, reason, group })
    }

    /// The interval, unless it ends before it starts.
    fn interval(&mut self, stored: StoredInterval<'a>) -> Result<Option<Interval>, Diagnostic> {
        let (map, name) = (self.map(stored.map)?, self.symbol(&stored.name.0));
        Ok(Interval::new(name, self.time(stored.start)?, self.time(stored.end)?, map))
    }

    fn group(&mut self, stored: StoredGroup<'a>) -> Result<Box<Group>, Diagnostic> {
        let mut members = Vec::new();
        for member in stored.members {
            let (end, member) = (member.end.get(), self.interval(member)?);
            members.push(member.ok_or_else(|| self.error(end, "a member ends before it starts"))?);
        }
        let value = |raw: Option<&'a RawValue>| raw.map(|raw| self.value(raw.get())).transpose();
        let aggregates = stored.aggregates.into_iter().map(value).collect::<Result<_, _>>()?;
        Ok(Box::new(Group { size: stored.size, aggregates, members }))
    }

    fn clock(&self, StoredClock { tick, end }: &StoredClock<'a>) -> Result<Clock, Diagnostic> {
        let length = |nanoseconds| (nanoseconds > 0).then(|| Duration::from_nanos(nanoseconds));
        let tick = tick.map(|raw| self.number(raw, "a positive number of nanoseconds", length));
        Ok(Clock { tick: tick.transpose()?, end: self.time(end)? })
    }

    fn time(&self, raw: &'a RawValue) -> Result<Time, Diagnostic> {
        self.number(raw, "a timestamp from 0 to 2^64 - 1", Some)
    }

    fn map(&mut self, Entries(mut entries): Entries<'a>) -> Result<Map, Diagnostic> {
        entries.sort_by(|a, b| a.0.0.cmp(&b.0.0));
        if let Some([_, (key, raw)]) = entries.windows(2).find(|pair| pair[0].0.0 == pair[1].0.0) {
            let message = format!("the key `{}` is given twice", key.0.escape_debug());
            return Err(self.error(raw.get(), message));
        }
        entries.iter().map(|(key, raw)| Ok((self.symbol(&key.0), self.value(raw.get())?))).collect()
    }

    fn value(&self, text: &'a str) -> Result<Value, Diagnostic> {
        let no_value = || {
            self.error(text, "this is not a value").with_help(
                r#"a value is true, false, a string, or a number as in {"int": "7"} and {"real": "0.5"}"#,
            )
        };
        match text.as_bytes().first() {
            Some(b't' | b'f') => self.parse(text).map(Value::Bool),
            Some(b'"') => self.parse(text).map(|Text(string)| Value::from(&*string)),
            Some(b'{') => match self.parse(text)? {
                StoredNumber { int: Some(raw), real: None } => {
                    self.number(raw, "a whole number", Some).map(Value::Int)
                }
                StoredNumber { int: None, real: Some(raw) } => {
                    self.number(raw, "a finite real", Real::new).map(Value::Real)
                }
                _ => Err(no_value()),
            },
            _ => Err(no_value()),
        }
    }

    /// A number that is written as a string and that `admit` accepts.
    fn number<N: FromStr, T>(
        &self,
        raw: &'a RawValue,
        expected: &str,
        admit: impl Fn(N) -> Option<T>,
    ) -> Result<T, Diagnostic> {
        let text = raw.get();
        if text.len() > MAX_DIGITS {
            return Err(self.error(text, format!("a number may have at most {MAX_DIGITS} digits")));
        }
        let digits = serde_json::from_str::<Text>(text).ok();
        digits
            .and_then(|Text(digits)| admit(digits.parse().ok()?))
            .ok_or_else(|| self.error(text, format!("expected {expected}, in double quotes")))
    }

    fn symbol(&mut self, text: &str) -> Symbol {
        self.symbols.get(text).cloned().unwrap_or_else(|| {
            let symbol = Symbol::from(text);
            self.symbols.insert(symbol.clone());
            symbol
        })
    }

    fn parse<T: Deserialize<'a>>(&self, text: &'a str) -> Result<T, Diagnostic> {
        serde_json::from_str(text).map_err(|error| {
            if error.is_eof() {
                let end = text.trim_end().len();
                return self
                    .error(&text[end..end], "the witness is cut short: its JSON does not end");
            }
            let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
            let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let at = text.floor_char_boundary(offset);
            let place = format!(" at line {} column {}", error.line(), error.column());
            let cause = error.to_string();
            let cause: String = cause.trim_end_matches(&place).chars().take(200).collect();
            let what = if error.is_syntax() { "is not valid JSON" } else { "is malformed" };
            self.error(&text[at..at], format!("the witness {what}: {cause}"))
        })
    }

    fn error(&self, text: &str, message: impl Into<String>) -> Diagnostic {
        let start = text.as_ptr().addr() - self.source.text().as_ptr().addr();
        self.source.error(start..start + text.len(), message)
    }

    fn not_a_witness(&self, message: &str) -> Diagnostic {
        Diagnostic::error(message).in_file(self.source.name()).with_help(HOW_TO_MAKE_ONE)
    }
}
