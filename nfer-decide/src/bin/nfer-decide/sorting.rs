//! Turns the words of `--sort` into sort keys.

use std::collections::BTreeSet;

use nfer_base::suggest::did_you_mean;
use nfer_base::text::composed;
use nfer_base::wording::{cited, listed};
use nfer_core::Diagnostic;
use nfer_core::sorting::{Column, SortKey};

/// The sort keys for some words, given the keys that a result can have.
pub fn sort_keys(words: &[String], keys: &BTreeSet<&str>) -> Result<Vec<SortKey>, Diagnostic> {
    let sort_key = |word: &String| {
        let word = composed(word.trim());
        let column = match word.strip_prefix('-').unwrap_or(&word) {
            "name" => Column::Name,
            "start" => Column::Start,
            "end" => Column::End,
            // This comes before `duration`, since many logs have a key of that name and a user then
            // means the key.
            key if keys.contains(key) => Column::Key(key.to_owned()),
            "duration" | "this.duration" => Column::Duration,
            other if let Some(key) = other.strip_prefix("map.").filter(|it| keys.contains(it)) => {
                Column::Key(key.to_owned())
            }
            other => {
                let known =
                    || ["start", "end", "duration", "name"].into_iter().chain(keys.iter().copied());
                let help = did_you_mean(other, known())
                    .unwrap_or_else(|| format!("it takes {}", listed(known())));
                return Err(Diagnostic::error(format!(
                    "--sort names {}, but no result has such a key",
                    cited(other)
                ))
                .with_help(help));
            }
        };
        Ok(SortKey { column, is_descending: word.starts_with('-') })
    };
    words.iter().map(sort_key).collect()
}
