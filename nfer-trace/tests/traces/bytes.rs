//! Encodings, line ends and compression, for traces and for every other text.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use nfer_base::Source;
use nfer_trace::Trace;

use crate::{assert_says, error, options, read, read_with, refused, refused_with, spelt, warned};

const TEXTS: [&str; 4] = [
    "Tür|1|größe|café\nB|2|größe|7\n",
    "name,time,größe\nTür,1,café\nB,2,7\n",
    "{\"name\":\"Tür\",\"time\":1,\"größe\":\"café\"}\n{\"name\":\"B\",\"time\":2,\"größe\":7}\n",
    "[{\"name\":\"Tür\",\"time\":1,\"größe\":\"café\"},\n{\"name\":\"B\",\"time\":2,\"größe\":7}]\n",
];
const EVENTS: &str = "Tür|1|1|größe|café B|2|2|größe|7";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

/// The ways of saving a text that leave no doubt about it.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let (front, back) = text.as_bytes().split_at(9);
    vec![
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(front), gzip(back)].concat(),
        marked.into(),
    ]
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    for text in TEXTS {
        for bytes in savings(text) {
            assert_eq!(read(&bytes), EVENTS, "{}", bytes.escape_ascii());
            let source = Source::decode("log", &bytes).unwrap();
            assert_eq!((source.text(), source.warnings()), (text, &[][..]));
        }
        assert_eq!(read(text.trim_end()), EVENTS);
    }
}

/// Each file is `A|1\nB` and then `|2\n`, compressed apart by the format's own program.
#[test]
fn what_logrotate_compresses_is_read_whole_or_refused() {
    for (format, packed) in [
        ("zstd", &include_bytes!("packed/joined.zst")[..]),
        ("xz", include_bytes!("packed/joined.xz")),
        ("bzip2", include_bytes!("packed/joined.bz2")),
    ] {
        assert_eq!(read(packed), "A|1|1 B|2|2");
        let mut damaged = packed.to_vec();
        damaged[packed.len() - 3] ^= 1;
        for bytes in [&packed[..packed.len() - 3], &damaged] {
            let error = error(Trace::parse("log", bytes, &options()));
            assert!(error.message().contains(&format!("{format} data is damaged")), "{error}");
        }
    }
}

#[test]
fn a_heading_is_found_whatever_the_width_of_its_letters() {
    assert_eq!(read("ｎａｍｅ,Event\u{a0}Time,k\nA,1,2\n"), "A|1|1|k|2");
}

#[test]
fn both_normal_forms_are_one() {
    for text in TEXTS {
        let decomposed =
            text.replace('ü', "u\u{308}").replace('ö', "o\u{308}").replace('é', "e\u{301}");
        assert_eq!(read(decomposed), EVENTS);
    }
    assert_eq!(read(r#""Tu\u0308r"|1"#), "Tür|1|1");
}

#[test]
fn a_stream_may_deliver_one_byte_at_a_time() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.by_ref().take(1).read(buffer)
        }
    }
    for bytes in savings(&(TEXTS[1].to_owned() + &"\n".repeat(500))) {
        assert_eq!(spelt(&Trace::from_reader("log", Trickle(&bytes), &options()).unwrap()), EVENTS);
    }
}

#[test]
fn western_text_is_read_as_windows_1252_with_a_warning() {
    for text in TEXTS {
        assert_eq!(warned(latin1(text), &options(), 1, "Windows-1252"), EVENTS);
        assert_eq!(read_with(latin1(text), &options().encoding("cp1252".parse().unwrap())), EVENTS);
    }
    let source = Source::decode("log", b"x\n\x80 T\xfcr").unwrap();
    assert_eq!(source.text(), "x\n€ Tür");
    assert_says(&source.warnings()[0], 2, "‹encoding");
}

#[test]
fn other_code_pages_must_be_named() {
    let russian = b"A|1\n\xef\xf3\xf1\xea|2\n";
    let cyrillic = "windows-1251".parse().unwrap();
    refused(russian, 2, "‹encoding");
    assert_says(&Source::decode("log", russian).unwrap_err(), 2, "‹encoding");
    assert_eq!(read_with(russian, &options().encoding(cyrillic)), "A|1|1 пуск|2|2");
    let source = Source::from_reader("log", &russian[..], Some(cyrillic)).unwrap();
    assert_eq!(source.text(), "A|1\nпуск|2\n");
}

#[test]
fn a_named_code_page_yields_to_a_byte_order_mark_and_in_a_specification_to_utf8() {
    let cyrillic = "windows-1251".parse().unwrap();
    assert_eq!(read_with("\u{feff}пуск|2", &options().encoding(cyrillic)), "пуск|2|2");
    let trace = Trace::parse("log", "п|2", &options().encoding(cyrillic)).unwrap();
    assert_eq!(spelt(&trace), "Рї|2|2");
    assert!(trace.warnings()[0].message().contains("valid UTF-8 too"));
    for text in ["\u{feff}пуск|2", "пуск|2"] {
        let source = Source::from_reader("log", text.as_bytes(), Some(cyrillic)).unwrap();
        assert_eq!(source.text(), "пуск|2");
    }
}

#[test]
fn damage_is_refused() {
    refused(b"\xef\xbb\xbfA|1\nT\xfcr|2", 2, "not UTF-8");
    refused_with(b"T\xfcr|2", &options().encoding("utf-8".parse().unwrap()), 1, "not UTF-8");
    refused("A|1\nB|2\n\0\0\0", 3, "zero byte");
    let mut cut = utf16("\u{feff}A|1\nB|22", u16::to_le_bytes);
    cut.pop();
    refused(cut, 2, "not valid UTF-16LE");
    let packed = gzip("A|1\n".repeat(1000).as_bytes());
    for (bytes, cause) in
        [(&packed[..packed.len() - 4], "gzip"), (b"PK\x03\x04", "save the sheet as CSV")]
    {
        assert!(error(Trace::parse("log", bytes, &options())).message().contains(cause));
        assert!(Source::decode("log", bytes).unwrap_err().message().contains(cause));
    }
}

#[test]
fn a_file_is_read_by_its_contents_and_named_in_errors() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.csv");
    assert!(error(Trace::read(&path, &options())).message().contains("log.csv"));
    assert!(error(Trace::read(folder.path(), &options())).message().starts_with("cannot read"));
    std::fs::write(&path, TEXTS[0]).unwrap();
    assert_eq!(spelt(&Trace::read(&path, &options()).unwrap()), EVENTS);
}
