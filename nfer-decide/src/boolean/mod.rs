//! Rules and intervals as Boolean circuits, for the decision diagrams and for the SAT solver.

pub mod formula;
pub mod gates;
pub mod layout;
