//! The file of the shapes that a store remembers.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_compiler::{Compiler, Diagnostics, MemoryLoader, Schema};
use lsh_rdf::read::{BlankScope, Document};
use lsh_rdf::vocab::OWL_VERSION_IRI;
use lsh_rdf::{IndexBuilder, Prefixes, owned_triples, write_turtle};
use lsh_shacl::Shapes;
use oxrdf::{BlankNode, NamedOrBlankNode, Term, Triple};
use sha2::{Digest, Sha256};

use crate::Problem;
use crate::files::SHAPES;
use crate::fingerprint::fingerprint;
use crate::seal::hexadecimal;

const HEADING: &str = "# lsh store, format ";
const FORMAT: &str = "1";
/// Starts the second line, which has the length and the digest of the rest of the file.
const CHECKSUM: &str = "# length and SHA-256 of what follows: ";

pub struct ShapesFile {
    pub path: PathBuf,
    pub text: String,
}

impl ShapesFile {
    pub fn new(folder: &Path, shapes: &Shapes) -> Self {
        let turtle = to_turtle(shapes);
        let text = format!("{HEADING}{FORMAT}\n{CHECKSUM}{}\n{turtle}", checksum(turtle.as_bytes()));
        Self { path: folder.join(SHAPES), text }
    }

    /// Fails if the file has lost any of what lsh wrote, since the guard would then let more through.
    pub fn parse(folder: &Path, content: &[u8]) -> Result<Self, Problem> {
        check_format(content)?;
        let text = str::from_utf8(content).map_err(|_| Problem::DamagedShapes("it is not UTF-8"))?;
        if !text.starts_with(HEADING) {
            let cause = if text.trim().is_empty() { "it is empty" } else { "its first line is gone" };
            return Err(Problem::DamagedShapes(cause));
        }
        let (recorded, turtle) = split(text);
        let is_whole = match recorded {
            Some(recorded) => starts_with_checksummed(turtle, recorded),
            // A file without a checksum has at least the standard prefixes.
            None => turtle.contains("@prefix"),
        };
        if !is_whole {
            return Err(Problem::DamagedShapes("it has been cut short or edited"));
        }
        Ok(Self { path: folder.join(SHAPES), text: text.into() })
    }

    /// The file may come from a version of lsh that wrote the same shapes in another order.
    pub fn holds(&self, shapes: &Shapes) -> bool {
        let remembered = split(&self.text).1;
        let given = to_turtle(shapes);
        if remembered == given {
            return true;
        }
        content(remembered).is_some_and(|remembered| Some(remembered) == content(&given))
    }

    /// Has the text as it was read, whatever has happened to the file since.
    pub fn loader(&self) -> MemoryLoader {
        MemoryLoader::new().with(&self.path, &self.text)
    }

    /// `None` if what has been appended to the file is not Turtle.
    pub fn prefixes(&self) -> Option<Prefixes> {
        let document = Document {
            loader: Arc::new(self.loader()),
            path: self.path.clone(),
            scope: BlankScope::Shapes(0),
        };
        document.read_into(&mut IndexBuilder::default()).ok()
    }

    pub fn schema(&self) -> Result<Schema, Diagnostics> {
        Compiler::new(self.loader()).for_store().schema([&self.path])
    }
}

/// What a file of shapes says.
#[derive(Debug, PartialEq)]
struct Content {
    prefixes: Vec<String>,
    fingerprint: Vec<u8>,
}

fn content(turtle: &str) -> Option<Content> {
    let loader = Arc::new(MemoryLoader::new().with(SHAPES, turtle));
    let mut graph = IndexBuilder::default();
    let prefixes =
        Document { loader, path: SHAPES.into(), scope: BlankScope::Data(0) }.read_into(&mut graph).ok()?;
    Some(Content {
        prefixes: prefixes.iter().map(|(prefix, namespace)| format!("{prefix}: {namespace}")).collect(),
        fingerprint: fingerprint(&graph.build())?,
    })
}

pub fn check_format(content: &[u8]) -> Result<(), Problem> {
    let first_line = content.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let first_line = String::from_utf8_lossy(first_line);
    match first_line.strip_prefix(HEADING).map(str::trim) {
        Some(format) if !format.is_empty() && format != FORMAT => Err(Problem::NewerFormat(format.into())),
        _ => Ok(()),
    }
}

