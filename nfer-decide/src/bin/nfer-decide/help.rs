//! The usage lines, exit statuses and examples that `--help` prints around the flags.

pub const USAGE: &str = "nfer-decide [OPTIONS] <SPEC> [TRACE]...
       nfer-decide <COMMAND> [OPTIONS] <ARGUMENTS>";

pub const DECIDE: &str = "\
Exit status:
  0 yes, or success   1 no, or evidence rejected   2 bad input or usage   3 unknown
  With --expect, 0 is that verdict and 1 the other.

Examples:
  nfer-decide rules.nfer log.events --target ALARM
  nfer-decide rules.nfer log.csv --target ALARM --explain
  nfer-decide rules.nfer log.csv --target ALARM --expect no --deny-warnings
  nfer-decide rules.nfer log.events --bound 256 --fragment cycle-free-finite --json
  tail -n 1000 log.events | nfer-decide rules.nfer --timeout 10 --witness proof.json";

pub const EVAL: &str = "\
Examples:
  nfer-decide eval rules.nfer log.events
  nfer-decide eval rules.nfer log.events --minimal --only BOOT,RISK --format csv > found.csv
  nfer-decide eval rules.nfer app.log --only CALL --format table --sort -duration --limit 10
  nfer-decide eval rules.nfer log.csv --name-column kind --time-column at --time-unit us";

pub const GATE: &str = "\
An expectation is a line of the specification: `expect no LOST`, `expect yes BOOT`, or
`expect 3 RETRY where RETRY.host = \"web1\"`. The trace is read once for them all.

Exit status:
  0 all hold   1 one fails   2 bad input, no expectation, or an empty trace   3 one is unknown

Examples:
  nfer-decide gate rules.nfer app.log
  nfer-decide gate rules.nfer logs/*.log --junit gate.xml --deny-warnings";

pub const TEST: &str = "\
A test has a trace of its own, and says what the rules must make of it:
  test \"a lone request is lost\" { trace = 'ASK|1'  trace-end = 99  expect 1 LOST }

Exit status:
  0 all hold   1 one fails   2 bad input, or no test   3 one is unknown

Examples:
  nfer-decide test rules.nfer
  nfer-decide test checks/*.nfer --junit tests.xml";

pub const WATCH: &str = "\
The exit status is 3 if a row was late, or if the run was stopped with results pending.

Examples:
  nfer-decide watch rules.nfer /var/log/auth.log --follow --times iso
  nfer-decide watch rules.nfer app.log --follow --clock wall --lateness 2s
  ./simulate | nfer-decide watch rules.nfer --target ALARM";

pub const MANUAL: &str = "\
Examples:
  nfer-decide manual ~/.local/share/man/man1";

pub const CLASSIFY: &str = "\
Examples:
  nfer-decide classify rules.nfer
  nfer-decide classify rules.nfer --bound 256 --json
  nfer-decide classify rules.nfer --dot | dot -Tsvg > rules.svg";

pub const VERIFY: &str = "\
A witness records its target and semantics, and a certificate also its verdict and how the trace
was read. If a flag asks for others, it is rejected. An accepted no exits 0, as an accepted yes does.

Examples:
  nfer-decide rules.nfer log.events --target ALARM --witness proof.json
  nfer-decide verify rules.nfer log.events proof.json
  nfer-decide rules.nfer log.csv --target ALARM --certificate verdict.json
  nfer-decide verify rules.nfer log.csv verdict.json --strict";

pub const REPORT: &str = "\
The page needs no network. The exit status is 0 for a yes and for a no, and 3 for unknown.
With --expect, it is 1 for the other verdict.

Examples:
  nfer-decide report rules.nfer log.events --target ALARM -o report.html
  nfer-decide report rules.nfer log.csv --minimal -o timeline.html";

pub const EXAMPLE: &str = "\
Exit status:
  0 a trace is printed   1 no trace of any length derives the target   3 neither is known

Examples:
  nfer-decide example rules.nfer --target ALARM > alarm.events
  nfer-decide example rules.nfer --target ALARM --events 12 --timeout 60";

pub const COMPARE: &str = "\
Exit status:
  0 they agree on every trace   1 they differ on the trace that is printed   3 neither is known

Examples:
  nfer-decide compare old.nfer new.nfer --target ALARM
  git show HEAD:rules.nfer | nfer-decide compare - rules.nfer";

pub const COMPLETIONS: &str = "\
Examples:
  nfer-decide completions bash > ~/.local/share/bash-completion/completions/nfer-decide
  nfer-decide completions zsh > ~/.zfunc/_nfer-decide
  nfer-decide completions fish > ~/.config/fish/completions/nfer-decide.fish";

pub const EXPORT: &str = "\
Examples:
  nfer-decide export rules.nfer trace.events --target T --to horn > problem.smt2
  z3 problem.smt2                 # sat: the target is not derived
  nfer-decide export rules.nfer trace.events --target T --to datalog | gringo --text | grep -x target.";
