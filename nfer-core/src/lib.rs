//! The nfer rule language: parsing, classification and exact evaluation over event traces.
