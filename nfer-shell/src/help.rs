//! The layout of a program's help, and its man pages.

use std::path::Path;

use clap::{Arg, Command};
use nfer_base::Diagnostic;

use crate::files::write_directory;

/// How many lines of examples `-h` shows.
const FEW_EXAMPLES: usize = 3;

/// Moves the examples that end each command's help to its top, and leaves the flags that stand
/// under a heading of their own to `--help`, so that `-h` fits a screen.
pub fn arrange_help(command: Command) -> Command {
    let closing = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let (notes, examples) = closing.split_at(closing.find("Example").unwrap_or(closing.len()));
    let few = examples.lines().take(1 + FEW_EXAMPLES).collect::<Vec<_>>().join("\n");
    let place = |flag: Arg| match flag.get_help_heading() {
        // Clap would print this heading a second time.
        Some("Options") => flag.help_heading(None),
        Some(_) => flag.hide_short_help(true),
        None => flag,
    };
    command
        .help_template(
            "{about-with-newline}\n{before-help}{usage-heading} {usage}\n\n{all-args}{after-help}",
        )
        .before_help(few)
        .before_long_help(examples.to_owned())
        .after_help("--help lists every flag.")
        .after_long_help(notes.trim_end().to_owned())
        .mut_args(place)
        .mut_subcommands(arrange_help)
}

/// Writes a page for the program and one for each of its commands.
pub fn write_manual(folder: &Path, program: Command) -> Result<(), Diagnostic> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let render = |command: &Command| {
        let (page, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
        page.render(&mut text).expect("writing to memory does not fail");
        (page.get_filename(), text)
    };
    let pages: Vec<_> =
        std::iter::once(&program).chain(program.get_subcommands()).map(render).collect();
    write_directory(folder, &Vec::from_iter(pages.iter().map(|(name, text)| (&**name, &**text))))
}
