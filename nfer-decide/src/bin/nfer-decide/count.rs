//! `nfer-decide eval --count`: prints how many intervals each name has.

use nfer_base::text::quote::{Role, quoted};
use nfer_core::OutputFormat;
use nfer_decide::Counts;
use nfer_shell::{Status, print_warnings, write_stdout};
use nfer_trace::output::write_cell;

use crate::printing::Layout;
use crate::stop::{self, Stop};
use crate::table::{self, Cell};

pub fn print(counts: &Counts, layout: Layout) -> Result<Status, Stop> {
    stop::finishing();
    print_warnings(counts.warnings());
    let Layout::Rows(format) = layout else {
        let row = |(name, count): (&str, _)| {
            vec![Cell::Text(name.to_owned()), Cell::Number(format!("{count}"))]
        };
        write_stdout(|out| {
            table::write(
                &["name", "count"].map(str::to_owned),
                |each| counts.iter().map(row).try_for_each(each),
                out,
            )
        })?;
        return Ok(Status::Success);
    };
    let mut text = Vec::from(if format == OutputFormat::Csv { "name,count\n" } else { "" });
    for (name, count) in counts.iter() {
        let rest = match format {
            OutputFormat::Jsonl => format!("{{\"name\":{},\"count\":{count}}}\n", quoted(name)),
            OutputFormat::Csv => {
                write_cell(&mut text, name);
                format!(",{count}\n")
            }
            _ => format!("{}|{count}\n", Role::Name.spell(name)),
        };
        text.extend(rest.as_bytes());
    }
    write_stdout(|out| out.write_all(&text))?;
    Ok(Status::Success)
}
