//! An invariant in the rules' own terms.

use std::collections::BTreeSet;

use foldhash::HashMap;
use nfer_base::wording::counted;
use nfer_base::{Int, Value};
use nfer_check::cover::{Column, Literal, Name};
use nfer_check::invariant::{Claim, Fact, Part, Slot, Summary, Test};
use nfer_check::linear::{Linear, magnitude};
use nfer_check::phrases::{self, value_text};
use nfer_lang::lowered::quote_name;
use nfer_lang::program::{Expr, Inclusive, NameId, Operator, Program, Rule};

use crate::Question;

/// How many parts of one name are listed in one statement.
const MOST_LISTED: usize = 8;
/// How many statements [`brief`] gives.
const MOST_IN_BRIEF: usize = 3;

/// What one of the engine's covers says, such as "every `S` has x = y", name by name.
pub fn statements(program: &Program, target: NameId, summaries: &[Summary]) -> Vec<String> {
    let rules = program.components_for([target]).into_iter().flat_map(|component| &component.rules);
    let rules = Vec::from_iter(rules.map(|&id| program.rule(id)));
    // If every interval lies at time 0 and the rules ignore time, the timestamps are not worth
    // mentioning.
    let ignores_time = |rule: &&Rule| {
        matches!(rule.operator, Operator::Atomic | Operator::Inclusive(Inclusive::Coincide))
            && !rule
                .expressions()
                .flat_map(Expr::descendants)
                .any(|it| matches!(it, Expr::Time(..)))
    };
    let at_zero =
        |part: &Part| part.slots[..2].iter().all(|it| *it == Slot::Is(Some(Literal(0.into()))));
    let is_timeless =
        rules.iter().all(ignores_time) && summaries.iter().flat_map(|it| &it.parts).all(at_zero);
    let (names, known) =
        (Name::all(program), HashMap::from_iter(summaries.iter().map(|it| (&it.of, it))));
    let premises = BTreeSet::from_iter(rules.iter().flat_map(|rule| rule.premises()));
    let about = |id: NameId| {
        let (columns, parts) =
            known.get(&names[id.0]).map_or((&[][..], &[][..]), |it| (&it.columns, &it.parts));
        let possible =
            Vec::from_iter(parts.iter().filter(|part| !part.claims.contains(&Claim::new())));
        about(&phrases::name(program, id), columns, &possible, if is_timeless { 2 } else { 0 })
    };
    premises.into_iter().filter(|&id| id != target).flat_map(about).collect()
}

/// The statements about one name. The slots of the columns before `first` are not mentioned.
fn about(name: &str, columns: &[Column], parts: &[&Part], first: usize) -> Vec<String> {
    let Some(some) = parts.first() else { return vec![format!("there is no {name}")] };
    let differs = |at: usize| parts.iter().any(|part| part.slots[at] != some.slots[at]);
    let slots = |part: &Part, is_shown: &dyn Fn(usize) -> bool| {
        let shown = (first..columns.len()).filter(|&at| is_shown(at));
        Vec::from_iter(shown.filter_map(|at| slot(&columns[at], &part.slots[at]))).join(" & ")
    };
    let has_claims = parts.iter().any(|part| !part.claims.is_empty());
    let is_news = |at: usize| matches!(some.slots[at], Slot::Is(_)) || !has_claims && at >= 2;
    let common = slots(some, &|at| !differs(at) && is_news(at));
    let mut statements =
        Vec::from_iter((!common.is_empty()).then(|| format!("every {name} has {common}")));

    // If the slots of two parts overlap, "every S with these slots" would be false of one of them.
    // The parts are then numbered as kinds instead.
    let are_apart = |a: &Part, b: &Part| {
        a.slots.iter().zip(&b.slots).any(|pair| match pair {
            (Slot::Is(a), Slot::Is(b)) => a != b,
            (Slot::Is(it), Slot::Integer) | (Slot::Integer, Slot::Is(it)) => {
                !matches!(it, Some(Literal(Value::Int(_))))
            }
            _ => false,
        })
    };
    let overlap =
        (0..parts.len()).any(|at| parts[..at].iter().any(|other| !are_apart(parts[at], other)));
    let kinds = Vec::from_iter(parts.iter().map(|part| slots(part, &differs)));
    let subject = |at: usize| match overlap {
        true => format!("{name} of kind {}", at + 1),
        false => format!("{name} with {}", kinds[at]),
    };
    if overlap {
        statements.push(format!("every {name} is of one of {} kinds", parts.len()));
    } else if parts.len() > 1 {
        let rest = (parts.len() > MOST_LISTED)
            .then(|| format!("one of {} more", parts.len() - MOST_LISTED));
        let listed = Vec::from_iter(kinds.iter().take(MOST_LISTED).cloned().chain(rest));
        statements.push(format!("every {name} has {}", listed.join(", or ")));
    }
    let is_shared = |claim: &&Claim| parts.iter().all(|part| part.claims.contains(claim));
    let shared = Vec::from_iter(some.claims.iter().filter(is_shared));
    statements.extend(shared.iter().map(|it| claim(name, columns, it)));
    for (at, part) in parts.iter().enumerate() {
        statements.extend(
            (overlap && !kinds[at].is_empty())
                .then(|| format!("every {} has {}", subject(at), kinds[at])),
        );
        let own = part.claims.iter().filter(|claim| !shared.contains(claim));
        statements.extend(own.map(|it| claim(&subject(at), columns, it)));
    }
    statements
}

