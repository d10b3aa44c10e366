//! The lists and records of a static type. Comparing and writing follow these, and never a value's own form.

use std::rc::Rc;

use lsh_types::core::Local;

use crate::code::Symbol;
use crate::fault::{Fault, charge_for};
use crate::value::descend;

/// [`lsh_types::core::Layout`], with symbols for names.
#[derive(Clone)]
pub enum Layout {
    Leaf,
    /// Still to be substituted. No value has such a type until then.
    Variable(Local),
    List(Rc<Layout>),
    Record(Rc<[(Symbol, Layout)]>),
}

impl Layout {
    /// This layout with each of `variables` replaced by the corresponding one of `layouts`.
    pub fn substitute(&self, variables: &[Local], layouts: &[Layout]) -> Result<Layout, Fault> {
        Ok(match self {
            Layout::Leaf => Layout::Leaf,
            Layout::Variable(variable) => match variables.iter().position(|known| known == variable) {
                Some(position) => layouts[position].clone(),
                None => self.clone(),
            },
            Layout::List(item) => {
                charge_for::<Layout>(1)?;
                Layout::List(descend(|| item.substitute(variables, layouts))?.into())
            }
            Layout::Record(fields) => {
                charge_for::<(Symbol, Layout)>(fields.len())?;
                let mut substituted = Vec::new();
                for (name, field) in fields.iter() {
                    substituted.push((*name, descend(|| field.substitute(variables, layouts))?));
                }
                Layout::Record(substituted.into())
            }
        })
    }
}

impl PartialEq for Layout {
    fn eq(&self, other: &Layout) -> bool {
        match (self, other) {
            (Layout::Leaf, Layout::Leaf) => true,
            (Layout::Variable(a), Layout::Variable(b)) => a == b,
            (Layout::List(a), Layout::List(b)) => Rc::ptr_eq(a, b) || descend(|| a == b),
            (Layout::Record(a), Layout::Record(b)) => Rc::ptr_eq(a, b) || descend(|| a == b),
            _ => false,
        }
    }
}
