//! Compiles Minsky machines, QBFs and Turing machines into nfer instances.
