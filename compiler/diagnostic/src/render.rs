//! Renders diagnostics as text. The crate ariadne draws the source lines and their labels.

use std::collections::HashMap;
use std::fmt::{self, Write};

use ariadne::{Color, Config, IndexType, Report, ReportKind, Source};

use crate::{Diagnostic, FileId, Label, Sources, Span, printable};

/// Lines longer than this, as in minified or generated files, are named but not drawn.
const MAX_DRAWN_LINE_BYTES: usize = 400;
/// A label that covers more lines than this marks only the first of them.
const MAX_DRAWN_LINES: usize = 8;

const BOLD_RED: &str = "\x1b[1;31m";
const BOLD_YELLOW: &str = "\x1b[1;33m";
const RESET: &str = "\x1b[0m";

/// ariadne ends lines at more characters than editors do. Each is replaced by a space with the same number of
/// bytes, which keeps both the line numbers and the offsets right.
const EXTRA_LINE_BREAKS: [(&str, &str); 5] =
    [("\x0b", " "), ("\x0c", " "), ("\u{85}", "\u{a0}"), ("\u{2028}", "\u{2002}"), ("\u{2029}", "\u{2002}")];

impl Diagnostic {
    /// The diagnostic as people read it, with ANSI colours if `color` is set.
    pub fn render(&self, sources: &Sources, color: bool) -> String {
        let mut in_excerpts = Vec::new();
        let mut in_whole_files = Vec::new();
        let mut undrawable = Vec::new();
        for label in &self.labels {
            let label = shortened(label, sources);
            if !is_drawable(&label, sources) {
                undrawable.push(label);
            } else if sources.is_excerpt(label.span.file) {
                in_excerpts.push(label);
            } else {
                in_whole_files.push(label);
            }
        }

        let mut text = self.first_line(color);
        for label in in_excerpts {
            text += &draw_excerpt(label, sources);
        }
        let tint = if self.is_error() { Color::Red } else { Color::Yellow };
        text += &draw(in_whole_files, sources, if color { Some(tint) } else { None });
        for label in undrawable {
            let _ = writeln!(text, "  at {}: {}", place(label.span, sources), printable(&label.message));
        }
        for note in &self.notes {
            text += &remark("note", note);
        }
        for help in &self.helps {
            text += &remark("help", help);
        }
        text
    }

    /// ariadne colours a custom heading whatever its configuration says, so the first line is written here.
    fn first_line(&self, color: bool) -> String {
        let (severity, style) = if self.is_error() { ("error", BOLD_RED) } else { ("warning", BOLD_YELLOW) };
        let mut heading = format!("{severity}[{}]", self.code);
        if color {
            heading = format!("{style}{heading}{RESET}");
        }
        format!("{heading}: {}\n", printable(&self.message))
    }
}

/// The start of `span`, as `file:line:column`.
fn place(span: Span, sources: &Sources) -> String {
    let location = sources.locate(span);
    format!("{}:{}", printable(&location.to_string()), location.column)
}

/// A note or a help, with its later lines aligned under its first.
fn remark(kind: &str, text: &str) -> String {
    format!("  {kind}: {}\n", printable(text.trim_end()).replace('\n', "\n        "))
}

/// Draws the lines that `labels` mark. The first label is the primary one, and gets the colour `tint`. Without a
/// tint, nothing is coloured.
fn draw(mut labels: Vec<Label>, sources: &Sources, tint: Option<Color>) -> String {
    let Some(primary) = labels.first().map(|label| label.span) else { return String::new() };
    let config = Config::default().with_color(tint.is_some()).with_index_type(IndexType::Byte);
    let mut report =
        Report::build(ReportKind::Error, (primary.file, primary.start..primary.end)).with_config(config);
    labels.sort_by_key(|label| (label.span.file != primary.file, label.span));
    for (order, label) in labels.into_iter().enumerate() {
        let color = match tint {
            Some(tint) if label.span == primary => tint,
            _ => Color::Blue,
        };
        report.add_label(
            ariadne::Label::new((label.span.file, label.span.start..label.span.end))
                .with_message(printable(&label.message))
                .with_color(color)
                .with_order(order as i32),
        );
    }
    let mut drawing = Vec::new();
    let _ = report.finish().write(SourceCache { sources, loaded: HashMap::new() }, &mut drawing);
    // The first line is ariadne's own heading, which is left out.
    String::from_utf8_lossy(&drawing).lines().skip(1).map(|line| format!("{}\n", line.trim_end())).collect()
}

/// ariadne takes an excerpt for the first line of its file, so the margin and the place are redrawn.
fn draw_excerpt(label: Label, sources: &Sources) -> String {
    let line_number = sources.locate(label.span).line;
    let extra_digits = line_number.to_string().len() - 1;
    let padding = " ".repeat(extra_digits);
    let mut text = format!("{padding}   ╭─[ {} ]\n", place(label.span, sources));
    for line in draw(vec![label], sources, None).lines().skip(1) {
        let _ = match line.strip_prefix(" 1 ") {
            Some(source) => writeln!(text, " {line_number} {source}"),
            None if line.starts_with('─') => writeln!(text, "{}{line}", "─".repeat(extra_digits)),
            None => writeln!(text, "{padding}{line}"),
        };
    }
    text
}

/// `label`, cut to its first line if it covers too many.
fn shortened(label: &Label, sources: &Sources) -> Label {
    let mut snippet = sources.snippet(label.span);
    if snippet.lines().count() > MAX_DRAWN_LINES
        && let Some(first_line) = snippet.lines().next()
    {
        snippet = first_line;
    }
    let start = sources.text(label.span.file).floor_char_boundary(label.span.start);
    Label { span: Span::new(label.span.file, start..start + snippet.len()), message: label.message.clone() }
}

fn is_drawable(label: &Label, sources: &Sources) -> bool {
    let lines = sources.snippet(sources.lines_around(label.span));
    let is_plain = |line: &str| line.len() <= MAX_DRAWN_LINE_BYTES && printable(line) == line;
    !lines.trim().is_empty() && lines.lines().all(is_plain)
}

/// Gives ariadne the texts that it asks for.
struct SourceCache<'a> {
    sources: &'a Sources,
    loaded: HashMap<FileId, Source<String>>,
}

impl ariadne::Cache<FileId> for SourceCache<'_> {
    type Storage = String;

    fn fetch(&mut self, file: &FileId) -> Result<&Source<String>, impl fmt::Debug> {
        let source = self.loaded.entry(*file).or_insert_with(|| {
            let mut text = self.sources.text(*file).to_owned();
            for (line_break, space) in EXTRA_LINE_BREAKS {
                text = text.replace(line_break, space);
            }
            Source::from(text)
        });
        Ok::<&Source<String>, ()>(source)
    }

    fn display<'a>(&self, file: &'a FileId) -> Option<impl fmt::Display + 'a> {
        Some(printable(self.sources.name(*file)).into_owned())
    }
}

#[cfg(test)]
mod tests {
    use crate::{Code, Diagnostic, Sources, Span};

    #[test]
    fn an_excerpt_is_drawn_at_its_place_in_the_file() {
        let mut sources = Sources::default();
        let file = sources.add_excerpt("big.nt", "a b c", 1204, 31);
        let error = Diagnostic::new(Code::MalformedRdf, "bad").at(Span::new(file, 2..3), "here");
        let text = error.render(&sources, false);
        assert!(text.contains("      ╭─[ big.nt:1204:33 ]\n      │\n 1204 │ a b c\n      │   ┬"), "{text}");
    }
}
