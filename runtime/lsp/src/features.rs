//! An analysis of one program, in the protocol's terms.

use std::path::Path;

use lsh_compiler::Compiler;
use lsh_compiler::internal::Analysis;
use lsh_diagnostic::{Diagnostic, Fix, Sources, Span};
use lsp_types::{
    CodeAction, CodeActionKind, CompletionItem, CompletionItemKind, DiagnosticRelatedInformation,
    DiagnosticSeverity, Hover, HoverContents, Location, MarkupContent, MarkupKind, NumberOrString, Position,
    Range, TextEdit, Uri, WorkspaceEdit,
};

use super::buffers::Buffers;
use super::places;

pub struct Program<'a> {
    pub uri: &'a Uri,
    pub path: &'a Path,
    pub buffers: &'a Buffers,
    pub analysis: &'a Analysis,
}

impl Program<'_> {
    fn sources(&self) -> &Sources {
        &self.analysis.parts().sources
    }

    fn is_here(&self, span: Span) -> bool {
        self.sources().name(span.file) == self.path.display().to_string()
    }

    fn text(&self) -> &str {
        self.buffers.text(self.path).unwrap_or_default()
    }

    /// Reading drops a byte-order mark, so the analysis counts without it.
    fn offset(&self, position: Position) -> usize {
        let mark = self.text().len() - self.text().trim_start_matches('\u{feff}').len();
        places::offset(self.text(), position).saturating_sub(mark)
    }

    /// An error in another file shows at the top of this one, with a link. Its warnings are its own affair.
    pub fn diagnostics(&self) -> Vec<lsp_types::Diagnostic> {
        let matters =
            |it: &&Diagnostic| it.is_error() || it.labels.iter().any(|label| self.is_here(label.span));
        self.analysis.parts().warnings.iter().filter(matters).map(|it| self.diagnostic(it)).collect()
    }

    fn diagnostic(&self, diagnostic: &Diagnostic) -> lsp_types::Diagnostic {
        let own = diagnostic.labels.iter().find(|label| self.is_here(label.span));
        let related = diagnostic.labels.iter().filter(|&label| Some(label) != own).filter_map(|label| {
            Some(DiagnosticRelatedInformation {
                location: places::location(label.span, self.sources())?,
                message: label.message.clone(),
            })
        });
        let mut lines = vec![diagnostic.message.clone()];
        lines.extend(own.map(|label| label.message.clone()));
        lines.extend(diagnostic.notes.iter().map(|note| format!("note: {note}")));
        lines.extend(diagnostic.helps.iter().map(|help| format!("help: {help}")));
        lsp_types::Diagnostic {
            range: own.map(|label| places::range(label.span, self.sources())).unwrap_or_default(),
            severity: Some(if diagnostic.is_error() {
                DiagnosticSeverity::ERROR
            } else {
                DiagnosticSeverity::WARNING
            }),
            code: Some(NumberOrString::String(diagnostic.code.to_string())),
            source: Some("lsh".into()),
            message: lines.join("\n"),
            related_information: Some(related.collect()),
            ..Default::default()
        }
    }

    pub fn hover(&self, position: Position) -> Option<Hover> {
        let (span, value) = self.analysis.hover(self.offset(position))?;
        let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::PlainText, value });
        Some(Hover { contents, range: Some(places::range(span, self.sources())) })
    }

    pub fn definitions(&self, position: Position) -> Vec<Location> {
        let locate = |span| match self.is_here(span) {
            true => Some(Location::new(self.uri.clone(), places::range(span, self.sources()))),
            false => places::location(span, self.sources()),
        };
        self.analysis.definitions(self.offset(position)).into_iter().filter_map(locate).collect()
    }

    pub fn completions(&self, position: Position) -> Vec<CompletionItem> {
        let text = self.text().trim_start_matches('\u{feff}');
        let found =
            Analysis::complete(&Compiler::new(self.buffers.clone()), self.path, text, self.offset(position));
        let items = found.into_iter().map(|it| {
            let range = Range::new(places::position(text, it.range.start), position);
            CompletionItem {
                text_edit: Some(TextEdit::new(range, it.label.clone()).into()),
                kind: Some(if it.is_name {
                    CompletionItemKind::VARIABLE
                } else {
                    CompletionItemKind::PROPERTY
                }),
                detail: Some(it.detail).filter(|detail| !detail.is_empty()),
                label: it.label,
                ..Default::default()
            }
        });
        items.collect()
    }

    /// The fixes of the diagnostics on the lines of `range`.
    pub fn fixes(&self, range: Range) -> Vec<CodeAction> {
        let is_near = |span: Span| {
            let at = places::range(span, self.sources());
            self.is_here(span) && at.start.line <= range.end.line && range.start.line <= at.end.line
        };
        let nearby = self.analysis.parts().warnings.iter().filter(|it| it.span().is_some_and(is_near));
        nearby
            .flat_map(|it| {
                it.fixes.iter().filter(|fix| self.is_here(fix.span)).map(|fix| self.action(it, fix))
            })
            .collect()
    }

    fn action(&self, diagnostic: &Diagnostic, fix: &Fix) -> CodeAction {
        let edit = TextEdit::new(places::range(fix.span, self.sources()), fix.replacement.clone());
        CodeAction {
            title: format!("Replace `{}` with `{}`", self.sources().snippet(fix.span), fix.replacement),
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(vec![self.diagnostic(diagnostic)]),
            edit: Some(WorkspaceEdit::new([(self.uri.clone(), vec![edit])].into())),
            ..Default::default()
        }
    }
}
