//! The standard library's source, embedded. `spec/stdlib.md` documents it.

macro_rules! modules {
    ($($name:literal),*) => {
        &[$((concat!("stdlib/", $name, ".lsh"), include_str!(concat!("../", $name, ".lsh")))),*]
    };
}

/// Each module's name and text. A module may use those before it.
pub const MODULES: &[(&str, &str)] =
    modules!["option", "list", "function", "number", "text", "date", "term", "graph"];
