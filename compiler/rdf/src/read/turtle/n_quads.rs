//! The grammar of N-Quads, and so of N-Triples. One step reads one line.

use super::lexer::Kind;
use super::stop::Stop;
use super::table::Node;
use super::terms::TermReader;

/// Reads the lines of one text.
#[derive(Default)]
pub(super) struct Lines<'t> {
    /// Files are mostly grouped by subject, so the IRI of the last one is tried before the lexer is.
    last_subject: Option<(&'t [u8], Node)>,
}

impl<'t> Lines<'t> {
    #[inline(never)]
    pub fn step(&mut self, reader: &mut TermReader<'t, '_>) -> Result<(), Stop> {
        if let Some((spelling, subject)) = self.last_subject
            && reader.lexer.text[reader.lexer.at..].starts_with(spelling)
        {
            reader.lexer.at += spelling.len();
            return rest_of_statement(reader, subject);
        }
        let token = reader.lexer.next()?;
        let spelling = reader.lexer.source(token);
        match token.kind {
            Kind::LineEnd => Ok(()),
            Kind::Word if spelling == b"VERSION" => {
                reader.version()?;
                end_of_line(reader)
            }
            _ => {
                let subject = reader.subject(token)?;
                if token.kind == Kind::Iri && reader.parsed.terms.invalid(subject).is_none() {
                    self.last_subject = Some((spelling, subject));
                }
                rest_of_statement(reader, subject)
            }
        }
    }
}

fn rest_of_statement(reader: &mut TermReader<'_, '_>, subject: Node) -> Result<(), Stop> {
    let token = reader.lexer.next()?;
    let predicate = reader.predicate(token)?;
    let token = reader.lexer.next()?;
    let object = reader.object(token, 0)?;
    reader.graph = None;
    if !reader.lexer.eat(b'.')? {
        let token = reader.lexer.next()?;
        reader.graph = Some(reader.resource(token, "`.` or the name of a graph")?);
        reader.expect(Kind::Dot, "`.`")?;
    }
    reader.emit([subject, predicate, object])?;
    end_of_line(reader)
}

#[inline(always)]
fn end_of_line(reader: &mut TermReader<'_, '_>) -> Result<(), Stop> {
    if reader.lexer.eat(b'\n')? || matches!(reader.lexer.peek()?, None | Some(b'\r')) {
        return Ok(());
    }
    let token = reader.lexer.next()?;
    Err(reader.lexer.unexpected(token, "the end of the line"))
}
