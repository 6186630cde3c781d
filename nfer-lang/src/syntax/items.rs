//! Parses a file: its modules, imports, constants, patterns and rules, and what it includes.

use nfer_base::Diagnostic;
use nfer_base::source::Source;
use nfer_base::suggest::did_you_mean;

use super::body::{body, operand};
use super::cursor::{Cursor, Parsed};
use super::expression::expression;
use super::limits::MAX_RULES;
use super::notes::Notes;
use super::tree::{Constant, Expr, File, Import, Module, Name, Partition, Pattern, Rule};
use super::{checks, directives, includes, lexer, sources};
use crate::program::Inclusive;

const CLAUSES: [&str; 6] = ["within", "where", "having", "map", "begin", "minimal"];

const OTHER_WORDS: [&str; 8] =
    ["unless", "group", "module", "event", "every", "expect", "include", "optional"];
const ALL_FORM: &str = "an `all` is written `X :- all x:NAME per x.key every 5min where … having … map { … }`, \
                        in this order and with at most one of `every` and `gap`";

/// The syntax tree of a specification, in the C tool's reading if `compat` is set.
pub fn parse(source: &Source, compat: bool, notes: &mut Notes) -> Parsed<File> {
    let (tokens, lines) = lexer::tokenize(source)?;
    let directives = directives::read(source, &lines, tokens[0].span.start, notes)?;
    let (source, included) = &includes::gather(source, &tokens, &directives, notes)?;
    let all_tokens = tokens.iter().chain(included.values().flatten());
    if let Some(excess) = all_tokens.filter(|token| token.is(":-")).nth(MAX_RULES) {
        let message = format!("the file has more rules than the limit of {MAX_RULES}");
        return Err(source.error(excess.span.clone(), message).with_help("split the file"));
    }
    let cursor = &mut Cursor::new(source, included, &tokens, compat, notes);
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
    Ok(File { source: source.clone(), directives, modules })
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
    let start = cursor.peek().span.start;
    if cursor.eat_with_string("include").is_some() {
        return cursor
            .of_included(start)
            .map_or(Ok(()), |mut file| included_items(&mut file, module));
    }
    if let Some(expectation) = checks::expectation(cursor)? {
        module.expectations.push(expectation);
        module.checks.push(cursor.since(start));
        return Ok(());
    }
    if let Some(test) = checks::test(cursor)? {
        module.tests.push(test);
        module.checks.push(cursor.since(start));
        return Ok(());
    }
    if !at_item(cursor) {
        return Err(stray(cursor));
    }
    let name = cursor.name("the name of a rule or a constant")?;
    if cursor.advance().is("=") {
        let (source, start) = (cursor.source, name.span.start);
        let on_this_line = |rule: &Rule| {
            source.text().get(rule.span.end..start).is_some_and(|between| !between.contains('\n'))
        };
        if module.rules.last().is_some_and(on_this_line) {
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

/// Reads the items of an included file, and passes over its tests.
fn included_items(cursor: &mut Cursor, module: &mut Module) -> Parsed<()> {
    let tests = module.tests.len();
    while !cursor.at_end() {
        if at_statement(cursor, "module") {
            let error = cursor
                .source
                .error(cursor.peek().span.clone(), "an included file cannot have modules");
            return Err(error.with_help("put the `include` into a module of the file that has it"));
        }
        item(cursor, module)?;
    }
    module.tests.truncate(tests);
    Ok(())
}

pub fn at_pattern(cursor: &Cursor) -> bool {
    let skipped = usize::from(cursor.peek().is("optional"));
    cursor.ahead(skipped).is("event") && cursor.ahead(skipped + 1).symbol().is_some()
}

pub fn pattern(cursor: &mut Cursor) -> Parsed<Pattern> {
    let form = "a pattern is written `event NAME = 'regular expression'`";
    let is_optional = cursor.eat("optional");
    cursor.advance();
    let name = cursor.name("the event's name")?;
    cursor.expect("=", form)?;
    let Name { text: regex, span } = cursor.string(form)?;
    Ok(Pattern { name, regex, is_optional, span })
}

fn rule(cursor: &mut Cursor, head: Name) -> Parsed<Rule> {
    let is_all =
        cursor.peek().is("all") && cursor.ahead(1).symbol().is_some() && cursor.ahead(2).is(":");
    let (body, partition) = if is_all {
        let start = cursor.advance().span.start;
        let mut member = operand(cursor)?;
        let partition = partition(cursor)?;
        member.span = cursor.since(start);
        (vec![member], Some(partition))
    } else {
        (body(cursor)?, None)
    };
    let start = cursor.peek().span.start;
    let within = expression_after(cursor, "within")?;
    let within = within.map(|ticks| (cursor.since(start), ticks));
    let condition = expression_after(cursor, "where")?;
    let having = expression_after(cursor, "having")?;
    let map = if clause(cursor, "map") { map(cursor)? } else { Vec::new() };
    let endpoints = clause(cursor, "begin").then(|| endpoints(cursor)).transpose()?;
    let start = cursor.peek().span.start;
    let minimal = clause(cursor, "minimal").then(|| per(cursor)).transpose()?;
    let minimal = minimal.map(|keys| (cursor.since(start), keys));
    let span = cursor.since(head.span.start);
    Ok(Rule { head, body, partition, within, condition, having, map, endpoints, minimal, span })
}

fn partition(cursor: &mut Cursor) -> Parsed<Partition> {
    let per = per(cursor)?;
    let every = expression_after(cursor, "every")?;
    let gap = if every.is_none() { expression_after(cursor, "gap")? } else { None };
    Ok(Partition { per, every, gap })
}

fn per(cursor: &mut Cursor) -> Parsed<Vec<Expr>> {
    let mut keys = Vec::new();
    while if keys.is_empty() { clause(cursor, "per") } else { cursor.eat(",") } {
        keys.push(expression(cursor)?);
    }
    Ok(keys)
}

/// Takes this word, unless it is the name of the next rule or constant.
pub fn clause(cursor: &mut Cursor, word: &str) -> bool {
    !at_item(cursor) && cursor.eat(word)
}

/// The expression of the clause that starts with this word, if that clause comes next.
pub fn expression_after(cursor: &mut Cursor, word: &str) -> Parsed<Option<Expr>> {
    clause(cursor, word).then(|| expression(cursor)).transpose()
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
    let near = did_you_mean(word, keywords.chain(CLAUSES).chain(OTHER_WORDS));
    let next = cursor.ahead(1);
    let is_glued = next.span.start == cursor.peek().span.end && !next.span.is_empty();
    let help = match word.to_ascii_lowercase().as_str() {
        _ if at_import(cursor) => {
            "imports come first in a module: `module m { import a; … }`; a file is read with `include \"FILE\"`"
        }
        _ if word == "module" => "in a file with modules, every rule and constant stands in one",
        _ if word == "end" || CLAUSES.contains(&word) => {
            "a rule's clauses come once each, in the order `within`, `where`, `having`, `map`, \
             `begin … end …`, `minimal per`"
        }
        _ if cursor.follows("all") => ALL_FORM,
        "every" | "gap" | "by" => ALL_FORM,
        "in" => "a network is tested with `in_cidr(x.address, '10.0.0.0/8')`",
        "per" => {
            "`per` comes right after the operand of an `all`, as in `all x:NAME per x.key every 5min`, \
                  or ends a rule as `minimal per KEY, …`"
        }
        "include" => "a file is included by its path in quotes: `include \"common.nfer\"`",
        "test" => checks::TEST_FORM,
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
