//! Lists in messages, kept short however long they are.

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
