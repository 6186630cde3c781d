//! `--metrics`: the monitor's counters in Prometheus's text format, over HTTP.

use std::collections::BTreeMap;
use std::fmt::{Display, Write as _};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use nfer_base::wording::cited;
use nfer_core::Diagnostic;
use nfer_shell::print_note;

/// The number of threads that serve requests, so that one stalled client does not block the others.
const SERVERS: usize = 4;
const PATIENCE: Duration = Duration::from_secs(2);
const LONGEST_REQUEST: u64 = 16 << 10;

#[derive(Debug)]
pub struct SourceMetrics {
    pub name: String,
    pub lines: u64,
    pub bad_rows: u64,
    /// The latest time read, in seconds, if ticks have a length.
    pub time: Option<f64>,
    /// Its open files, each with the bytes of it that have been read.
    pub files: Vec<(Arc<File>, u64)>,
}

#[derive(Debug, Default)]
pub struct Figures {
    pub sources: Vec<SourceMetrics>,
    pub results: BTreeMap<String, u64>,
    pub late_rows: u64,
    pub losses: u64,
    pub pending_deadlines: usize,
    pub pending_results: usize,
    pub rows_kept: usize,
    pub undelivered: usize,
    pub failed_deliveries: u64,
}

/// The figures, as the threads of a monitor share them.
#[derive(Clone, Debug, Default)]
pub struct Metrics(Arc<Mutex<Figures>>);

impl Metrics {
    /// Listens on `PORT`, `:PORT` or `HOST:PORT`.
    pub fn serve(address: &str) -> Result<Metrics, Diagnostic> {
        let port = address.strip_prefix(':').unwrap_or(address).parse::<u16>();
        let full = port.map_or(address.to_owned(), |port| format!("127.0.0.1:{port}"));
        let metrics = Metrics::default();
        let listen = || {
            let listener = TcpListener::bind(&full)?;
            for _ in 0..SERVERS {
                let (listener, metrics) = (listener.try_clone()?, metrics.clone());
                std::thread::Builder::new().spawn(move || {
                    for client in listener.incoming() {
                        // Accepting fails again at once while no descriptor is free.
                        let client = client.inspect_err(|_| std::thread::sleep(PATIENCE));
                        _ = client.and_then(|client| metrics.answer(&client));
                    }
                })?;
            }
            listener.local_addr()
        };
        let bound = listen().map_err(|error| {
            Diagnostic::error(format!("cannot serve metrics on {}: {error}", cited(address)))
                .with_help(
                    "give a port that is free, as in 9464, or a host too, as in 0.0.0.0:9464",
                )
        })?;
        print_note(&format!("Serving metrics at http://{bound}/metrics"));
        Ok(metrics)
    }

    pub fn update<T>(&self, change: impl FnOnce(&mut Figures) -> T) -> T {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn answer(&self, mut client: &TcpStream) -> io::Result<()> {
        client.set_read_timeout(Some(PATIENCE))?;
        client.set_write_timeout(Some(PATIENCE))?;
        let lines = BufReader::new(client.take(LONGEST_REQUEST)).lines();
        let head = lines.take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
        let head = head.collect::<io::Result<Vec<_>>>()?;
        let mut words = head.first().map_or("", String::as_str).split([' ', '?']);
        let method = words.next();
        let (status, body) = match (method, words.next()) {
            (Some("GET" | "HEAD"), Some("/" | "/metrics")) => {
                ("200 OK", self.update(|it| it.text()))
            }
            (Some("GET" | "HEAD"), _) => ("404 Not Found", "The metrics are at /metrics.\n".into()),
            _ => ("405 Method Not Allowed", "Only GET and HEAD are served.\n".into()),
        };
        let answer = format!(
            "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
             Content-Length: {}\r\nConnection: close\r\n\r\n{}",
            body.len(),
            if method == Some("HEAD") { "" } else { &body }
        );
        client.write_all(answer.as_bytes())
    }
}

impl Figures {
    fn text(&self) -> String {
        let mut page = Page::default();
        let by_source = |figure: &dyn Fn(&SourceMetrics) -> Option<f64>| {
            Vec::from_iter(self.sources.iter().filter_map(|it| Some((&it.name, figure(it)?))))
        };
        let unread = |(file, read): &(Arc<File>, u64)| {
            file.metadata().map_or(0, |it| it.len().saturating_sub(*read))
        };
        let foremost = self.sources.iter().filter_map(|it| it.time).fold(0.0, f64::max);
        page.labelled(
            "lines_total",
            "Lines read",
            "source",
            by_source(&|it| Some(it.lines as f64)),
        );
        page.labelled(
            "bad_rows_total",
            "Malformed lines left out",
            "source",
            by_source(&|it| Some(it.bad_rows as f64)),
        );
        page.plain("late_rows_total", "Rows left out because they were late", self.late_rows);
        page.plain("losses_total", "Times that lines were or may have been lost", self.losses);
        page.labelled("results_total", "Results given", "name", &self.results);
        page.plain(
            "pending_deadlines",
            "Deadlines that have not passed yet",
            self.pending_deadlines,
        );
        page.plain(
            "pending_results",
            "Possible results that wait for later events",
            self.pending_results,
        );
        page.plain("rows_kept", "Rows that the rules keep", self.rows_kept);
        let bytes = by_source(&|it| Some(it.files.iter().map(unread).sum::<u64>() as f64));
        page.labelled("source_lag_bytes", "Bytes on disk that have not been read", "source", bytes);
        let seconds = by_source(&|it| Some(foremost - it.time?));
        page.labelled(
            "source_lag_seconds",
            "How far the latest time read is behind that of the foremost source",
            "source",
            seconds,
        );
        page.labelled(
            "source_time_seconds",
            "The latest time read",
            "source",
            by_source(&|it| it.time),
        );
        page.plain(
            "undelivered_results",
            "Results that the command has not taken yet",
            self.undelivered,
        );
        page.plain(
            "failed_deliveries_total",
            "Runs of the command that failed",
            self.failed_deliveries,
        );
        page.0
    }
}

#[derive(Default)]
struct Page(String);

impl Page {
    fn describe(&mut self, name: &str, help: &str) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        _ = writeln!(self.0, "# HELP nfer_{name} {help}.\n# TYPE nfer_{name} {kind}");
    }

    fn plain(&mut self, name: &str, help: &str, value: impl Display) {
        self.describe(name, help);
        _ = writeln!(self.0, "nfer_{name} {value}");
    }

    fn labelled<'a>(
        &mut self,
        name: &str,
        help: &str,
        label: &str,
        samples: impl IntoIterator<Item = (&'a String, impl Display)>,
    ) {
        self.describe(name, help);
        for (text, value) in samples {
            let text = text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
            _ = writeln!(self.0, "nfer_{name}{{{label}=\"{text}\"}} {value}");
        }
    }
}
