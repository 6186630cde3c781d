//! Finds, in one pass over a text, the lines that are worth trying each pattern on.

use std::collections::BTreeMap;

use aho_corasick::{AhoCorasick, Input, MatchKind};
use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{Hir, HirKind};

/// Words longer than this are no rarer for it.
const LONG_ENOUGH: usize = 12;

/// Words of which every match of a pattern holds one.
pub(super) struct Clue {
    words: Vec<Vec<u8>>,
    /// Whether a match starts with the word.
    pub(super) starts_match: bool,
}

impl Clue {
    /// The most telling words that any part of the pattern starts with, if some are telling.
    pub(super) fn of(pattern: &Hir) -> Option<Clue> {
        let mut parts = Vec::new();
        add_parts(pattern, &mut parts);
        let mut extractor = Extractor::new();
        extractor.limit_class(4).limit_total(32).limit_literal_len(2 * LONG_ENOUGH);
        let clues = (0..parts.len().min(64)).filter_map(|first| {
            let onward = parts[first..].iter().take(4).map(|&part| part.clone());
            let prefixes = extractor.extract(&Hir::concat(onward.collect()));
            let words = prefixes.literals()?.iter().map(|word| word.as_bytes().to_vec()).collect();
            let length = prefixes.min_literal_len().filter(|&length| length > 1)?;
            Some((length.min(LONG_ENOUGH), Clue { words, starts_match: first == 0 }))
        });
        clues.rev().max_by_key(|(length, _)| *length).map(|(_, clue)| clue)
    }
}

fn add_parts<'h>(pattern: &'h Hir, parts: &mut Vec<&'h Hir>) {
    match pattern.kind() {
        HirKind::Concat(inner) => inner.iter().for_each(|part| add_parts(part, parts)),
        HirKind::Capture(group) => add_parts(&group.sub, parts),
        _ => parts.push(pattern),
    }
}

/// Searches for the clues of all patterns at once.
pub(super) struct Sieve {
    searcher: AhoCorasick,
    /// For each word, the patterns that have it or a start of it as a clue.
    patterns: Vec<Vec<usize>>,
}

/// A place where a clue starts, and the patterns that it speaks for.
pub(super) type Hit<'s> = (usize, &'s [usize]);

impl Sieve {
    /// A sieve for these patterns, each with its number, unless there are none or far too many.
    pub(super) fn new<'c>(clues: impl Iterator<Item = (usize, &'c Clue)>) -> Option<Sieve> {
        let mut owners: BTreeMap<&[u8], Vec<usize>> = BTreeMap::new();
        for (pattern, clue) in clues {
            clue.words.iter().for_each(|word| owners.entry(word).or_default().push(pattern));
        }
        // Of the words that start at one place only the longest is reported.
        let with_starts = |word: &&[u8]| {
            let starts = (1..=word.len()).filter_map(|length| owners.get(&word[..length]));
            starts.flatten().copied().collect()
        };
        let searcher =
            AhoCorasick::builder().match_kind(MatchKind::LeftmostLongest).build(owners.keys());
        let patterns = owners.keys().map(with_starts).collect();
        Some(Sieve { searcher: searcher.ok().filter(|_| !owners.is_empty())?, patterns })
    }

    /// The first clue at this place or later.
    #[inline]
    pub(super) fn next(&self, text: &str, from: usize) -> Option<Hit<'_>> {
        let found = self.searcher.find(Input::new(text).range(from..))?;
        Some((found.start(), &self.patterns[found.pattern().as_usize()]))
    }
}
