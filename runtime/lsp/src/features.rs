//! An analysis of one program, in the protocol's terms.

use std::path::Path;

use lsh_compiler::Compiler;
use lsh_compiler::internal::{Analysis, CompletionKind, Documentation};
use lsh_diagnostic::{Diagnostic, Fix, Sources, Span};
use lsp_types::{
    CodeAction, CodeActionKind, CompletionItem, CompletionItemKind, DiagnosticRelatedInformation,
    DiagnosticSeverity, Hover, HoverContents, Location, MarkupContent, MarkupKind, NumberOrString, Position,
    Range, SemanticTokens, TextEdit, Uri, WorkspaceEdit,
};

use super::{positions, semantic_tokens};

/// An open program whose analysis is up to date.
pub struct Document<'a> {
    pub uri: &'a Uri,
    pub path: &'a Path,
    /// The content of the editor's buffer.
    pub text: &'a str,
    pub compiler: Compiler,
    pub library_manual: &'a str,
    pub analysis: &'a Analysis,
}

impl Document<'_> {
    fn sources(&self) -> &Sources {
        &self.analysis.checked().sources
    }

    fn is_in_this_file(&self, span: Span) -> bool {
        self.sources().name(span.file) == self.path.display().to_string()
    }

    /// Reading drops a byte-order mark, so the analysis counts without it.
    fn analysed_text(&self) -> &str {
        self.text.trim_start_matches('\u{feff}')
    }

    fn offset(&self, position: Position) -> usize {
        let mark = self.text.len() - self.analysed_text().len();
        positions::offset(self.text, position).saturating_sub(mark)
    }

    /// An error in another file shows at the top of this one, with a link. Warnings about other files are
    /// left out.
    pub fn diagnostics(&self) -> Vec<lsp_types::Diagnostic> {
        let mut shown = Vec::new();
        for diagnostic in &self.analysis.checked().warnings {
            if diagnostic.is_error() || diagnostic.labels.iter().any(|label| self.is_in_this_file(label.span))
            {
                shown.push(self.diagnostic(diagnostic));
            }
        }
        shown
    }

    fn diagnostic(&self, diagnostic: &Diagnostic) -> lsp_types::Diagnostic {
        let own = diagnostic.labels.iter().find(|label| self.is_in_this_file(label.span));
        let mut related = Vec::new();
        for label in &diagnostic.labels {
            if Some(label) != own
                && let Some(location) = positions::location(label.span, self.sources())
            {
                related.push(DiagnosticRelatedInformation { location, message: label.message.clone() });
            }
        }
        let mut lines = vec![diagnostic.message.clone()];
        if let Some(label) = own {
            lines.push(label.message.clone());
        }
        lines.extend(diagnostic.notes.iter().map(|note| format!("note: {note}")));
        lines.extend(diagnostic.helps.iter().map(|help| format!("help: {help}")));
        lsp_types::Diagnostic {
            range: own.map(|label| positions::range(label.span, self.sources())).unwrap_or_default(),
            severity: Some(if diagnostic.is_error() {
                DiagnosticSeverity::ERROR
            } else {
                DiagnosticSeverity::WARNING
            }),
            code: Some(NumberOrString::String(diagnostic.code.to_string())),
            source: Some("lsh".into()),
            message: lines.join("\n"),
            related_information: Some(related),
            ..Default::default()
        }
    }

    pub fn hover(&self, position: Position) -> Option<Hover> {
        let hover = self.analysis.hover(self.offset(position))?;
        let mut paragraphs = vec![hover.heading];
        match hover.documentation {
            Documentation::Paragraphs(written) => paragraphs.extend(written),
            Documentation::Library(name) => paragraphs.extend(self.manual_entry(&name)),
        }
        // The shapes' descriptions are anyone's text, so they are not sent as Markdown.
        let contents = MarkupContent { kind: MarkupKind::PlainText, value: paragraphs.join("\n\n") };
        let range = Some(positions::range(hover.span, self.sources()));
        Some(Hover { contents: HoverContents::Markup(contents), range })
    }

    /// What the manual says of a function. It has a row of a table for each, which opens with the signature.
    fn manual_entry(&self, name: &str) -> Option<String> {
        let opening = format!("| `{name} : ");
        let row = self.library_manual.lines().find(|line| line.starts_with(&opening))?;
        let (_, description) = row.split_once("` | ")?;
        Some(description.trim_end_matches([' ', '|']).replace("\\|", "|"))
    }

    pub fn semantic_tokens(&self) -> SemanticTokens {
        let mark = self.text.len() - self.analysed_text().len();
        let mut styled = self.analysis.styles(self.analysed_text());
        for (range, _) in &mut styled {
            *range = range.start + mark..range.end + mark;
        }
        SemanticTokens { result_id: None, data: semantic_tokens::encode(self.text, &styled) }
    }

    pub fn is_in_query(&self, position: Position) -> bool {
        Analysis::is_in_query(self.analysed_text(), self.offset(position))
    }

    pub fn definitions(&self, position: Position) -> Vec<Location> {
        let spans = self.analysis.definitions(self.offset(position));
        spans.into_iter().filter_map(|span| self.location(span)).collect()
    }

    fn location(&self, span: Span) -> Option<Location> {
        if self.is_in_this_file(span) {
            return Some(Location::new(self.uri.clone(), positions::range(span, self.sources())));
        }
        positions::location(span, self.sources())
    }

    pub fn completions(&self, position: Position) -> Vec<CompletionItem> {
        let text = self.analysed_text();
        let completions = Analysis::complete(&self.compiler, self.path, text, self.offset(position));
        let Some(first) = completions.first() else { return Vec::new() };
        // All completions replace the same word.
        let typed_units = text[first.range.clone()].encode_utf16().count() as u32;
        let end = positions::position(self.text, positions::offset(self.text, position));
        let range = Range::new(Position::new(end.line, end.character - typed_units), end);
        let mut items = Vec::new();
        for completion in completions {
            let kind = match completion.kind {
                CompletionKind::Variable => CompletionItemKind::VARIABLE,
                CompletionKind::Field => CompletionItemKind::FIELD,
                CompletionKind::Property => CompletionItemKind::PROPERTY,
                CompletionKind::Class => CompletionItemKind::CLASS,
            };
            items.push(CompletionItem {
                text_edit: Some(TextEdit::new(range, completion.label.clone()).into()),
                kind: Some(kind),
                detail: if completion.detail.is_empty() { None } else { Some(completion.detail) },
                label: completion.label,
                ..Default::default()
            });
        }
        items
    }

    /// The fixes of the diagnostics on the lines of `range`.
    pub fn fixes(&self, range: Range) -> Vec<CodeAction> {
        let mut actions = Vec::new();
        for diagnostic in &self.analysis.checked().warnings {
            if !diagnostic.span().is_some_and(|span| self.shares_a_line(span, range)) {
                continue;
            }
            for fix in &diagnostic.fixes {
                if self.is_in_this_file(fix.span) {
                    actions.push(self.action(diagnostic, fix));
                }
            }
        }
        actions
    }

    fn shares_a_line(&self, span: Span, range: Range) -> bool {
        let own = positions::range(span, self.sources());
        self.is_in_this_file(span) && own.start.line <= range.end.line && range.start.line <= own.end.line
    }

    fn action(&self, diagnostic: &Diagnostic, fix: &Fix) -> CodeAction {
        let edit = TextEdit::new(positions::range(fix.span, self.sources()), fix.replacement.clone());
        CodeAction {
            title: format!("Replace `{}` with `{}`", self.sources().snippet(fix.span), fix.replacement),
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(vec![self.diagnostic(diagnostic)]),
            edit: Some(WorkspaceEdit::new([(self.uri.clone(), vec![edit])].into())),
            ..Default::default()
        }
    }
}
