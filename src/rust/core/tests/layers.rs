//! The core's modules import one way.

use std::fs;
use std::path::{Path, PathBuf};

/// A module may only use those before it.
const ORDER: [&str; 27] = [
    "error",
    "task",
    "parallel",
    "text",
    "numeric",
    "limits",
    "network",
    "pairs",
    "proportions",
    "simulate",
    "ranking",
    "score",
    "law",
    "nested",
    "vem",
    "correlations",
    "covariates",
    "attributes",
    "design",
    "model",
    "hard",
    "start",
    "search",
    "posterior",
    "misssbm",
    "blocks",
    "links",
];

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn each_module_uses_only_earlier_ones() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for file in files(&source) {
        let path = file.strip_prefix(&source).unwrap().with_extension("");
        let parts: Vec<&str> = path.iter().map(|part| part.to_str().unwrap()).collect();
        if parts.iter().any(|part| ["lib", "testing", "tests"].contains(part)) {
            continue;
        }
        let own = ORDER.iter().position(|&name| name == parts[0]).expect("a listed module");
        let text = fs::read_to_string(&file).unwrap();
        let code = text.split("mod tests {").next().unwrap();
        for path in code.split("crate::").skip(1) {
            // What the crate's root exports would hide its module, so only `Error` may come from there.
            let used = path.split(|c: char| !c.is_alphanumeric()).next().unwrap().to_lowercase();
            assert!(ORDER[..=own].contains(&&*used), "{} uses `{used}`", file.display());
        }
    }
}
