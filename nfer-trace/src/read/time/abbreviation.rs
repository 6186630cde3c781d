//! The abbreviations by which times name their zones.

/// Each with its minutes east of UTC, or `None` if several zones share it. The first [`SURE`]
/// cannot be ordinary words, so they name a zone wherever they follow a time.
#[rustfmt::skip]
const ALL: [(&str, Option<i32>); 52] = [
    ("Z", Some(0)), ("UT", Some(0)), ("UTC", Some(0)), ("GMT", Some(0)), ("CET", Some(60)),
    ("CEST", Some(120)), ("EET", Some(120)), ("EEST", Some(180)), ("MSK", Some(180)),
    ("MEZ", Some(60)), ("MESZ", Some(120)),
    ("HKT", Some(480)), ("SGT", Some(480)), ("JST", Some(540)), ("KST", Some(540)),
    ("AEST", Some(600)), ("AEDT", Some(660)), ("NZST", Some(720)), ("NZDT", Some(780)),
    ("EDT", Some(-240)), ("EST", Some(-300)), ("MDT", Some(-360)), ("MST", Some(-420)),
    ("PDT", Some(-420)), ("PST", Some(-480)), ("CST", None), ("CDT", None),
    ("BST", None), ("IST", None), ("AST", None), ("ADT", Some(-180)), ("WET", Some(0)),
    ("WEST", Some(60)), ("MET", Some(60)), ("MEST", Some(120)), ("WAT", Some(60)),
    ("CAT", Some(120)), ("SAST", Some(120)), ("EAT", Some(180)), ("IDT", Some(180)),
    ("PKT", Some(300)), ("WIB", Some(420)), ("ICT", Some(420)), ("AWST", Some(480)),
    ("ACST", Some(570)), ("ACDT", Some(630)), ("NST", Some(-210)), ("NDT", Some(-150)),
    ("BRT", Some(-180)), ("AKDT", Some(-480)), ("AKST", Some(-540)), ("HST", Some(-600)),
];
const SURE: u8 = 27;

/// A word in the position of a zone, as its index in [`ALL`], or as the length of that table if it
/// is unknown. A monitor stores the index, so no entry may move. A new one at the end would take
/// the index that stored states have for an unknown word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Abbreviation(u8);

impl Abbreviation {
    pub(super) fn of(word: &[u8]) -> Abbreviation {
        let place = ALL.iter().position(|(name, _)| name.as_bytes() == word);
        Abbreviation(place.unwrap_or(ALL.len()) as u8)
    }

    /// Its letters, unless the table lacks it.
    pub(super) fn name(self) -> Option<&'static str> {
        Some(ALL.get(usize::from(self.0))?.0)
    }

    /// Its seconds east of UTC, if it settles them.
    pub(super) fn offset(self) -> Option<i32> {
        Some(60 * ALL.get(usize::from(self.0))?.1?)
    }

    /// Whether it could not be the first word of a message.
    pub(super) fn is_sure(self) -> bool {
        self.0 < SURE
    }
}
