//! Covers: for each name, a set that holds all that may be derived, in a form far smaller than a
//! list. A cover proves a *no* if the trace lies in it, no rule leads out of it, and it has no
//! interval of the target.

use foldhash::HashMap;
use nfer_base::{Interval, Value};
use nfer_lang::program::{Endpoint, Expr, Function, NameId, Pick, Program, Rule, RuleId, Side};
use serde::{Deserialize, Serialize};

pub use crate::bits::layout::{Diagram, Diagrams, Encoding, Field, Numbers, Set};
pub use crate::evaluate::events_of;
pub use crate::json::{Digits, Literal};
use crate::phrases::{self, quoted};
pub use crate::ranges::{Domain, End, Range, Ranges, Strings};
use crate::verify::{Fault, Stop};
use crate::witness::{RuleAddress, addresses, directory};

/// A name as a certificate stores it, with no reference to one program's numbering.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "expected a name, or `name`, `rule` and `part`")]
pub enum Name {
    /// One that the user wrote.
    Written(String),
    /// The matches of an inner part of a rule, addressed as in a witness.
    Part {
        /// The name that the whole rule derives.
        name: String,
        /// Which of the rules for that name.
        rule: u32,
        /// Which part of it.
        part: u32,
    },
}

impl Name {
    /// Each name of a program, indexed by [`NameId`].
    pub fn all(program: &Program) -> Vec<Name> {
        let text = |name| program.names().text(name).to_string();
        let mut names: Vec<_> =
            program.names().ids().map(|name| Name::Written(text(name))).collect();
        for (rule, RuleAddress { number, part }) in program.rules().iter().zip(addresses(program)) {
            if let Some(part) = part {
                names[rule.head.0] =
                    Name::Part { name: text(rule.origin.name), rule: number, part };
            }
        }
        names
    }
}

/// A timestamp or a key of an interval.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Column {
    /// The start.
    Start,
    /// The end.
    End,
    /// A key of the map.
    Key(String),
}

impl Column {
    /// The value in an interval, unless the key is absent.
    pub fn value_in(&self, interval: &Interval) -> Option<Value> {
        match self {
            Column::Start => Some(Value::Int(interval.start().into())),
            Column::End => Some(Value::Int(interval.end().into())),
            Column::Key(key) => interval.map().get(key).cloned(),
        }
    }

    /// The expression that reads the column of an operand.
    pub(crate) fn of(&self, side: Side) -> Expr {
        match self {
            Column::Start => Expr::Time(side, Endpoint::Start),
            Column::End => Expr::Time(side, Endpoint::End),
            Column::Key(key) => Expr::Field(side, key.as_str().into()),
        }
    }

    /// The expression that gives this column of a rule's results, unless they lack it. The caller
    /// must still reduce a key by the bound, and truncate a real timestamp.
    pub fn made_by(&self, rule: &Rule) -> Option<Expr> {
        let at = match self {
            Column::Start => Endpoint::Start,
            Column::End => Endpoint::End,
            Column::Key(key) => return rule.stored(key).cloned(),
        };
        let both = vec![self.of(Side::Left), self.of(Side::Right)];
        Some(match (&rule.endpoints, rule.operator.picks()[at as usize]) {
            (Some(own), _) => own[at as usize].clone(),
            (_, Pick::Of(side)) => self.of(side),
            (_, Pick::Earlier) => Expr::Call(Function::Min, both),
            (_, Pick::Later) => Expr::Call(Function::Max, both),
        })
    }

    pub(crate) fn phrase(&self) -> String {
        match self {
            Column::Start => "start".to_owned(),
            Column::End => "end".to_owned(),
            Column::Key(key) => format!("key {}", quoted(key)),
        }
    }
}

/// The entries of a cover by [`NameId`]. It fails on a name that is unknown or given twice.
pub(crate) fn resolved<'a, T>(
    program: &Program,
    members: impl Iterator<Item = (&'a Name, T)>,
) -> Result<HashMap<NameId, T>, Stop> {
    let (rules, mut resolved) = (directory(program), HashMap::default());
    for (name, member) in members {
        let (id, shown) = match *name {
            Name::Written(ref name) => (program.names().find(name), quoted(name)),
            Name::Part { ref name, rule, part } => {
                let id =
                    rules.get(&(name.as_str(), RuleAddress { number: rule, part: Some(part) }));
                let shown = format!("part {part} of rule {rule} for {}", quoted(name));
                (id.map(|&id| program.rule(id).head), shown)
            }
        };
        let id =
            id.ok_or_else(|| unfit(format!("has {shown}, which the specification has not")))?;
        if resolved.insert(id, member).is_some() {
            return Err(unfit(format!("has {shown} twice")));
        }
    }
    Ok(resolved)
}

/// The rejection of a malformed cover. `how` continues the words "the cover".
pub(crate) fn unfit(how: String) -> Stop {
    Stop::rejected(None, Fault::UnfitCover, format!("the cover {how}"))
}

pub(crate) fn holds_target(program: &Program, target: NameId) -> Stop {
    let cause = format!("the cover holds an interval of {}", phrases::name(program, target));
    Stop::rejected(None, Fault::TargetCovered, cause)
}

pub(crate) fn lacks_event(event: &Interval) -> Stop {
    let cause = format!("the cover lacks the event {}", phrases::interval(event));
    Stop::rejected(None, Fault::EventNotCovered, cause)
}

/// The rejection of a cover that a rule may lead out of, perhaps by a known column.
pub(crate) fn escapes(program: &Program, rule: RuleId, column: Option<&Column>) -> Stop {
    let (line, name) = (program.cite(rule), phrases::name(program, program.rule(rule).head));
    let by = column.map(|column| format!(" by its {}", column.phrase())).unwrap_or_default();
    let cause = format!(
        "the rule on {line} may make an interval of {name} that lies outside the cover{by}"
    );
    Stop::rejected(None, Fault::CoverNotClosed, cause)
}
