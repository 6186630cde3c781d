//! Decides whether an nfer specification derives a target, with witnesses and explanations.
