//! A prefilter, which finds in one pass the lines that are worth trying each pattern on.
//!
//! A pattern's *clue* is a set of literals, one of which occurs in every match: `Failed for ` in
//! `Failed for (\S+)`. The *sieve* searches for the clues of all patterns with Aho-Corasick.

use std::collections::BTreeMap;

use aho_corasick::{AhoCorasick, Input, MatchKind};
use regex_syntax::hir::literal::Extractor;
use regex_syntax::hir::{Hir, HirKind};

/// Literals of this length are taken to be rare enough, so longer ones are not preferred.
const LONG_ENOUGH: usize = 12;

/// Literals, at least one of which occurs in every match of a pattern.
pub(super) struct Clue {
    words: Vec<Vec<u8>>,
    /// Whether a match starts with the word.
    pub(super) starts_match: bool,
}

impl Clue {
    /// Takes the literal prefixes of each part of the pattern, and chooses the set whose shortest
    /// is longest. `None` if no set has two bytes in each literal.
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

/// Flattens a pattern into the parts that it concatenates.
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
    /// For each word, the patterns whose clue has that word or a prefix of it.
    patterns: Vec<Vec<usize>>,
}

/// The offset of a clue in the text, and the patterns that may match there.
pub(super) type Hit<'s> = (usize, &'s [usize]);

impl Sieve {
    /// A sieve for these patterns, each with its number, unless there are none or far too many.
    pub(super) fn new<'c>(clues: impl Iterator<Item = (usize, &'c Clue)>) -> Option<Sieve> {
        let mut owners: BTreeMap<&[u8], Vec<usize>> = BTreeMap::new();
        for (pattern, clue) in clues {
            clue.words.iter().for_each(|word| owners.entry(word).or_default().push(pattern));
        }
        // Of the words that start at one offset only the longest is reported, so it must also stand
        // for its prefixes.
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
