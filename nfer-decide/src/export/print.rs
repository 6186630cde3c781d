//! Writes clauses in the syntax of SMT-LIB or of gringo.

use nfer_base::value::{ArithmeticOp, Comparison};

use super::Language;
use super::logic::{Atom, Clause, Formula, Term};
use super::values::Strings;

/// The relation that holds if the target is derived.
pub const TARGET: &str = "target";

/// The whole file. Each relation comes with the descriptions of its arguments.
pub fn text(
    language: Language,
    relations: Vec<(String, Vec<String>)>,
    strings: &Strings,
    clauses: &[Clause],
) -> String {
    let is_horn = language == Language::Horn;
    let comment = |text: &str| {
        format!("{} {}\n", if is_horn { ";" } else { "%" }, text.replace(char::is_control, " "))
    };
    let mut out = comment(if is_horn {
        "`sat` means that the target is not derived."
    } else {
        "The atom `target` is derived if the target is."
    });
    out += &comment(
        "A kind is 0 for a missing key, 1 for an integer, 2 for a Boolean and 3 for a string.",
    );
    out.extend(strings.0.iter().map(|(text, number)| {
        comment(&format!("String {number} is \"{}\".", text.escape_default()))
    }));
    out += if is_horn { "(set-logic HORN)\n" } else { "" };
    for (relation, legend) in relations {
        out += &comment(&format!("{relation}({})", legend.join(", ")));
        out += &match is_horn {
            true => {
                format!("(declare-fun {relation} ({}) Bool)\n", vec!["Int"; legend.len()].join(" "))
            }
            false => format!("#defined {relation}/{}.\n", legend.len()),
        };
    }
    for clause in clauses {
        out.extend(clause.origin.as_deref().map(comment));
        out += &if is_horn { horn(clause) } else { datalog(clause) };
    }
    out + if is_horn { "(check-sat)\n(exit)\n" } else { "" }
}

fn symbol(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
        Comparison::Equal => "=",
        Comparison::NotEqual => "!=",
    }
}

/// An operator in SMT-LIB, and for gringo.
fn operator(op: ArithmeticOp) -> [&'static str; 2] {
    match op {
        ArithmeticOp::Add => ["+"; 2],
        ArithmeticOp::Subtract => ["-"; 2],
        ArithmeticOp::Multiply => ["*"; 2],
        ArithmeticOp::Divide => ["div", "/"],
        ArithmeticOp::Remainder => ["mod", "\\"],
    }
}

/// One clause in SMT-LIB. The format of CHC-COMP requires the head's arguments to be distinct
/// variables, so each gets a new variable and an equation.
fn horn(Clause { head, premises, definitions, condition, variables, .. }: &Clause) -> String {
    let apply = |relation: &str, parts: Vec<String>| format!("({relation} {})", parts.join(" "));
    let own = *variables..variables + head.arguments.len();
    let equations = definitions
        .iter()
        .map(|(variable, term)| (*variable, term))
        .chain(own.clone().zip(&head.arguments));
    let atoms =
        premises.iter().map(|it| apply(&it.relation, it.arguments.iter().map(smt_term).collect()));
    let body = atoms
        .chain(equations.map(|(variable, term)| format!("(= v{variable} {})", smt_term(term))));
    let body = apply("and", body.chain([smt_formula(condition)]).collect());
    let conclusion = match head.relation == TARGET {
        true => "false".to_owned(),
        false => apply(&head.relation, own.clone().map(|it| format!("v{it}")).collect()),
    };
    let declared = Vec::from_iter((0..own.end).map(|it| format!("(v{it} Int)"))).join(" ");
    format!("(assert (forall ({declared}) (=> {body} {conclusion})))\n")
}

fn smt_term(term: &Term) -> String {
    match term {
        Term::Number(int) if int.is_negative() => format!("(- {})", -int),
        Term::Number(int) => int.to_string(),
        Term::Variable(number) => format!("v{number}"),
        Term::Arithmetic(op, sides) => {
            format!("({} {} {})", operator(*op)[0], smt_term(&sides[0]), smt_term(&sides[1]))
        }
        Term::If(test, sides) => {
            format!("(ite {} {} {})", smt_formula(test), smt_term(&sides[0]), smt_term(&sides[1]))
        }
    }
}

