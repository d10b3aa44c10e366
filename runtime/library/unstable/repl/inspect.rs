//! The commands that describe an expression or a shape without evaluating anything.

use lsh_compiler::internal::CheckedProgram;
use lsh_shacl::Formula;
use lsh_types::core::Global;
use lsh_types::{GraphScope, Type};

use super::{Console, Repl};
use crate::{Error, Result};

impl Repl {
    pub(super) fn type_of(&mut self, expression: &str, console: &mut Console<'_>) -> Result<String> {
        let (checked, global) = self.check_expression(expression, console)?;
        Ok(format!("{}\n", show_type(&checked, &global.scheme.ty)))
    }

    pub(super) fn constraints_behind(
        &mut self,
        expression: &str,
        console: &mut Console<'_>,
    ) -> Result<String> {
        let (checked, global) = self.check_expression(expression, console)?;
        let theory = &checked.shapes.theory;
        let mut axioms = checked.inspect(|checker| checker.grounds(&global.scheme.ty));
        for reliance in &checked.reliances {
            if reliance.span.file == global.span.file {
                axioms.push(reliance.axiom);
            }
        }
        axioms.sort_unstable_by_key(|&id| (theory[id].span, id));
        axioms.dedup();

        let mut text = format!("{}\n", show_type(&checked, &global.scheme.ty));
        for &id in &axioms {
            let description = theory[id].describe(&checked.shapes, &checked.logic, &checked.prefixes);
            text += &format!("  {}: {description}\n", checked.sources.locate(theory[id].span));
        }
        if axioms.is_empty() {
            text += "  this needs no constraint of the shapes\n";
        }
        Ok(text)
    }

    /// `subject` is a class or a shape, or else an expression whose type has one.
    pub(super) fn properties_of(&mut self, subject: &str, console: &mut Console<'_>) -> Result<String> {
        let mut checked = self.session.checked.clone();
        let as_type = if checked.names_class(subject) { format!("class {subject}") } else { subject.into() };
        let (home, shape) = match checked.check_shape("<shape>", &as_type) {
            Ok(shape) => (None, shape.formula),
            Err(_) => {
                let global;
                (checked, global) = self.check_expression(subject, console)?;
                shape_within(&global.scheme.ty)
                    .ok_or_else(|| Error::Usage("this is no node; `:type` gives its type".into()))?
            }
        };
        let properties = checked.inspect(|checker| checker.within(home, |checker| checker.properties(shape)));
        let width = properties.iter().map(|property| property.label.chars().count()).max().unwrap_or(0);
        let mut text = format!("{}\n", show_type(&checked, &Type::node(home, shape)));
        for property in properties {
            let (dot, cardinality) = (property.dot(), property.cardinality());
            text += &format!("  {dot:>2}{:<width$}  {cardinality:<12}  {}\n", property.label, property.value);
        }
        Ok(text)
    }

    /// The program with `expression` at its end, and that expression.
    fn check_expression(
        &mut self,
        expression: &str,
        console: &mut Console<'_>,
    ) -> Result<(CheckedProgram, Global)> {
        let (next, name) = self.check(expression, console)?;
        let Some(global) = next.globals_of(&name).last().cloned() else {
            return Err(Error::Usage("this is not an expression".into()));
        };
        Ok((next.checked, global))
    }
}

pub(super) fn show_type(checked: &CheckedProgram, ty: &Type) -> String {
    checked.show_types([ty]).remove(0).to_string()
}

fn shape_within(ty: &Type) -> Option<(GraphScope, Formula)> {
    match ty {
        Type::List(item, _) | Type::Option(item, _) => shape_within(item),
        Type::Record(fields) if fields.len() == 1 => shape_within(&fields[0].1),
        _ => ty.as_node(),
    }
}
