//! A run of the paper's alternating algorithms, move by move.

use nfer_check::phrases::Voice;

use super::line::{Line, LineKind};
use crate::engines::alternating::{Ending, Play, Round};
use crate::show::narrator::Narrator;

pub(super) fn lines(voice: Narrator, play: Play) -> Vec<Line> {
    let Play { has_flag, accepts, first, rounds, ending, flag } = play;
    let (number, winner) = (1 + u8::from(has_flag), if accepts { "prover" } else { "refuter" });
    let heading = format!(
        "a play of Algorithm {number}, in which the prover guesses and the refuter picks: the {winner} wins"
    );
    let mut lines = vec![Line::new(0, LineKind::Note, heading)];
    let Some(mut last) = first else {
        lines.push(Line::new(
            1,
            LineKind::Detail,
            "no interval of the target can occur, so the prover has no move",
        ));
        return lines;
    };
    let says = |depth, text: String| Line::new(depth, LineKind::Detail, text);
    lines.push(says(1, format!("the prover guesses {}", voice.interval(&last))));
    for Round { height, flag, way, next, flips } in rounds {
        let [derives, doubts] = if flag {
            ["the refuter picks", "the prover guesses"]
        } else {
            ["the prover guesses", "the refuter picks"]
        };
        let premises =
            Vec::from_iter([&way.left].into_iter().chain(&way.right).map(|it| voice.interval(it)));
        let (state, rule) = (if flag { ", flag set" } else { "" }, voice.program.cite(way.rule));
        lines.push(says(
            1,
            format!(
                "height {height}{state}: {derives} the rule on {rule}, with {}",
                premises.join(" and ")
            ),
        ));
        lines.push(says(2, format!("{doubts} {}{}", voice.interval(&next), match (flips, flag) {
            (false, _) => "",
            (true, false) => ", which would exclude that; the flag is set, and the prover must show it absent",
            (true, true) => ", which would exclude that; the flag is cleared, and the prover must derive it",
        })));
        last = next;
    }
    let (last, flag) = (voice.interval(&last), if flag { " and the flag is set" } else { "" });
    let outcome = if accepts { "the run accepts" } else { "the run rejects" };
    lines.push(says(
        1,
        match ending {
            Ending::Initial => format!("{last} is in the trace{flag}, so {outcome}"),
            Ending::NotObtained => {
                format!("no rule gives {last} from values that can occur{flag}, so {outcome}")
            }
            Ending::NoHeight => format!("no height is left for {last}{flag}, so {outcome}"),
            Ending::CutOff => format!("the play goes on from {last}, and in the end {outcome}"),
        },
    ));
    lines
}
