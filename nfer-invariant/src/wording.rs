//! An invariant in the rules' own terms.

use nfer_base::Int;
use nfer_base::text::counted;
use nfer_check::cover::{Column, Name};
use nfer_check::invariant::{Claim, Fact, Part, Slot, Summary, Test};
use nfer_check::linear::{Linear, magnitude};
use nfer_check::phrases::{self, value_text};
use nfer_lang::program::Program;
use nfer_lang::quote_name;

/// How many parts of one name are listed in one statement.
const MOST_LISTED: usize = 8;

/// What a cover says, such as "every `S` has x = y", in the order of its names.
pub fn statements(program: &Program, summaries: &[Summary]) -> Vec<String> {
    let names = Name::all(program);
    let ids: foldhash::HashMap<&Name, _> = names.iter().zip(program.names().ids()).collect();
    let mut statements = Vec::new();
    for Summary { of, columns, parts } in summaries {
        let name = phrases::name(program, ids[of]);
        // A timestamp that is the same throughout tells nothing.
        let differs = |at: usize| parts.iter().any(|part| part.slots[at] != parts[0].slots[at]);
        let slots = |part: &Part, shown: &dyn Fn(usize) -> bool| {
            let shown = (0..columns.len()).filter(|&at| shown(at));
            Vec::from_iter(shown.filter_map(|at| slot(&columns[at], &part.slots[at]))).join(" & ")
        };
        let says_more = parts.iter().any(|part| !part.claims.is_empty());
        let is_fixed = |at: usize| matches!(parts[0].slots[at], Slot::Is(_));
        let common = slots(&parts[0], &|at| at > 1 && !differs(at) && (is_fixed(at) || !says_more));
        let possible =
            Vec::from_iter(parts.iter().filter(|part| !part.claims.contains(&Claim::new())));
        let mut kinds =
            Vec::from_iter(possible.iter().take(MOST_LISTED).map(|part| slots(part, &differs)));
        if possible.is_empty() {
            statements.push(format!("there is no {name}"));
            continue;
        }
        statements.extend((!common.is_empty()).then(|| format!("every {name} has {common}")));
        if !kinds.contains(&String::new()) {
            kinds.extend(
                (possible.len() > MOST_LISTED)
                    .then(|| format!("one of {} more", possible.len() - MOST_LISTED)),
            );
            statements.push(format!("every {name} has {}", kinds.join(", or ")));
        }
        let is_shared = |claim: &&Claim| possible.iter().all(|part| part.claims.contains(claim));
        let shared = Vec::from_iter(possible[0].claims.iter().filter(is_shared));
        statements.extend(shared.iter().map(|it| claim(&name, columns, it)));
        for part in &possible {
            let kind = Some(slots(part, &differs)).filter(|kind| !kind.is_empty());
            let subject = kind.map_or(name.clone(), |kind| format!("{name} with {kind}"));
            let own = part.claims.iter().filter(|claim| !shared.contains(claim));
            statements.extend(own.map(|it| claim(&subject, columns, it)));
        }
    }
    statements
}

/// The first few statements, as the end of a sentence about what was tried.
pub fn brief(program: &Program, summaries: &[Summary], most: usize) -> String {
    let mut statements = statements(program, summaries);
    let rest = statements.split_off(most.min(statements.len())).len();
    let rest =
        (rest > 0).then(|| format!(", with {}", counted(rest, "more fact"))).unwrap_or_default();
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
