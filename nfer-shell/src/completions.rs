//! Scripts that complete a program's arguments.

use clap_complete::Shell;

/// The script for a shell.
pub fn completions(shell: Shell, mut program: clap::Command) -> String {
    let name = program.get_name().to_owned();
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, &name, &mut script);
    // For bash, the generator spells the hyphen in the program's name as `__subcmd__` in the `case`
    // labels but as `__` in the word that they test, so no subcommand would match.
    let [in_cases, in_loop] = ["__subcmd__", "__"].map(|joint| name.replace('-', joint));
    String::from_utf8_lossy(&script).replace(&in_cases, &in_loop)
}
