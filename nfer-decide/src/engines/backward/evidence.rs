//! Converts the result of range analysis to the form that a certificate stores.

use nfer_base::budget::Meter;
use nfer_check::cover;
use nfer_core::{Limit, Trace};
use nfer_lang::program::{Endpoint, NameId, Program};

use super::constraint::{Domain, Effort, End, Kinds};
use super::range_analysis::RangeAnalysis;
use super::relation::{Relation, Tracked};

/// The ranges of every name that may have intervals, if they show that the target has none.
pub fn refuting_ranges(
    program: &Program,
    trace: &Trace,
    target: NameId,
    meter: &Meter,
) -> Result<Option<Vec<cover::Ranges>>, Limit> {
    let (mut analysis, effort) = (RangeAnalysis::new(program, trace, target), Effort::default());
    while analysis.step(&effort) {
        meter.check_time()?;
    }
    let member = |(name, of): (NameId, cover::Name)| {
        let Relation { columns, summary, .. } = &analysis.relations[name];
        let columns = columns.iter().zip(summary.as_ref()?);
        let columns = columns.filter_map(|(own, values)| Some((column(own)?, domain(values))));
        Some(cover::Ranges { of, columns: columns.collect() })
    };
    let members = program.names().ids().zip(cover::Name::all(program)).filter_map(member);
    Ok(analysis.relations[target].summary.is_none().then(|| members.collect()))
}

fn column(column: &Tracked) -> Option<cover::Column> {
    match column {
        Tracked::Time(Endpoint::Start) => Some(cover::Column::Start),
        Tracked::Time(Endpoint::End) => Some(cover::Column::End),
        Tracked::Key(key) => Some(cover::Column::Key(key.to_string())),
        Tracked::Rest => None,
    }
}

fn domain(domain: &Domain) -> cover::Domain {
    let end = |end| match end {
        End::Below => cover::End::Below,
        End::At(int) => cover::End::At(int),
        End::Above => cover::End::Above,
    };
    if let Some(only) = domain.as_point() {
        return cover::Domain::of(only.as_ref());
    }
    let integers = domain.ints().and_then(|range| cover::Range::new(end(range.lo), end(range.hi)));
    let reals = domain.admits(Kinds::REAL);
    cover::Domain {
        numbers: if reals { Some(cover::Range::ALL) } else { integers },
        reals,
        booleans: [Kinds::FALSE, Kinds::TRUE].map(|kind| domain.admits(kind)),
        strings: if domain.admits(Kinds::STRING) {
            cover::Strings::Any
        } else {
            cover::Strings::None
        },
        undefined: domain.admits(Kinds::ABSENT),
    }
}