fn smt_formula(formula: &Formula) -> String {
    let each = |parts: &[Formula]| Vec::from_iter(parts.iter().map(smt_formula)).join(" ");
    match formula {
        Formula::Compare(Comparison::NotEqual, _) => {
            format!("(not {})", smt_formula(&formula.clone().not()))
        }
        Formula::Compare(comparison, sides) => {
            format!("({} {} {})", symbol(*comparison), smt_term(&sides[0]), smt_term(&sides[1]))
        }
        Formula::All(parts) if parts.is_empty() => "true".to_owned(),
        Formula::Any(parts) if parts.is_empty() => "false".to_owned(),
        Formula::All(parts) => format!("(and {})", each(parts)),
        Formula::Any(parts) => format!("(or {})", each(parts)),
    }
}

/// The literals of a rule's body for gringo, which has neither `or` nor `if`. A nested formula
/// becomes a `#count` aggregate whose value is 0 or 1.
#[derive(Default)]
struct Body(Vec<String>);

fn datalog(Clause { head, premises, absent, definitions, condition, .. }: &Clause) -> String {
    let mut body = Body::default();
    for premise in premises {
        let atom = body.atom(premise);
        body.0.push(atom);
    }
    match condition {
        Formula::All(parts) => parts.iter().for_each(|part| body.require(part)),
        other => body.require(other),
    }
    for (variable, term) in definitions {
        let term = body.term(term);
        body.0.push(format!("V{variable} = {term}"));
    }
    let (head, absent) =
        (body.atom(head), absent.as_ref().map(|it| format!("not {}", body.atom(it))));
    body.0.extend(absent);
    if body.0.is_empty() {
        format!("{head}.\n")
    } else {
        format!("{head} :- {}.\n", body.0.join("; "))
    }
}

impl Body {
    fn atom(&mut self, Atom { relation, arguments }: &Atom) -> String {
        let arguments = Vec::from_iter(arguments.iter().map(|it| self.term(it)));
        if arguments.is_empty() {
            relation.clone()
        } else {
            format!("{relation}({})", arguments.join(","))
        }
    }

    fn require(&mut self, formula: &Formula) {
        let literal = self.literal(formula);
        self.0.push(literal);
    }

    fn literal(&mut self, formula: &Formula) -> String {
        match formula {
            Formula::Compare(comparison, sides) => {
                format!("{} {} {}", self.term(&sides[0]), symbol(*comparison), self.term(&sides[1]))
            }
            other => format!("{} = 1", self.bit(other)),
        }
    }

    /// A term that is 1 where the formula holds, and 0 elsewhere.
    fn bit(&mut self, formula: &Formula) -> String {
        let ways = match formula {
            Formula::Compare(..) => vec![self.literal(formula)],
            Formula::All(parts) if parts.is_empty() => return "1".to_owned(),
            Formula::Any(parts) if parts.is_empty() => return "0".to_owned(),
            Formula::All(parts) => {
                vec![Vec::from_iter(parts.iter().map(|it| self.literal(it))).join(", ")]
            }
            Formula::Any(parts) => parts.iter().map(|it| self.literal(it)).collect(),
        };
        let variable = format!("B{}", self.0.len());
        self.0.push(format!("{variable} = #count {{ 1: {} }}", ways.join("; 1: ")));
        variable
    }

    fn term(&mut self, term: &Term) -> String {
        match term {
            Term::Number(int) if int.is_negative() => format!("({int})"),
            Term::Number(int) => int.to_string(),
            Term::Variable(number) => format!("V{number}"),
            Term::Arithmetic(op, sides) => {
                format!("({} {} {})", self.term(&sides[0]), operator(*op)[1], self.term(&sides[1]))
            }
            Term::If(test, sides) => {
                let bit = self.bit(test);
                format!(
                    "({bit} * {} + (1 - {bit}) * {})",
                    self.term(&sides[0]),
                    self.term(&sides[1])
                )
            }
        }
    }
}
