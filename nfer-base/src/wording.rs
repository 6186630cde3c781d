//! Lists, quotations and counts in messages, kept short however long the input is.

/// How many members of a list a message shows.
const SHOWN: usize = 8;

/// `a -> b -> c`, with the middle of a long chain left out.
pub fn chain(names: &[&str]) -> String {
    match names {
        [.., last] if names.len() > SHOWN + 2 => {
            let omitted = names.len() - SHOWN - 1;
            format!("{} -> ({omitted} more) -> {last}", names[..SHOWN].join(" -> "))
        }
        _ => names.join(" -> "),
    }
}

/// `a, b and c`, with the end of a long list left out.
pub fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let omitted = items.len().saturating_sub(SHOWN);
    let mut shown: Vec<_> = items.take(SHOWN).collect();
    shown.extend((omitted > 0).then(|| format!("{omitted} more")));
    match &shown[..] {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => shown.concat(),
    }
}

/// A piece of a specification on one line, cut short if it is long.
pub fn excerpt(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(200)];
    let ellipsis = if shown.len() < text.len() { "…" } else { "" };
    shown.split_whitespace().collect::<Vec<_>>().join(" ") + ellipsis
}

/// A piece of input for a message: in backticks, cut short, and with nothing invisible.
pub fn cited(text: &str) -> String {
    const MOST: usize = 60;
    let mut shown = String::from('`');
    for c in text.chars().take(MOST) {
        match c {
            '"' | '\'' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    shown + if text.chars().nth(MOST).is_some() { "…`" } else { "`" }
}

/// The first few of some names, for a message.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(12).map(cited).collect();
    shown.join(", ") + if names.next().is_some() { ", …" } else { "" }
}

/// A count with its noun.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
