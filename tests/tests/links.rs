//! Every relative link of the docs leads to a file.

use std::fs;
use std::path::Path;

#[test]
fn every_link_to_a_file_finds_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let (mut links, mut broken) = (0, Vec::new());
    for folder in [root.to_owned(), root.join("docs")] {
        let files = fs::read_dir(&folder).unwrap().map(|file| file.unwrap().path());
        for page in files.filter(|file| file.extension().is_some_and(|kind| kind == "md")) {
            let text = fs::read_to_string(&page).unwrap();
            // Every second piece is code, where brackets mean something else.
            let prose: String = text.split('`').step_by(2).collect();
            let targets =
                prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
            for target in targets.filter(|target| !target.contains("://")) {
                links += 1;
                if !folder.join(target).exists() {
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
