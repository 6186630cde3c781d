//! Adds up the trials of `check`, as a table or as JSON.

use std::collections::BTreeMap;

use clap::builder::styling::{AnsiColor, Style};
use nfer_decide::Engine;
use nfer_reductions::Kind;
use nfer_reductions::internal::{Comparison, Origin, Trial};
use nfer_shell::Status;
use serde::{Serialize, Serializer};

#[derive(Serialize)]
pub struct Summary {
    version: u32,
    #[serde(flatten)]
    total: Tally,
    kinds: Vec<KindSummary>,
}

#[derive(Serialize)]
struct KindSummary {
    #[serde(serialize_with = "by_name")]
    kind: Kind,
    theorem: u32,
    sizes: [usize; 2],
    yes: usize,
    no: usize,
    #[serde(flatten)]
    overall: Tally,
    simulator: Tally,
    engines: BTreeMap<&'static str, Tally>,
}

fn by_name<S: Serializer>(kind: &Kind, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(kind.name())
}

#[derive(Clone, Copy, Serialize)]
struct Tally {
    agreed: usize,
    disagreed: usize,
    unknown: usize,
    skipped: usize,
    /// The verdicts that the checker confirmed, or the instances with at least one such.
    #[serde(skip_serializing_if = "Option::is_none")]
    certified: Option<usize>,
}

impl Tally {
    fn of(trials: &[(Origin, Trial)], side: impl Fn(&Trial) -> Comparison) -> Tally {
        let count = |wanted| trials.iter().filter(|(_, trial)| side(trial) == wanted).count();
        Tally {
            agreed: count(Comparison::Agreed),
            disagreed: count(Comparison::Disagreed),
            unknown: count(Comparison::Unknown),
            skipped: count(Comparison::Skipped),
            certified: None,
        }
    }

    fn certifying(
        self,
        trials: &[(Origin, Trial)],
        is_certified: impl Fn(&[bool]) -> bool,
    ) -> Tally {
        let certified = trials.iter().filter(|(_, trial)| is_certified(&trial.certified));
        Tally { certified: Some(certified.count()), ..self }
    }

    fn overall(trials: &[(Origin, Trial)]) -> Tally {
        Tally::of(trials, Trial::overall).certifying(trials, |each| each.contains(&true))
    }

    fn row(self, side: &str) -> String {
        let Tally { agreed, disagreed, unknown, skipped, certified } = self;
        let certified = certified.map(|count| format!(" {count:>10}")).unwrap_or_default();
        let row = format!(
            "  {side:<12} {agreed:>7} {disagreed:>10} {unknown:>8} {skipped:>8}{certified}"
        );
        self.style().map_or_else(|| format!("{row}\n"), |style| format!("{style}{row}{style:#}\n"))
    }

    fn style(self) -> Option<Style> {
        match self {
            Tally { disagreed: 1.., .. } => Some(AnsiColor::Red.on_default().bold()),
            Tally { unknown: 1.., .. } => Some(AnsiColor::Yellow.on_default()),
            _ => None,
        }
    }
}

impl KindSummary {
    fn of(trials: &[(Origin, Trial)]) -> KindSummary {
        let Origin { kind, size, .. } = trials[0].0;
        let sizes = trials.iter().map(|(origin, _)| origin.size);
        let yes = trials.iter().filter(|(_, trial)| trial.expected).count();
        let engine = |(i, engine): (usize, &Engine)| {
            (
                engine.name(),
                Tally::of(trials, |trial| trial.engines[i]).certifying(trials, |each| each[i]),
            )
        };
        KindSummary {
            kind,
            theorem: kind.theorem(),
            sizes: [sizes.clone().fold(size, usize::min), sizes.fold(size, usize::max)],
            yes,
            no: trials.len() - yes,
            overall: Tally::overall(trials),
            simulator: Tally::of(trials, |trial| trial.simulator),
            engines: Engine::ALL.iter().enumerate().map(engine).collect(),
        }
    }
}

impl Summary {
    /// The trials of one kind must be neighbours.
    pub fn of(trials: &[(Origin, Trial)]) -> Summary {
        let kinds = trials.chunk_by(|(a, _), (b, _)| a.kind == b.kind).map(KindSummary::of);
        Summary { version: 1, total: Tally::overall(trials), kinds: kinds.collect() }
    }

    pub fn status(&self) -> Status {
        match self.total {
            Tally { disagreed: 1.., .. } => Status::No,
            Tally { unknown: 1.., .. } => Status::Unknown,
            _ => Status::Success,
        }
    }

    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("a summary has only plain fields") + "\n"
    }

    pub fn table(&self) -> String {
        let bold = Style::new().bold();
        let mut table = format!("{:15} agreed  disagreed  unknown  skipped  certified\n", "");
        for summary in &self.kinds {
            let KindSummary { kind, theorem, sizes: [least, most], yes, no, .. } = summary;
            let sizes = if least == most {
                format!("size {most}")
            } else {
                format!("sizes {least} to {most}")
            };
            let beside = if *kind == Kind::Minimal { "beside " } else { "" };
            table += &format!(
                "{bold}{kind}{bold:#}: {beside}Theorem {theorem}, {sizes}, {yes} yes, {no} no\n"
            );
            table += &summary.simulator.row("simulator");
            for engine in Engine::ALL {
                table += &summary.engines[engine.name()].row(engine.name());
            }
        }
        let Tally { agreed, disagreed, unknown, .. } = self.total;
        let style = self.total.style().unwrap_or(AnsiColor::Green.on_default());
        let total = format!("{agreed} agreed, {disagreed} disagreed, {unknown} left undecided");
        format!("{table}{style}instances: {total}{style:#}\n")
    }
}
