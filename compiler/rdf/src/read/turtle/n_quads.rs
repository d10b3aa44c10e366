//! The grammar of N-Quads, and so of N-Triples. One step reads one line.

use super::lexer::{Kind, Token};
use super::stop::Stop;
use super::terms::TermReader;

pub(super) fn line(reader: &mut TermReader<'_, '_>) -> Result<(), Stop> {
    let token = reader.lexer.next()?;
    match token.kind {
        Kind::LineEnd => return Ok(()),
        Kind::Word if reader.lexer.source(token) == b"VERSION" => reader.version()?,
        _ => statement(reader, token)?,
    }
    let token = reader.lexer.next()?;
    match token.kind {
        Kind::LineEnd | Kind::FileEnd => Ok(()),
        _ => Err(reader.lexer.unexpected(token, "the end of the line")),
    }
}

fn statement(reader: &mut TermReader<'_, '_>, first: Token) -> Result<(), Stop> {
    let subject = reader.subject(first)?;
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
    reader.emit([subject, predicate, object])
}
