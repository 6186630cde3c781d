//! Recognises the row of totals that a spreadsheet puts below a table.

use nfer_base::Diagnostic;

use super::file::File;
use crate::block::Block;

pub(super) const LEFT_OUT: &str = "this row holds totals, and was left out";
pub(super) const DELETE: &str = "delete the row, or start it with `# `";

/// Whether the first cell of a row announces totals.
#[inline]
pub(super) fn is_label(cell: &str) -> bool {
    const LABELS: [&str; 9] = [
        "total",
        "totals",
        "grand total",
        "sum",
        "summe",
        "gesamt",
        "gesamtergebnis",
        "totale",
        "totaal",
    ];
    let word = cell.strip_suffix(':').unwrap_or(cell);
    LABELS.iter().any(|label| label.eq_ignore_ascii_case(word))
}

/// Drops a row of totals from a file that has been read, or warns of a likely one. An event may be
/// called `Total` too. So a row is doubted only if it is the last and the only one with such a
/// label, and is dropped only if its time is the sum of the others.
pub(super) fn judge(file: &mut File) -> Result<(), Diagnostic> {
    let labelled = file
        .batches
        .iter()
        .flat_map(|batch| batch.totals.iter().map(|&line| batch.lines_before + line as usize));
    let [line] = labelled.take(2).collect::<Vec<_>>()[..] else { return Ok(()) };
    let last_line = |block: &Block| block.line(block.rows().len() - 1);
    let count = file.blocks().map(|block| block.rows().len()).sum::<usize>();
    if file.blocks().map(|block| last_line(&block)).max() != Some(line) || count < 2 {
        return Ok(());
    }
    let sum: u128 = file.periods().map(|period| u128::from(period.start)).sum();
    let Some(batch) = file.batches.iter_mut().rfind(|it| it.blocks(None).next().is_some()) else {
        return Ok(());
    };
    let is_sum = batch.change(|batch| {
        let Some(block) = batch.blocks.iter_mut().rfind(|block| last_line(block) == line) else {
            return Ok(None);
        };
        let is_sum = count > 2
            && sum > 0
            && sum == 2 * u128::from(block.period(block.rows().len() - 1).start);
        if is_sum {
            block.pop();
            // A block that had only this row was the last to be used.
            batch.blocks.pop_if(|block| block.is_empty());
            batch.marks.order.pop();
            batch.latest =
                batch.blocks.iter().flat_map(Block::rows).map(|row| row[1]).max().unwrap_or(0);
        }
        Ok(Some(is_sum))
    })?;
    let Some(is_sum) = is_sum else { return Ok(()) };
    let message =
        if is_sum { LEFT_OUT } else { "this row may hold totals, but was read as an event" };
    file.warnings.push(Diagnostic::warning(message).on_line(line).with_help(DELETE));
    Ok(())
}