/// The checksum, if the file has one, and the shapes.
fn split(text: &str) -> (Option<&str>, &str) {
    let (_, rest) = text.split_once('\n').unwrap_or_default();
    match rest.strip_prefix(CHECKSUM) {
        Some(rest) => {
            let (recorded, turtle) = rest.split_once('\n').unwrap_or_default();
            (Some(recorded), turtle)
        }
        None => (None, rest),
    }
}

fn checksum(bytes: &[u8]) -> String {
    format!("{} {}", bytes.len(), hexadecimal(&Sha256::digest(bytes)))
}

fn starts_with_checksummed(turtle: &str, recorded: &str) -> bool {
    let Some(length) = recorded.split(' ').next().and_then(|length| length.parse::<usize>().ok()) else {
        return false;
    };
    turtle.as_bytes().get(..length).is_some_and(|start| checksum(start) == recorded)
}

/// The shapes graph as one file, with every prefix, since queries and programs may count on them.
fn to_turtle(shapes: &Shapes) -> String {
    // Labels that start with `_` are written in place.
    let inline = |node: &mut BlankNode| *node = BlankNode::new_unchecked(format!("_{}", node.as_str()));
    let mut triples = owned_triples(&*shapes.graph, shapes.graph.matching([None; 3]));
    for triple in &mut triples {
        if let NamedOrBlankNode::BlankNode(node) = &mut triple.subject {
            inline(node);
        }
        if let Term::BlankNode(node) = &mut triple.object {
            inline(node);
        }
    }
    // An import is satisfied by a file with its IRI as a version, so the store never reads the original again.
    for import in &shapes.imports {
        triples.push(Triple::new(import.clone(), OWL_VERSION_IRI, import.clone()));
    }
    let mut turtle = String::new();
    for (name, namespace) in shapes.prefixes.iter() {
        turtle += &format!("@prefix {name}: <{namespace}> .\n");
    }
    let (_, statements) = write_turtle(&triples, &shapes.prefixes);
    turtle + &statements
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_store_holds_the_shapes_that_it_was_made_with() {
        let remembered = include_bytes!("../../../tests/formats/store1/lsh-shapes.ttl");
        let file = ShapesFile::parse(Path::new("db"), remembered).expect("the file is whole");
        let holds = |turtle: &str| {
            let compiler = Compiler::new(MemoryLoader::new().with("shapes.ttl", turtle)).for_store();
            file.holds(&compiler.schema(["shapes.ttl"]).expect("they are shapes").checked().shapes)
        };
        let original = include_str!("../../../tests/released/university/shapes.ttl");
        assert!(holds(original));
        assert!(!holds(&original.replacen("sh:minCount 1", "sh:minCount 2", 1)));
    }

    #[test]
    fn the_order_of_triples_does_not_change_the_content() {
        let of = |statements: &str| content(&format!("@prefix : <a:> . {statements}")).expect("it has trees");
        let shapes = of(":S :p [ :in (1 2) ], [ :n _:x ], [] . [] :n _:x .");
        assert_eq!(shapes, of("[] :n _:x . :S :p [], [ :n _:x ], _:y . _:y :in (1 2) ."));
        for other in [
            ":S :p [ :in (2 1) ], [ :n _:x ], [] . [] :n _:x .",
            ":S :p [ :in (1 2) ; :n _:x ], [], [] . [] :n _:x .",
            ":S :p [ :in (1 2) ], [ :n [] ], [] . [] :n [] .",
            ":T :p [ :in (1 2) ], [ :n _:x ], [] . [] :n _:x .",
            "PREFIX b: <b:> :S :p [ :in (1 2) ], [ :n _:x ], [] . [] :n _:x .",
        ] {
            assert_ne!(shapes, of(other), "{other}");
        }
        assert_eq!(content("_:a <a:p> _:b . _:b <a:p> _:a ."), None);
    }

    #[test]
    fn a_file_that_is_cut_anywhere_is_damaged() {
        let turtle = "@prefix : <urn:> .\n:a :b :c .\n:d :e :f .\n";
        let text = format!("{HEADING}{FORMAT}\n{CHECKSUM}{}\n{turtle}", checksum(turtle.as_bytes()));
        let parse = |text: &str| ShapesFile::parse(Path::new("db"), text.as_bytes());
        assert!(parse(&text).is_ok());
        for length in 0..text.len() {
            assert!(matches!(parse(&text[..length]), Err(Problem::DamagedShapes(_))), "{length}");
        }
    }
}