/// The first few statements, as the end of a sentence about what was tried.
pub fn brief(question: &Question, summaries: &[Summary]) -> String {
    let mut statements = statements(question.program, question.target, summaries);
    let rest = statements.split_off(MOST_IN_BRIEF.min(statements.len())).len();
    let rest =
        if rest > 0 { format!(", with {}", counted(rest, "more fact")) } else { String::new() };
    match statements.is_empty() {
        true => ", and found no invariant".to_owned(),
        false => format!(", and found only that {}{rest}", statements.join(" and that ")),
    }
}

fn column(column: &Column) -> String {
    match column {
        Column::Start => "begin".to_owned(),
        Column::End => "end".to_owned(),
        Column::Key(key) => phrases::excerpt(&quote_name(key)),
    }
}

fn slot(of: &Column, slot: &Slot) -> Option<String> {
    match slot {
        Slot::Is(Some(value)) => Some(format!("{} = {}", column(of), value_text(&value.0))),
        Slot::Is(None) => Some(format!("no {}", column(of))),
        Slot::Integer => Some(format!("an integer {}", column(of))),
        Slot::Any => None,
    }
}

fn claim(subject: &str, columns: &[Column], claim: &Claim) -> String {
    match &claim[..] {
        [only] => format!("every {subject} has {}", fact(columns, only)),
        _ => format!(
            "no {subject} has {}",
            all(columns, claim.iter().flat_map(Fact::negated).collect())
        ),
    }
}

/// Some facts as one condition, in which `x >= 3 & x <= 3` is `x = 3`.
fn all(columns: &[Column], facts: Vec<Fact>) -> String {
    let shown = facts.iter().enumerate().filter_map(|(at, it)| {
        let opposite = Fact(-&it.0, Test::NonNegative);
        match facts.iter().position(|other| it.1 == Test::NonNegative && *other == opposite) {
            Some(other) => (at < other).then(|| fact(columns, &Fact(opposite.0, Test::Zero))),
            None => Some(fact(columns, it)),
        }
    });
    Vec::from_iter(shown).join(" & ")
}

/// A fact as a condition, with each term on the side where it is positive.
fn fact(columns: &[Column], Fact(form, test): &Fact) -> String {
    let plus = |sum: String, is_negative: bool, addend: String| match (sum.is_empty(), is_negative)
    {
        (true, false) => addend,
        (true, true) => format!("-{addend}"),
        (false, _) => format!("{sum} {} {addend}", if is_negative { '-' } else { '+' }),
    };
    let sum = |terms: &mut dyn Iterator<Item = &(usize, Int)>, constant: &Int| {
        let sum = terms.fold(String::new(), |sum, (at, by)| {
            let factor = if magnitude(by) == Int::ONE {
                String::new()
            } else {
                format!("{} * ", number(by))
            };
            plus(sum, by.is_negative(), factor + &column(&columns[*at]))
        });
        let is_whole = constant.is_zero() && !sum.is_empty();
        if is_whole { sum } else { plus(sum, constant.is_negative(), number(constant)) }
    };
    let side = |form: &Linear, constant: &Int| {
        sum(&mut form.terms().iter().filter(|term| !term.1.is_negative()), constant)
    };
    let compared = |form: &Linear, sign| {
        format!("{} {sign} {}", side(form, &Int::ZERO), side(&-form, &-form.constant()))
    };
    let is_negative = form.terms().iter().all(|term| term.1.is_negative());
    match test {
        Test::Zero if form.terms().first().is_some_and(|term| term.1.is_negative()) => {
            compared(&-form, "=")
        }
        Test::Zero => compared(form, "="),
        Test::NonNegative if is_negative => compared(&-form, "<="),
        Test::NonNegative => compared(form, ">="),
        Test::Multiple(modulus) | Test::NoMultiple(modulus) => {
            // `x % 2 = 1` would be false of −1, so the remainder is subtracted first.
            let sum = sum(&mut form.terms().iter(), form.constant());
            let sum = if sum.contains(' ') { format!("({sum})") } else { sum };
            format!(
                "{sum} % {} {} 0",
                number(&modulus.0),
                if matches!(test, Test::Multiple(_)) { "=" } else { "!=" }
            )
        }
    }
}

/// A number without its sign.
fn number(int: &Int) -> String {
    value_text(&magnitude(int).into())
}
