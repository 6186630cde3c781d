//! The options for reading by their names, as flags, `//!` lines and stored evidence have them.

use nfer_base::suggest::did_you_mean;
use nfer_base::wording::cited;
use nfer_base::{Diagnostic, DiagnosticKind, option};

use super::options::{InputFormat, TraceOptions};
use crate::number::Mark;

/// An option's name, how its text is taken, and how it is written again.
struct Setting {
    name: &'static str,
    set: fn(TraceOptions, &str) -> Result<TraceOptions, Diagnostic>,
    text: fn(&TraceOptions) -> Option<String>,
}

const SETTINGS: [Setting; 20] = [
    Setting {
        name: "columns",
        set: |options, text| Ok(options.columns(text.split(',').map(str::trim))),
        text: |options| options.headings.as_ref().map(|headings| headings.join(",")),
    },
    Setting {
        name: "decimal-mark",
        set: |options, text| Ok(options.decimal_comma(either(text, "comma", "point")?)),
        text: |options| {
            options.decimal_mark.map(|it| if it == Mark::Comma { "comma" } else { "point" }.into())
        },
    },
    Setting {
        name: "encoding",
        set: |options, text| Ok(options.encoding(text.parse()?)),
        text: |options| spelt(&options.encoding),
    },
    Setting {
        name: "end-column",
        set: |options, text| Ok(options.end_column(text)),
        text: |options| options.end_column.clone(),
    },
    Setting {
        name: "input-format",
        set: |options, text| Ok(options.format(text.parse()?)),
        text: |options| options.format.map(|format| InputFormat::name(format).into()),
    },
    Setting {
        name: "line-order",
        set: |options, text| Ok(options.line_order(switch(text)?)),
        text: |options| spelt(&options.line_order),
    },
    Setting {
        name: "message-column",
        set: |options, text| Ok(options.message_column(text)),
        text: |options| options.message_column.clone(),
    },
    Setting {
        name: "name",
        set: |options, text| match text.trim() {
            "" => Err(Diagnostic::error("a name cannot be empty")),
            name => Ok(options.name(name)),
        },
        text: |options| options.name.clone(),
    },
    Setting {
        name: "name-column",
        set: |options, text| Ok(options.name_column(text)),
        text: |options| options.name_column.clone(),
    },
    Setting {
        name: "sequence",
        set: |options, text| Ok(options.sequence(switch(text)?)),
        text: |options| spelt(&options.sequence),
    },
    Setting {
        name: "since",
        set: |options, text| Ok(options.since(time(text)?)),
        text: |options| options.since.clone(),
    },
    Setting {
        name: "skip-bad-lines",
        set: |options, text| Ok(options.skip_bad_lines(switch(text)?)),
        text: |options| spelt(&options.skips_bad_lines),
    },
    Setting {
        name: "text-keys",
        set: |options, text| {
            Ok(options.text_keys(text.split(',').map(str::trim).filter(|key| !key.is_empty())))
        },
        text: |options| (!options.text_keys.is_empty()).then(|| options.text_keys.join(",")),
    },
    Setting {
        name: "time-column",
        set: |options, text| Ok(options.time_column(text)),
        text: |options| options.time_column.clone(),
    },
    Setting {
        name: "time-format",
        set: |options, text| Ok(options.time_format(text.parse()?)),
        text: |options| spelt(&options.time_format),
    },
    Setting {
        name: "time-unit",
        set: |options, text| Ok(options.time_unit(text.parse()?)),
        text: |options| spelt(&options.time_unit),
    },
    Setting {
        name: "timezone",
        set: |options, text| Ok(options.timezone(text.parse()?)),
        text: |options| spelt(&options.timezone),
    },
    Setting {
        name: "trace-end",
        set: |options, text| Ok(options.trace_end(time(text)?)),
        text: |options| options.trace_end.clone(),
    },
    Setting {
        name: "until",
        set: |options, text| Ok(options.until(time(text)?)),
        text: |options| options.until.clone(),
    },
    Setting {
        name: "year",
        set: |options, text| match text.parse() {
            Ok(year @ 1970..=9999) => Ok(options.year(year)),
            _ => Err(Diagnostic::error(format!("{} is not a year from 1970 to 9999", cited(text)))),
        },
        text: |options| spelt(&options.year),
    },
];

fn spelt(value: &Option<impl ToString>) -> Option<String> {
    value.as_ref().map(ToString::to_string)
}

/// Refuses text without a digit. A full check must wait until it is known how the trace writes its
/// times.
fn time(text: &str) -> Result<&str, Diagnostic> {
    match text.contains(|c: char| c.is_ascii_digit()) {
        true => Ok(text),
        false => Err(Diagnostic::error(format!("{} is not a time", cited(text)))),
    }
}

fn switch(text: &str) -> Result<bool, Diagnostic> {
    option::switch(text)
        .ok_or_else(|| Diagnostic::error(format!("{} is neither yes nor no", cited(text))))
}

fn either(text: &str, yes: &str, no: &str) -> Result<bool, Diagnostic> {
    match text.to_ascii_lowercase() {
        word if word == yes || word == no => Ok(word == yes),
        _ => Err(Diagnostic::error(format!("{} is neither {yes} nor {no}", cited(text)))),
    }
}

impl TraceOptions {
    /// Sets an option by the name of its flag, from the text that the flag takes.
    ///
    /// ```
    /// use nfer_trace::TraceOptions;
    ///
    /// let options = TraceOptions::default().set("time-unit", "1000us")?.set("sequence", "true")?;
    /// assert_eq!(options.settings(), [("sequence", "true".into()), ("time-unit", "ms".into())]);
    /// # Ok::<(), nfer_base::Diagnostic>(())
    /// ```
    pub fn set(self, name: &str, text: &str) -> Result<TraceOptions, Diagnostic> {
        let outcome = match SETTINGS.iter().find(|setting| setting.name == name) {
            Some(setting) => (setting.set)(self, text),
            None => {
                let error =
                    Diagnostic::error(format!("{} is no option for reading a trace", cited(name)));
                let near = did_you_mean(name, SETTINGS.iter().map(|setting| setting.name));
                Err(near.into_iter().fold(error, Diagnostic::with_help))
            }
        };
        outcome.map_err(|error| error.of_kind(DiagnosticKind::Usage))
    }

    /// The options that are set, in the order of their names, as [`set`](Self::set) takes them.
    pub fn settings(&self) -> Vec<(&'static str, String)> {
        SETTINGS.iter().filter_map(|setting| Some((setting.name, (setting.text)(self)?))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_option_for_reading_is_written_as_it_is_set() {
        let texts = [
            "a,b",
            "comma",
            "GBK",
            "to",
            "json",
            "true",
            "text",
            "A",
            "kind",
            "false",
            "3",
            "true",
            "id,v",
            "Date,Time",
            "%y%m%d",
            "10ms",
            "Europe/Paris",
            "7",
            "6",
            "2024",
        ];
        let given = nfer_base::option::READING.iter().copied().zip(texts.map(String::from));
        let set =
            |options: TraceOptions, (name, text): (_, String)| options.set(name, &text).unwrap();
        assert_eq!(
            given.clone().fold(TraceOptions::default(), set).settings(),
            Vec::from_iter(given)
        );
        assert_eq!(SETTINGS.len(), nfer_base::option::READING.len());
    }
}
