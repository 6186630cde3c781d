//! Parses a file: its modules, imports, constants, patterns, sources and rules.

use super::body::body;
use super::cursor::{Cursor, Parsed};
use super::expression::expression;
use super::limits::MAX_RULES;
use super::notes::Notes;
use super::token::TokenKind;
use super::tree::{Constant, Expr, File, Import, Module, Name, Pattern, Rule};
use super::{directives, lexer, sources};
use crate::program::Inclusive;
use nfer_base::Diagnostic;
use nfer_base::Value;
use nfer_base::source::Source;
use nfer_base::suggest::did_you_mean;

const CLAUSES: [&str; 6] = ["within", "where", "having", "map", "begin", "minimal"];

/// The syntax tree of a specification, in the C tool's reading if `compat` is set.
pub fn parse(source: &Source, compat: bool, notes: &mut Notes) -> Parsed<File> {
    let (tokens, lines) = lexer::tokenize(source)?;
    let directives = directives::read(source, &lines, tokens[0].span.start, notes)?;
    if let Some(excess) = tokens.iter().filter(|token| token.is(":-")).nth(MAX_RULES) {
        let message = format!("the file has more rules than the limit of {MAX_RULES}");
        return Err(source.error(excess.span.clone(), message).with_help("split the file"));
    }
    let cursor = &mut Cursor::new(source, &tokens, compat, notes);
    let mut modules = Vec::new();
    while at_statement(cursor, "module") {
        modules.push(module(cursor)?);
    }
    if modules.is_empty() {
        let mut module = Module::default();
        while !cursor.at_end() {
            item(cursor, &mut module)?;
        }
        modules.push(module);
    }
    if !cursor.at_end() {
        let help = "in a file with modules, every rule and constant stands in one";
        return Err(cursor.expected("`module`").with_help(help));
    }
    Ok(File { directives, modules })
}

/// Whether the next token is this word, and not the name of a rule or a constant.
fn at_statement(cursor: &Cursor, word: &str) -> bool {
    cursor.peek().is(word) && !at_item(cursor)
}

fn at_item(cursor: &Cursor) -> bool {
    cursor.peek().symbol().is_some() && (cursor.ahead(1).is(":-") || cursor.ahead(1).is("="))
}

fn at_import(cursor: &Cursor) -> bool {
    ["import", "silent", "loud"].iter().any(|word| at_statement(cursor, word))
}

fn module(cursor: &mut Cursor) -> Parsed<Module> {
    cursor.advance();
    let name = cursor.name("the module's name")?;
    cursor.expect("{", "a module is written `module NAME { … }`")?;
    let mut module = Module::default();
    while at_import(cursor) {
        let form = "an import is written `import a, b;` or `silent import a, b;`";
        let silent = !cursor.eat("loud") && cursor.eat("silent");
        cursor.expect("import", form)?;
        loop {
            module.imports.push(Import { module: cursor.name("a module's name")?, silent });
            if !cursor.eat(",") {
                break;
            }
        }
        cursor.expect(";", form)?;
    }
    while !cursor.eat("}") {
        if cursor.at_end() || at_statement(cursor, "module") {
            let help = format!("the module `{}` is still open", name.text);
            return Err(cursor.expected("`}`").with_help(help));
        }
        item(cursor, &mut module)?;
    }
    Ok(Module { name: Some(name), ..module })
}

fn item(cursor: &mut Cursor, module: &mut Module) -> Parsed<()> {
    if at_pattern(cursor) {
        module.patterns.push(pattern(cursor)?);
        return Ok(());
    }
    if let Some(source) = sources::source(cursor)? {
        module.sources.push(source);
        return Ok(());
    }
    if !at_item(cursor) {
        return Err(stray(cursor));
    }
    let name = cursor.name("the name of a rule or a constant")?;
    if cursor.advance().is("=") {
        let (source, start) = (cursor.source, name.span.start);
        if module
            .rules
            .last()
            .is_some_and(|rule| source.line_of(rule.span.end) == source.line_of(start))
        {
            cursor.notes.warnings.add(|| {
                let message = "this defines a constant, and is no part of the rule before it";
                let help = "a condition starts with `where`, and reads a key as `OPERAND.key`";
                source.warning(name.span.clone(), message).with_help(help)
            });
        }
        module.constants.push(Constant { name, value: expression(cursor)? });
    } else {
        module.rules.push(rule(cursor, name)?);
    }
    Ok(())
}

pub fn at_pattern(cursor: &Cursor) -> bool {
    at_statement(cursor, "event") && cursor.ahead(1).symbol().is_some()
}

pub fn pattern(cursor: &mut Cursor) -> Parsed<Pattern> {
    let form = "a pattern is written `event NAME = 'regular expression'`";
    cursor.advance();
    let name = cursor.name("the event's name")?;
    cursor.expect("=", form)?;
    let TokenKind::Literal(Value::Str(regex)) = &cursor.peek().kind else {
        return Err(cursor.expected("a string").with_help(form));
    };
    Ok(Pattern { name, regex: regex.clone(), span: cursor.advance().span.clone() })
}

