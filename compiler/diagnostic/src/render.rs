//! Diagnostics as text, drawn by ariadne.

use std::fmt::{self, Write};

use ariadne::{Color, Config, IndexType, Report, ReportKind, Source};

use crate::{Diagnostic, FileId, Label, Sources, Span, printable};

/// Lines longer than this, as in minified or generated files, are named but not drawn.
const MAX_DRAWN_LINE_BYTES: usize = 400;
/// A label on more lines than this marks only its first.
const MAX_DRAWN_LINES: usize = 8;

impl Diagnostic {
    /// The diagnostic as people read it, with ANSI colours if `color` is set.
    pub fn render(&self, sources: &Sources, color: bool) -> String {
        let (kind, tint) = if self.is_error() { ("error", Color::Red) } else { ("warning", Color::Yellow) };
        let labels: Vec<Label> = self.labels.iter().map(|label| shortened(label, sources)).collect();
        let heading = format!("{kind}[{}]", self.code);
        let (drawn, named): (Vec<&Label>, Vec<&Label>) =
            labels.iter().partition(|label| is_drawable(label, sources));
        let (excerpts, drawn): (Vec<&Label>, Vec<&Label>) =
            drawn.into_iter().partition(|label| sources.is_excerpt(label.span.file));
        // ariadne colours a custom heading whatever the configuration says, so the first line is ours.
        let mut text = match color {
            true => format!("\x1b[1;{}m{heading}\x1b[0m", if self.is_error() { 31 } else { 33 }),
            false => heading,
        };
        let _ = writeln!(text, ": {}", printable(&self.message));
        text.extend(excerpts.into_iter().map(|label| draw_excerpt(label, sources)));
        text += &draw(drawn, sources, color.then_some(tint));
        for label in named {
            let at = sources.locate(label.span);
            let _ = writeln!(
                text,
                "  at {}:{}: {}",
                printable(&at.to_string()),
                at.column,
                printable(&label.message)
            );
        }
        let remarks =
            self.notes.iter().map(|note| ("note", note)).chain(self.helps.iter().map(|help| ("help", help)));
        for (kind, remark) in remarks {
            let _ = writeln!(text, "  {kind}: {}", printable(remark.trim_end()).replace('\n', "\n        "));
        }
        text
    }
}

/// The lines that `labels` mark. The first is the primary one, and gets `tint`.
fn draw(mut labels: Vec<&Label>, sources: &Sources, tint: Option<Color>) -> String {
    let Some(primary) = labels.first().map(|label| label.span) else { return String::new() };
    let config = Config::default().with_color(tint.is_some()).with_index_type(IndexType::Byte);
    let mut report =
        Report::build(ReportKind::Error, (primary.file, primary.start..primary.end)).with_config(config);
    labels.sort_by_key(|label| (label.span.file != primary.file, label.span));
    for (order, label) in labels.into_iter().enumerate() {
        report.add_label(
            ariadne::Label::new((label.span.file, label.span.start..label.span.end))
                .with_message(printable(&label.message))
                .with_color(tint.filter(|_| label.span == primary).unwrap_or(Color::Blue))
                .with_order(order as i32),
        );
    }
    let mut out = Vec::new();
    let _ = report.finish().write(Files { sources, loaded: vec![] }, &mut out);
    String::from_utf8_lossy(&out).lines().skip(1).map(|line| format!("{}\n", line.trim_end())).collect()
}

/// ariadne takes an excerpt for the first line of its file, so the margin and the place are redrawn.
fn draw_excerpt(label: &Label, sources: &Sources) -> String {
    let at = sources.locate(label.span);
    let [blank, rule] = [" ", "─"].map(|filler| filler.repeat(at.line.to_string().len() - 1));
    let mut text = format!("{blank}   ╭─[ {}:{} ]\n", printable(&at.to_string()), at.column);
    for line in draw(vec![label], sources, None).lines().skip(1) {
        let _ = match line.strip_prefix(" 1 ") {
            Some(source) => writeln!(text, " {} {source}", at.line),
            None if line.starts_with('─') => writeln!(text, "{rule}{line}"),
            None => writeln!(text, "{blank}{line}"),
        };
    }
    text
}

fn shortened(label: &Label, sources: &Sources) -> Label {
    let text = sources.text(label.span.file);
    let snippet = sources.snippet(label.span);
    let kept = if snippet.lines().count() > MAX_DRAWN_LINES {
        snippet.lines().next().unwrap_or("")
    } else {
        snippet
    };
    let start = text.floor_char_boundary(label.span.start);
    Label { span: Span::new(label.span.file, start..start + kept.len()), message: label.message.clone() }
}

fn is_drawable(label: &Label, sources: &Sources) -> bool {
    let lines = sources.snippet(sources.lines_around(label.span));
    let is_plain = |line: &str| line.len() <= MAX_DRAWN_LINE_BYTES && printable(line) == line;
    !lines.trim().is_empty() && lines.lines().all(is_plain)
}

struct Files<'a> {
    sources: &'a Sources,
    loaded: Vec<(FileId, Source<String>)>,
}

impl ariadne::Cache<FileId> for Files<'_> {
    type Storage = String;

    fn fetch(&mut self, file: &FileId) -> Result<&Source<String>, impl fmt::Debug> {
        let known = self.loaded.iter().position(|(id, _)| id == file);
        let index = known.unwrap_or_else(|| {
            // ariadne ends lines at more characters than editors do; blanks of equal width keep the numbers right.
            let breaks = [
                ("\x0b", " "),
                ("\x0c", " "),
                ("\u{85}", "\u{a0}"),
                ("\u{2028}", "\u{2002}"),
                ("\u{2029}", "\u{2002}"),
            ];
            let text = breaks
                .iter()
                .fold(self.sources.text(*file).to_owned(), |text, (from, to)| text.replace(from, to));

            self.loaded.push((*file, Source::from(text)));
            self.loaded.len() - 1
        });
        Ok::<_, ()>(&self.loaded[index].1)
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
