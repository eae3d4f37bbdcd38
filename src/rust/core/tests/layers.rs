//! The core's modules import one way.

use std::fs;
use std::path::{Path, PathBuf};

/// A module may only use those before it. A path belongs to the longest name that begins it.
const ORDER: [&str; 30] = [
    "error",
    "task",
    "parallel",
    "text",
    "numeric",
    "limits",
    "data",
    "ranking",
    "score",
    "model::pairs",
    "model::labels::proportions",
    "model::simulate",
    "model::law",
    "model::prior",
    "infer::em",
    "correlations",
    "model::logistic",
    "model::labels",
    "model::design",
    "model",
    "infer::hard",
    "search::start",
    "search",
    "infer",
    "misssbm",
    "summary",
    "blocks",
    "values",
    "links",
    "imputation",
];

fn place(path: &str) -> usize {
    let begins = |&at: &usize| format!("{path}::").starts_with(&format!("{}::", ORDER[at]));
    (0..ORDER.len()).filter(begins).max_by_key(|&at| ORDER[at].len()).expect(path)
}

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
        let own = place(&parts.join("::"));
        let text = fs::read_to_string(&file).unwrap();
        let code = text.split("mod tests {").next().unwrap();
        for path in code.split("crate::").skip(1) {
            // What the crate's root exports would hide its module, so only `Error` may come from there.
            let used =
                path.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).next().unwrap();
            assert!(place(&used.to_lowercase()) <= own, "{} uses `{used}`", file.display());
        }
    }
}
