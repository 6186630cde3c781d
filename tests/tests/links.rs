//! Every relative link of the docs leads to a file, and to its heading if it names one.

use std::fs;
use std::path::Path;

/// Whether a page has a heading to which GitHub gives this anchor.
fn has_anchor(page: &Path, anchor: &str) -> bool {
    let text = fs::read_to_string(page).unwrap();
    text.lines().filter_map(|line| line.strip_prefix('#')).any(|heading| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "") == anchor
    })
}

#[test]
fn every_link_finds_its_file_and_heading() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let (mut links, mut broken) = (0, Vec::new());
    for folder in [root.to_owned(), root.join("docs")] {
        let files = fs::read_dir(&folder).unwrap().map(|file| file.unwrap().path());
        for page in files.filter(|file| file.extension().is_some_and(|kind| kind == "md")) {
            let text = fs::read_to_string(&page).unwrap();
            // Every second piece is code, where brackets mean something else.
            let prose: String = text.split('`').step_by(2).collect();
            let targets = prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());
            for target in targets.filter(|target| !target.contains("://")) {
                links += 1;
                let (name, anchor) = target.split_once('#').unwrap_or((target, ""));
                let file = if name.is_empty() { page.clone() } else { folder.join(name) };
                if !file.exists() || !anchor.is_empty() && !has_anchor(&file, anchor) {
                    broken.push(format!("{}: {target}", page.display()));
                }
            }
        }
    }
    assert!(
        links > 50 && broken.is_empty(),
        "{links} links, of which these are broken: {broken:#?}"
    );
}
