//! A value from JSON, in the form that lsh writes.
//!
//! serde_json checks the syntax and finds where each value ends. No tree is built, since that would round long
//! numbers, drop repeated keys and forget every place.

use std::ops::Range;

use lsh_diagnostic::closest;
use lsh_shacl::Formula;
use lsh_types::Type;
use oxrdf::{Literal, Term};
use serde::de::IgnoredAny;

use super::header::{Field, positions_of};
use super::misfit::{Misfit, Problem, quoted};
use super::reader::Reader;
use super::spelling;
use crate::fault::Fault;
use crate::value::Value;

const MAX_REMARKS: usize = 10;

/// Whether `text` starts as a JSON array or object.
pub fn is_structure(text: &str) -> bool {
    text.trim_start().starts_with(['[', '{'])
}

/// One value in a text that is known to be JSON.
#[derive(Clone, Copy)]
struct Json<'t> {
    text: &'t str,
    offset: usize,
}

struct Member<'t> {
    key: String,
    value: Json<'t>,
}

impl<'t> Json<'t> {
    fn parse(text: &'t str) -> Result<Self, Problem> {
        if let Err(error) = serde_json::from_str::<IgnoredAny>(text) {
            let line_start: usize =
                text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let at = line_start + error.column().saturating_sub(1);
            return Err(Misfit::malformed(format!("this is not JSON: {error}")).at(at..at + 1).into());
        }
        Ok(Self { text: text.trim(), offset: text.len() - text.trim_start().len() })
    }

    fn range(self) -> Range<usize> {
        self.offset..self.offset + self.text.len()
    }

    /// The items of an array, or the keys and the values of an object in turn.
    fn parts(self) -> impl Iterator<Item = Json<'t>> {
        let inner = &self.text[..self.text.len() - 1];
        let mut rest = &inner[1..];
        std::iter::from_fn(move || {
            rest = rest.trim_start().trim_start_matches([',', ':']).trim_start();
            let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
            values.next()?.expect("the whole text has been parsed");
            let offset = self.offset + inner.len() - rest.len();
            let (text, after) = rest.split_at(values.byte_offset());
            rest = after;
            Some(Json { text, offset })
        })
    }

    fn members(self) -> Result<Vec<Member<'t>>, Problem> {
        let mut members = Vec::new();
        let mut parts = self.parts();
        while let (Some(key), Some(value)) = (parts.next(), parts.next()) {
            lsh_memory::reserve(&mut members, 1)?;
            members.push(Member { key: key.string()?, value });
        }
        Ok(members)
    }

    fn string(self) -> Result<String, Problem> {
        serde_json::from_str(self.text).map_err(|_| {
            Misfit::malformed(format!("{} is not a valid string", quoted(self.text))).at(self.range()).into()
        })
    }
}

