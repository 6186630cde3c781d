//! Stores the raw bytes of a log in the JSON of a monitor's state.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

/// Bytes in any encoding. They are stored as a string with one character of Latin-1 for each.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", from = "String")]
pub struct Bytes(pub Vec<u8>);

impl From<Bytes> for String {
    fn from(bytes: Bytes) -> String {
        bytes.0.into_iter().map(char::from).collect()
    }
}

impl From<String> for Bytes {
    fn from(text: String) -> Bytes {
        Bytes(text.chars().map(|each| each as u8).collect())
    }
}

impl Deref for Bytes {
    type Target = Vec<u8>;

    fn deref(&self) -> &Vec<u8> {
        &self.0
    }
}

impl DerefMut for Bytes {
    fn deref_mut(&mut self) -> &mut Vec<u8> {
        &mut self.0
    }
}
