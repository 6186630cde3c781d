//! What a net is.

use std::fmt;

/// A Petri net with transfers, resets and zero tests, with its initial markings and its target.
///
/// It prints as a file that [`Net::parse`] reads back.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Net {
    pub(super) places: Vec<String>,
    pub(super) transitions: Vec<Transition>,
    /// The tokens that each place may start with.
    pub(super) initial: Vec<Tokens>,
    /// A marking meets the target if it meets all the constraints of one alternative.
    pub(super) target: Vec<Vec<Constraint>>,
}

/// A range of natural numbers, which is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tokens {
    pub(super) least: u64,
    pub(super) most: Option<u64>,
}

/// A place, and the tokens that it must hold.
pub(super) type Constraint = (usize, Tokens);

/// A transition is enabled if its guards hold and no update gives a negative number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Transition {
    pub(super) guards: Vec<Constraint>,
    /// These all read the old marking, and no two are for the same place.
    pub(super) updates: Vec<Update>,
}

/// Sets a place to the sum of the sources and the constant. The constant is negative only if there
/// is a source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Update {
    pub(super) place: usize,
    pub(super) sources: Vec<usize>,
    pub(super) constant: i128,
}

impl Tokens {
    pub(super) fn at_least(least: u64) -> Self {
        Tokens { least, most: None }
    }

    pub(super) fn between(least: u64, most: u64) -> Self {
        Tokens { least, most: Some(most) }
    }

    pub(super) fn exactly(count: u64) -> Self {
        Tokens::between(count, count)
    }
}

impl Update {
    /// The right-hand side, with each place spelt as in `names`.
    pub(super) fn spelt(&self, names: &[String]) -> String {
        match (self.spelt_sources(names), self.constant) {
            (sum, constant) if sum.is_empty() => constant.to_string(),
            (sum, 0) => sum,
            (sum, constant @ 1..) => format!("{sum} + {constant}"),
            (sum, constant) => format!("{sum} - {}", -constant),
        }
    }

    pub(super) fn spelt_sources(&self, names: &[String]) -> String {
        self.sources.iter().map(|&source| names[source].as_str()).collect::<Vec<_>>().join(" + ")
    }
}

impl Net {
    fn spell_constraints(&self, constraints: &[Constraint]) -> String {
        let spell = |&(place, Tokens { least, most }): &Constraint| match most {
            None => format!("{} >= {least}", self.places[place]),
            Some(most) if most == least => format!("{} = {least}", self.places[place]),
            Some(most) => format!("{} in [{least}, {most}]", self.places[place]),
        };
        match constraints {
            [] => "true".to_owned(),
            _ => constraints.iter().map(spell).collect::<Vec<_>>().join(", "),
        }
    }

    pub(super) fn spell_transition(&self, transition: &Transition) -> String {
        let spell = |update: &Update| {
            format!(" {}' = {}", self.places[update.place], update.spelt(&self.places))
        };
        let updates: Vec<_> = transition.updates.iter().map(spell).collect();
        format!("{} ->{};", self.spell_constraints(&transition.guards), updates.join(","))
    }
}

impl fmt::Display for Net {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "vars\n    {}\nrules", self.places.join(" "))?;
        for transition in &self.transitions {
            writeln!(f, "    {}", self.spell_transition(transition))?;
        }
        let initial: Vec<_> = self.initial.iter().copied().enumerate().collect();
        writeln!(f, "init\n    {}\ntarget", self.spell_constraints(&initial))?;
        self.target.iter().try_for_each(|each| writeln!(f, "    {}", self.spell_constraints(each)))
    }
}