fn rule(cursor: &mut Cursor, head: Name) -> Parsed<Rule> {
    let body = body(cursor)?;
    let start = cursor.peek().span.start;
    let within = clause(cursor, "within").then(|| expression(cursor)).transpose()?;
    let within = within.map(|ticks| (cursor.since(start), ticks));
    let condition = clause(cursor, "where").then(|| expression(cursor)).transpose()?;
    let having = clause(cursor, "having").then(|| expression(cursor)).transpose()?;
    let map = if clause(cursor, "map") { map(cursor)? } else { Vec::new() };
    let endpoints = clause(cursor, "begin").then(|| endpoints(cursor)).transpose()?;
    let start = cursor.peek().span.start;
    let minimal = clause(cursor, "minimal").then(|| per(cursor)).transpose()?;
    let minimal = minimal.map(|keys| (cursor.since(start), keys));
    let span = cursor.since(head.span.start);
    Ok(Rule { head, body, within, condition, having, map, endpoints, minimal, span })
}

fn per(cursor: &mut Cursor) -> Parsed<Vec<Expr>> {
    let mut keys = Vec::new();
    while if keys.is_empty() { clause(cursor, "per") } else { cursor.eat(",") } {
        keys.push(expression(cursor)?);
    }
    Ok(keys)
}

fn clause(cursor: &mut Cursor, word: &str) -> bool {
    !at_item(cursor) && cursor.eat(word)
}

fn map(cursor: &mut Cursor) -> Parsed<Vec<(Name, Expr)>> {
    let form = "a map is written `map { key -> value, key -> value }`";
    cursor.expect("{", form)?;
    let mut entries = Vec::new();
    while !cursor.eat("}") {
        if cursor.peek().is("begin") || cursor.peek().is("end") {
            return Err(cursor
                .expected("a key")
                .with_help("to set the timestamps, write `begin … end …` after the map")
                .with_help("a key of this name goes in backticks"));
        }
        let key = cursor.key("a key or `}`")?;
        cursor.expect("->", form)?;
        entries.push((key, expression(cursor)?));
        if !cursor.eat(",") && !cursor.peek().is("}") {
            return Err(cursor.expected("`,` or `}`").with_help(form));
        }
    }
    Ok(entries)
}

fn endpoints(cursor: &mut Cursor) -> Parsed<Box<[Expr; 2]>> {
    let begin = expression(cursor)?;
    cursor.expect("end", "`begin` and `end` come together: `begin a.begin end b.end`")?;
    Ok(Box::new([begin, expression(cursor)?]))
}

/// The error for a token that neither continues a rule or a constant nor starts one.
fn stray(cursor: &Cursor) -> Diagnostic {
    let word = cursor.peek().text().unwrap_or_default();
    let keywords = Inclusive::ALL.map(Inclusive::keyword).into_iter();
    let near =
        did_you_mean(word, keywords.chain(CLAUSES).chain(["unless", "group", "module", "event"]));
    let next = cursor.ahead(1);
    let is_glued = next.span.start == cursor.peek().span.end && !next.span.is_empty();
    let help = match word.to_ascii_lowercase().as_str() {
        _ if at_import(cursor) => "imports come first in a module: `module m { import a; … }`",
        _ if word == "module" => "in a file with modules, every rule and constant stands in one",
        _ if word == "end" || CLAUSES.contains(&word) => {
            "a rule's clauses come once each, in the order `within`, `where`, `having`, `map`, \
             `begin … end …`, `minimal per`"
        }
        "per" => "the clause is `minimal per KEY, …`",
        "ns" | "us" | "ms" | "s" | "min" | "h" | "day" | "days" => {
            "a duration has no space before its unit: `30s`"
        }
        "after" => "`A after B` is written `B before A`; the exclusive form is `unless after`",
        "contain" | "contains" => {
            "`A contain B` is written `B during A`; the exclusive form is `unless contain`"
        }
        "follow" | "follows" => {
            "`A follow B` is written `B meet A`; the exclusive form is `unless follow`"
        }
        "not" | "without" => "an absence is written with `unless`, as in `A unless before B`",
        "and" | "or" => "conditions are joined with `&` and `|`",
        "." if is_glued => "a name with a `.` in it goes in backticks",
        "," if is_glued => "a number has no separators, and conditions are joined with `&`",
        ";" | "." | "," => "rules and constants need nothing between them; remove it",
        ")" | "}" => "nothing is open here; remove it",
        _ if cursor.ahead(1).is("|") => "this looks like a trace; the specification comes first",
        _ => near.as_deref().unwrap_or("a rule is `NAME :- A before B`, and a constant `NAME = 1`"),
    };
    cursor.expected("an operator, a clause or a new rule").with_help(help)
}
