//! The rules of `spec/architecture.md` that the compiler cannot enforce.

use std::path::{Path, PathBuf};

use crate::support::{project, read};

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in folder.read_dir().expect("a folder") {
        let path = entry.expect("an entry").path();
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files
}

#[test]
fn the_command_line_and_the_python_package_use_only_the_library() {
    for file in [rust_files(&project("runtime/cli")), rust_files(&project("runtime/python/src"))].concat() {
        // That crate is the command line itself, built as a library.
        let source = read(&file).replace("lsh_command::", "");
        let paths = source.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
        for path in paths.filter(|path| path.contains("::")) {
            assert!(!path.starts_with("lsh_") && !path.contains("internal"), "{}: {path}", file.display());
        }
    }
}

#[test]
fn no_message_of_a_library_names_a_flag() {
    let mut files = rust_files(&project("compiler"));
    files.extend(rust_files(&project("runtime")));
    files.retain(|file| !file.starts_with(project("runtime/cli")));
    for file in files {
        let source = read(&file);
        let (product, _tests) = source.split_once("#[cfg(test)]").unwrap_or((&source, ""));
        for line in product.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let has_flag = [" --", "`--"].into_iter().any(|start| {
                line.split(start).skip(1).any(|rest| rest.starts_with(|next: char| next.is_ascii_lowercase()))
            });
            assert!(!has_flag, "{}: {line}", file.display());
        }
    }
}

/// The folders of the page's table of crates, in order.
fn listed_folders() -> Vec<String> {
    let page = read(project("spec/architecture.md"));
    let (_, table) = page.split_once("| Folder | Job |").expect("the table of crates");
    let rows = table.lines().skip(2).take_while(|line| line.starts_with('|'));
    rows.map(|row| row.split('`').nth(1).expect("a folder").to_owned()).collect()
}

#[test]
fn each_crate_depends_only_on_those_above_it() {
    let mut earlier: Vec<String> = Vec::new();
    for folder in listed_folders() {
        // These two folders are the root package.
        let is_root = ["runtime/library", "runtime/cli"].contains(&folder.as_str());
        let manifest = project(if is_root { "" } else { &folder }).join("Cargo.toml");
        let manifest: toml::Table = read(manifest).parse().expect("valid TOML");
        let dependencies = manifest.get("dependencies").and_then(toml::Value::as_table);
        for name in dependencies.into_iter().flat_map(toml::Table::keys) {
            assert!(!name.starts_with("lsh-") || earlier.contains(name), "{folder} depends on {name}");
        }
        earlier.push(manifest["package"]["name"].as_str().expect("a name").into());
    }
}
