//! Reads the files that `include` names, and joins them into one text. A span is then a plain range
//! of offsets, whichever file it lies in.

use std::path::PathBuf;

use foldhash::{HashMap, HashSet};
use nfer_base::source::{Source, Span, identity, joined, read_beside};

use super::cursor::Parsed;
use super::directives::{self, Directives, ReadingLine};
use super::lexer::tokenize;
use super::limits::MAX_INCLUSION;
use super::notes::Notes;
use super::token::Token;

/// The tokens of each included file, under the offset of the first `include` that names it.
pub type Included = HashMap<usize, Vec<Token>>;

/// The text of a specification with all that it includes, given its own tokens and `//!` lines.
pub fn gather(
    source: &Source,
    tokens: &[Token],
    directives: &Directives,
    notes: &mut Notes,
) -> Parsed<(Source, Included)> {
    let mut search = Search {
        seen: HashSet::from_iter([identity(source)]),
        files: Vec::new(),
        length: source.text().len(),
        included: Included::default(),
        directives,
        notes,
    };
    search.follow(source, 0, tokens, 0)?;
    let Search { files, included, .. } = search;
    Ok((if files.is_empty() { source.clone() } else { joined(source, &files) }, included))
}

struct Search<'a> {
    seen: HashSet<Option<PathBuf>>,
    files: Vec<Source>,
    /// The length of the joined text so far.
    length: usize,
    included: Included,
    directives: &'a Directives,
    notes: &'a mut Notes,
}

impl Search<'_> {
    /// Warns that an included file's options for reading are ignored, unless the main file sets
    /// them too. Losing one such as `timezone` silently would misread the trace.
    fn warn_of_reading(&mut self, file: &Source, lines: &[Span], tokens: &[Token]) {
        let theirs = directives::read(file, lines, tokens[0].span.start, &mut Notes::default());
        let is_ours =
            |line: &ReadingLine| self.directives.reading.iter().any(|it| it.option == line.option);
        for line in theirs.into_iter().flat_map(|it| it.reading).filter(|it| !is_ours(it)) {
            self.notes.warnings.add(|| {
                file.warning(line.span, format!("this file is included, so its `//! {}` is ignored", line.option))
                    .with_help("write the line in the including file too, or make it a setting of a `source` block")
            });
        }
    }

    /// Reads what one file includes. Its text starts at `offset` of the joined one.
    fn follow(
        &mut self,
        source: &Source,
        offset: usize,
        tokens: &[Token],
        depth: usize,
    ) -> Parsed<()> {
        // A name is never followed by a string, so these two tokens cannot mean anything else.
        for [word, path] in tokens.array_windows().filter(|[word, _]| word.is("include")) {
            let Some(relative) = path.string() else { continue };
            let error = |message: &str| source.error(path.span.clone(), message);
            let file = match read_beside(source, relative) {
                Some(Ok(file)) => file,
                // A fault within the file has a place of its own.
                Some(Err(cause)) if cause.file().is_some() => return Err(cause),
                Some(Err(cause)) => {
                    let help = "the path is relative to the file that includes it";
                    return Err(error(cause.message()).of_kind(cause.kind()).with_help(help));
                }
                None => {
                    let help = "give the path of the rules' file in place of their text";
                    return Err(
                        error("rules that are given as text can include nothing").with_help(help)
                    );
                }
            };
            if !self.seen.insert(identity(&file)) {
                continue;
            }
            if depth == MAX_INCLUSION {
                let message = format!(
                    "files include one another deeper than the limit of {MAX_INCLUSION} levels"
                );
                return Err(error(&message).with_help("include this file from one further up"));
            }
            file.warnings().iter().for_each(|warning| self.notes.warnings.add(|| warning.clone()));
            let (start, (mut own, lines)) = (self.length + 1, tokenize(&file)?);
            self.warn_of_reading(&file, &lines, &own);
            self.length = start + file.text().len();
            self.files.push(file.clone());
            self.follow(&file, start, &own, depth + 1)?;
            own.iter_mut()
                .for_each(|token| token.span = start + token.span.start..start + token.span.end);
            self.included.insert(offset + word.span.start, own);
        }
        Ok(())
    }
}