impl Reader<'_> {
    pub fn json(&mut self, text: &str, ty: &Type) -> Result<Value, Problem> {
        self.json_value(Json::parse(text)?, ty)
    }

    fn json_value(&mut self, json: Json<'_>, ty: &Type) -> Result<Value, Problem> {
        match ty {
            Type::Option(..) if json.text == "null" => Ok(Value::NONE),
            Type::Option(content, _) => self.json_value(json, content),
            Type::List(item, size) if json.text.starts_with('[') => {
                let items = self.json_items(json, item)?;
                self.list(items, *size).map_err(|problem| problem.at(json.range()))
            }
            // As in a program, a node stands for the list of itself.
            Type::List(item, size) if matches!(**item, Type::Node(_)) => {
                let only = self.json_value(json, item)?;
                self.list(vec![only], *size)
            }
            Type::Record(fields) if json.text.starts_with('{') => self.json_record(json, fields),
            &Type::Node(shape) if json.text != "null" && !json.text.starts_with('[') => {
                self.json_node(json, shape).map_err(|problem| problem.at(json.range()))
            }
            _ => {
                let cause = format!("{} is not `{}`", quoted(json.text), self.program.show_expected(ty));
                Err(Misfit::new(cause).at(json.range()).into())
            }
        }
    }

    fn json_items(&mut self, array: Json<'_>, ty: &Type) -> Result<Vec<Value>, Problem> {
        let noun = if matches!(ty, Type::Record(_)) { "row" } else { "item" };
        let mut items = Vec::new();
        for json in array.parts() {
            self.graph.check_cancelled().map_err(Fault::from)?;
            let item = self.json_value(json, ty);
            let item = item.map_err(|problem| problem.within(format!("{noun} {}", items.len() + 1)))?;
            lsh_memory::reserve(&mut items, 1)?;
            items.push(item);
        }
        Ok(items)
    }

    fn json_record(&mut self, object: Json<'_>, fields: &[Field]) -> Result<Value, Problem> {
        let members = object.members()?;
        let keys: Vec<&str> = members.iter().map(|member| member.key.as_str()).collect();
        let mut values = Vec::new();
        for (name, ty) in fields {
            let value = match positions_of(name, &keys)[..] {
                [position] => self
                    .json_value(members[position].value, ty)
                    .map_err(|problem| problem.within(format!("field `{name}`")))?,
                [] if matches!(ty, Type::Option(..)) => {
                    self.remark_on_misspelling(name, &keys, fields);
                    Value::NONE
                }
                [] => {
                    return Err(Misfit::new(format!("the field `{name}` is missing"))
                        .at(object.range())
                        .into());
                }
                [_, second, ..] => {
                    let cause = format!("the field `{name}` is given twice");
                    return Err(Misfit::new(cause).at(members[second].value.range()).into());
                }
            };
            values.push((self.module.symbol(name), value));
        }
        Ok(Value::record(values.into_iter())?)
    }

    /// An object may leave out the field `name`, but one of its `keys` may have been meant for it.
    fn remark_on_misspelling(&mut self, name: &str, keys: &[&str], fields: &[Field]) {
        let Some(&key) = closest(name, keys) else { return };
        let is_used = fields.iter().any(|(field, _)| !positions_of(field, &[key]).is_empty());
        let remark =
            format!("has an object with {} and without `{name}`, so that field is `none`", quoted(key));
        if !is_used && self.remarks.len() < MAX_REMARKS && !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    fn json_node(&mut self, json: Json<'_>, shape: Formula) -> Result<Value, Problem> {
        if json.text.starts_with('"') {
            return self.node_of_string(&json.string()?, shape);
        }
        if !json.text.starts_with('{') {
            return self.number_or_boolean(json.text, shape);
        }
        let Some(term) = self.json_ld_term(json)? else {
            let help = "an object is a node only if it has `@id`, or `@value` with `@language` or `@type`";
            return Err(Misfit::new(format!("{} is no node", quoted(json.text))).help(help).into());
        };
        self.exact_node(term, shape)
    }

    /// The term that a reference or a value object of JSON-LD stands for.
    fn json_ld_term(&self, object: Json<'_>) -> Result<Option<Term>, Problem> {
        let mut members = object.members()?;
        if members.iter().any(|member| !member.value.text.starts_with('"')) {
            return Ok(None);
        }
        members.sort_by(|left, right| left.key.cmp(&right.key));
        let keys: Vec<&str> = members.iter().map(|member| member.key.as_str()).collect();
        let text = |position: usize| members[position].value.string();
        let iri = |text: String| {
            spelling::iri(&text, &self.prefixes).map_err(|cause| Problem::from(Misfit::new(cause)))
        };
        Ok(Some(match keys[..] {
            ["@id"] => iri(text(0)?)?.into(),
            ["@value"] => Literal::from(text(0)?).into(),
            ["@language", "@value"] => spelling::tagged(&text(1)?, &text(0)?).map_err(Misfit::new)?.into(),
            ["@direction", "@language", "@value"] => {
                spelling::tagged(&text(2)?, &format!("{}--{}", text(1)?, text(0)?))
                    .map_err(Misfit::new)?
                    .into()
            }
            ["@type", "@value"] => Literal::new_typed_literal(text(1)?, iri(text(0)?)?).into(),
            _ => return Ok(None),
        }))
    }
}
