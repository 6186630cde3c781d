//! How large a specification may be. Within these, time, memory and stack grow linearly.

/// How deep an expression or a rule's body may nest. It bounds every recursion over either.
pub const MAX_DEPTH: usize = 1000;

/// The most digits in a number, and the most bytes in a string.
pub const MAX_LITERAL: usize = 1_000_000;

/// The most bytes in a name or a key.
pub const MAX_NAME: usize = 4096;

/// How deep files may include one another.
pub const MAX_INCLUSION: usize = 100;

/// The most rules in a file.
pub const MAX_RULES: usize = 1_000_000;

/// The most values that the hidden rules of one nested rule may carry, counted at each level.
pub const MAX_CARRIED: usize = 1_000_000;

/// The most bits of large numbers that all constants together may do arithmetic on.
pub const MAX_CONSTANT_WORK: u64 = 1 << 25;

/// The most imports that may be followed in search of constants.
pub const MAX_IMPORT_STEPS: usize = 10_000_000;
