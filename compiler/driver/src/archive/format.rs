//! The bytes of a `.lshc` file. `spec/compiled.md` describes them.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::Arc;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use oxrdf::NamedNode;
use serde_json::{Value, json};

use crate::ReadOptions;

pub const MAGIC: &[u8] = b"\x89lshc ";
const VERSION: u32 = 1;
const MAX_HEADER_BYTES: u64 = 32;
const MAX_BYTES: u64 = 1 << 30;

/// Paths are relative to the main file's folder, with `/` between their parts.
#[derive(Default)]
pub struct Archive {
    pub main: String,
    /// The shapes files that replace those which the program names.
    pub shapes: Option<Vec<String>>,
    /// Hierarchy files beside those which the program names.
    pub hierarchy: Vec<String>,
    pub contexts: BTreeMap<String, String>,
    /// The file for each `owl:imports` that was followed, by the importer and the number of the import.
    pub imports: BTreeMap<String, String>,
    /// How the shapes and the hierarchy were read.
    pub options: ReadOptions,
    pub files: BTreeMap<String, Arc<[u8]>>,
}

/// Why a file cannot be read as a compiled program.
#[derive(Debug, thiserror::Error)]
pub enum ArchiveError {
    #[error("it is not a compiled lsh program")]
    Foreign,
    #[error("it has format {0}, and this lsh reads formats up to {VERSION}; upgrade lsh")]
    Newer(u32),
    #[error("it is damaged: {0}")]
    Bytes(#[from] io::Error),
    #[error("it is damaged: its table of contents does not match what it holds")]
    Contents,
}

impl Archive {
    /// `core` and `relied` are kept as a record of the build, and are never read back.
    pub fn write(&self, core: &str, relied: &str) -> io::Result<Vec<u8>> {
        let sizes: Vec<Value> =
            self.files.iter().map(|(path, bytes)| json!({ "path": path, "bytes": bytes.len() })).collect();
        let contents = json!({
            "compiler": env!("CARGO_PKG_VERSION"),
            "main": self.main,
            "shapes": self.shapes,
            "hierarchy": self.hierarchy,
            "contexts": self.contexts,
            "imports": self.imports,
            "lenient": self.options.is_lenient(),
            "base": self.options.base().map(|base| base.as_str()),
            "files": sizes,
            "core": core,
            "relied": relied,
        });
        let mut out =
            GzEncoder::new([MAGIC, format!("{VERSION}\n").as_bytes()].concat(), Compression::default());
        writeln!(out, "{contents}")?;
        for bytes in self.files.values() {
            out.write_all(bytes)?;
        }
        out.finish()
    }

    pub fn read(input: impl Read) -> Result<Self, ArchiveError> {
        let mut input = BufReader::new(input);
        let mut header = Vec::new();
        input.by_ref().take(MAX_HEADER_BYTES).read_until(b'\n', &mut header)?;
        match parse_version(&header) {
            Some(VERSION) => {}
            Some(newer) if newer > VERSION => return Err(ArchiveError::Newer(newer)),
            _ => return Err(ArchiveError::Foreign),
        }
        let mut body = Vec::new();
        GzDecoder::new(input).take(MAX_BYTES).read_to_end(&mut body)?;
        Self::parse(&body).ok_or(ArchiveError::Contents)
    }

    fn parse(body: &[u8]) -> Option<Self> {
        let newline = body.iter().position(|&byte| byte == b'\n')?;
        let (contents, mut rest) = body.split_at(newline + 1);
        let contents: Value = serde_json::from_slice(contents).ok()?;
        let mut files = BTreeMap::new();
        for file in contents["files"].as_array()? {
            let length = usize::try_from(file["bytes"].as_u64()?).ok()?;
            let bytes = rest.split_off(..length)?;
            files.insert(file["path"].as_str()?.into(), bytes.into());
        }
        if !rest.is_empty() {
            return None;
        }
        let mut options = ReadOptions::default().lenient(contents["lenient"] == true);
        if let Some(base) = contents["base"].as_str() {
            options = options.with_base(NamedNode::new(base).ok()?);
        }
        Some(Self {
            main: contents["main"].as_str()?.into(),
            shapes: serde_json::from_value(contents["shapes"].clone()).ok()?,
            hierarchy: serde_json::from_value(contents["hierarchy"].clone()).ok()?,
            contexts: serde_json::from_value(contents["contexts"].clone()).ok()?,
            imports: serde_json::from_value::<Option<_>>(contents["imports"].clone())
                .ok()?
                .unwrap_or_default(),
            options,
            files,
        })
    }
}

fn parse_version(header: &[u8]) -> Option<u32> {
    let digits = str::from_utf8(header.strip_prefix(MAGIC)?).ok()?;
    digits.trim_end().parse().ok()
}
