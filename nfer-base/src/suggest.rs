//! Finds what a misspelt name may have meant.

use crate::text::folded;

/// Up to three candidates that are near `name`, nearest first. Letter case costs nothing.
pub fn near_names<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let plain = folded(name);
    let length = plain.chars().count();
    let tolerance = (length / 3).clamp(1, 4);
    let mut near: Vec<(usize, &str)> = candidates
        .into_iter()
        .filter(|&candidate| candidate != name)
        .filter(|candidate| length < 200 && candidate.chars().count().abs_diff(length) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&plain, &folded(candidate)), candidate))
        .filter(|&(distance, _)| distance <= tolerance && distance < length)
        .collect();
    near.sort_unstable();
    near.dedup();
    // If `L_1` and `L_3` both exist, `L_2` is more likely a missing member of the series than a
    // misspelling of either.
    let is_sibling = |candidate: &str| series(name).is_some() && series(candidate) == series(name);
    if near.iter().filter(|(_, candidate)| is_sibling(candidate)).count() > 1 {
        near.retain(|(_, candidate)| !is_sibling(candidate));
    }
    near.into_iter().take(3).map(|(_, candidate)| candidate).collect()
}

/// What stands before the number that ends a name.
fn series(name: &str) -> Option<&str> {
    Some(name.trim_end_matches(|c: char| c.is_ascii_digit())).filter(|&stem| stem != name)
}

/// The question "did you mean …?" for the candidates near `name`, if there are any.
pub fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let near: Vec<_> =
        near_names(name, candidates).iter().map(|near| format!("`{near}`")).collect();
    (!near.is_empty()).then(|| format!("did you mean {}?", near.join(" or ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_slips_are_near_but_other_words_are_not() {
        assert_eq!(near_names("boot_s", ["DOWNLINK", "BOOT_E", "BOOT_S"]), ["BOOT_S", "BOOT_E"]);
        assert_eq!(did_you_mean("STRAT", ["START", "STOP"]).unwrap(), "did you mean `START`?");
        assert_eq!(did_you_mean("A", ["B", "C"]), None);
    }

    #[test]
    fn a_gap_in_a_series_is_no_slip() {
        assert_eq!(did_you_mean("L_2", ["L_0", "L_1", "L_3"]), None);
        assert_eq!(near_names("L_2", ["L_1", "L_3", "l_2"]), ["l_2"]);
        assert_eq!(near_names("temp2", ["temp1"]), ["temp1"]);
    }
}
