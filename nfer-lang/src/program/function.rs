//! The functions that expressions may call.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::net::IpAddr;

use ipnet::IpNet;
use nfer_base::text::composed;
use nfer_base::text::scalar::{Kind, MAX_DIGITS};
use nfer_base::value::{Comparison, Int, NumberTooLarge, Real, Value};

/// A function. On the wrong kind of value each is undefined, and a bound reduces no result.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// `abs(x)`
    Abs,
    /// `min(x, y)`; a lowered rule may give it more arguments.
    Min,
    /// `max(x, y)`; a lowered rule may give it more arguments.
    Max,
    /// `defined(e)`, which is never undefined itself.
    Defined,
    /// `length(s)`, in characters.
    Length,
    /// `lower(s)`
    Lower,
    /// `contains(s, t)`
    Contains,
    /// `starts_with(s, t)`
    StartsWith,
    /// `ends_with(s, t)`
    EndsWith,
    /// `matches(s, 'regex')`, whose one argument is `s`.
    Matches(Regex),
    /// `in_cidr(s, 'network')`, whose one argument is `s`.
    InNetwork(Network),
    /// `if(c, a, b)`
    If,
    /// `int(x)`, which truncates.
    Int,
    /// `real(x)`
    Real,
    /// `text(x)`
    Text,
    /// The rank of its argument, which is a timestamp or the `min` or `max` of some. Users cannot
    /// write this or [`Ranked`](Self::Ranked): lowering adds them in line order.
    Rank,
    /// `Ranked(time, rank)` has the value of `time`. As a rule's own `begin` or `end`, it also
    /// gives that endpoint the rank.
    Ranked,
}

/// A compiled regular expression, equal to any other of the same text.
#[derive(Clone, Debug)]
pub struct Regex(pub(crate) Box<regex::Regex>);

impl Regex {
    /// The expression as it is written.
    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }
}

impl PartialEq for Regex {
    fn eq(&self, other: &Regex) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

impl Eq for Regex {}

impl Hash for Regex {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.as_str().hash(state);
    }
}

/// A block of IPv4 or IPv6 addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Network(IpNet);

impl Network {
    /// The network that a text such as `10.0.0.0/8` spells. A lone address is a network of one.
    pub fn parse(text: &str) -> Option<Network> {
        text.parse().ok().or_else(|| Some(text.parse::<IpAddr>().ok()?.into())).map(Network)
    }

    /// Its first address.
    pub fn first(self) -> IpAddr {
        self.0.network()
    }

    /// Whether an address is in the network, or `None` if the text is not an address.
    fn has(self, text: &str) -> Option<bool> {
        let address: IpAddr = match text.split_once('%') {
            Some((address, _interface)) => IpAddr::V6(address.parse().ok()?),
            None => text.parse().ok()?,
        };
        // A server that listens on IPv6 logs an IPv4 client as `::ffff:10.0.0.1`.
        Some(self.0.contains(&address) || self.0.contains(&address.to_canonical()))
    }
}

impl Function {
    /// The value on these arguments, where `None` stands for undefined.
    pub fn apply(&self, arguments: &[Option<Value>]) -> Result<Option<Value>, NumberTooLarge> {
        use Value::Str;
        Ok(match (self, arguments) {
            (Self::Ranked, [time, _]) => time.clone(),
            (Self::If, [Some(Value::Bool(truth)), yes, no]) => {
                (if *truth { yes } else { no }).clone()
            }
            (Self::InNetwork(network), [Some(Str(text))]) => network.has(text).map(Value::Bool),
            (Self::Defined, [value]) => Some(value.is_some().into()),
            (Self::Min | Self::Max, _) => {
                let numbers = arguments.iter().map(|value| value.as_ref().filter(|v| is_number(v)));
                let numbers: Option<Vec<&Value>> = numbers.collect();
                numbers.and_then(|numbers| extreme(*self == Self::Max, numbers).cloned())
            }
            (Self::Abs, [Some(Value::Int(int))]) => {
                Some(Value::Int(if int.is_negative() { -int } else { int.clone() }))
            }
            (Self::Abs, [Some(Value::Real(real))]) => Real::new(real.get().abs()).map(Value::Real),
            (Self::Length, [Some(Str(text))]) => Some((text.chars().count() as i64).into()),
            (Self::Lower, [Some(Str(text))]) => Some(Str(composed(&text.to_lowercase()).into())),
            (Self::Contains, [Some(Str(s)), Some(Str(t))]) => Some(s.contains(&**t).into()),
            (Self::StartsWith, [Some(Str(s)), Some(Str(t))]) => Some(s.starts_with(&**t).into()),
            (Self::EndsWith, [Some(Str(s)), Some(Str(t))]) => Some(s.ends_with(&**t).into()),
            (Self::Matches(regex), [Some(Str(text))]) => Some(regex.0.is_match(text).into()),
            (Self::Int | Self::Real, [Some(Str(text))]) => self.apply(&[number_in(text)?])?,
            (Self::Int, [same @ Some(Value::Int(_))])
            | (Self::Real, [same @ Some(Value::Real(_))])
            | (Self::Text, [same @ Some(Str(_))]) => same.clone(),
            (Self::Int, [Some(Value::Real(real))]) => Int::truncating(real.get()).map(Value::Int),
            (Self::Real, [Some(Value::Int(int))]) => Real::new(int.to_f64()).map(Value::Real),
            (Self::Text, [Some(value)]) => Some(Str(value.to_string().into())),
            _ => None,
        })
    }
}

/// The number that a text spells, with any sign and any white space around it.
fn number_in(text: &str) -> Result<Option<Value>, NumberTooLarge> {
    let text = text.trim();
    let text = text.strip_prefix('+').filter(|rest| !rest.starts_with(['+', '-'])).unwrap_or(text);
    Ok(match Kind::of(text) {
        Kind::Int if text.len() > MAX_DIGITS => return Err(NumberTooLarge),
        Kind::Int => text.parse().ok().map(Value::Int),
        _ => text.parse().ok().and_then(Real::new).map(Value::Real),
    })
}

/// Whether a value is an integer or a real.
pub fn is_number(value: &Value) -> bool {
    matches!(value, Value::Int(_) | Value::Real(_))
}

/// Orders numbers from the least, or from the `greatest`. Of an integer and a real that are equal,
/// the integer comes first either way.
pub fn extreme_first(greatest: bool, a: &Value, b: &Value) -> Ordering {
    let precedes = if greatest { Comparison::Greater } else { Comparison::Less };
    precedes.apply(b, a).cmp(&precedes.apply(a, b)).then_with(|| a.cmp(b))
}

/// The greatest or the least of some numbers.
pub fn extreme<'a>(
    greatest: bool,
    numbers: impl IntoIterator<Item = &'a Value>,
) -> Option<&'a Value> {
    numbers.into_iter().min_by(|a, b| extreme_first(greatest, a, b))
}
