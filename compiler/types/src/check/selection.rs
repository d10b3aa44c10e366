//! `filter` and `find`. An item that they keep has passed the test, and its type says so.

use lsh_shacl::Formula;
use lsh_syntax::ast::{Expr, ExprKind};

use super::condition::AccessPath;
use super::instance::Instantiation;
use super::pattern::list_content;
use super::{Checker, Typed};
use crate::core::{Core, Local};
use crate::{Meaning, Size, Type};

impl Checker<'_> {
    /// The type of a call that gives `result` of the items of `list` that pass `test`, if the test can narrow them.
    pub(super) fn selection(
        &mut self,
        test: &Expr,
        list: &Expr,
        checked: &mut [Option<Typed>],
        result: fn(Type) -> Type,
    ) -> Option<Type> {
        let ExprKind::Function(parameters, body) = &test.kind else { return None };
        let [parameter] = &parameters[..] else { return None };
        if !matches!(body.kind, ExprKind::Is(..) | ExprKind::Not(_) | ExprKind::And(_) | ExprKind::Or(_)) {
            return None;
        }
        let any_list = Type::list(Type::Variable(self.fresh_variable("'a".into())), Size::Any);
        let list = checked[1].insert(self.expr(list, Some(&any_list)));
        let [item, _] = list_content(&list.ty)?;
        if item.is_vacuous() {
            return None;
        }

        let parameter_type = match &parameter.annotation {
            Some(annotation) => self.annotation(annotation),
            None => item.clone(),
        };
        let mut narrowings = Vec::new();
        let function = self.function(parameters, &[parameter_type], |checker| {
            let condition = checker.condition(body);
            narrowings = condition.if_true;
            condition.value
        });
        self.mention(test.span, &function.ty, Meaning::Value);
        let Core::Function(_, locals, _) = &function.core else { unreachable!("the test has a parameter") };
        let mut kept = item.clone();
        for (access, shape) in narrowings {
            if let Some(narrower) = self.narrow_part(&kept, locals[0], &access, shape) {
                kept = narrower;
            }
        }
        let test_type = Type::Function(item.clone().into(), function.ty.final_result().clone().into());
        checked[0] = Some(Typed { span: test.span, ..function });
        Some(Type::function([test_type, Type::list(item, Size::Any)].into_iter(), result(kept)))
    }

    /// The type `item` of the variable `root`, given that the node at `access` has `shape`. It is `None` if that
    /// says nothing of the variable.
    fn narrow_part(&mut self, item: &Type, root: Local, access: &AccessPath, shape: Formula) -> Option<Type> {
        let (mut access, is_in_own_graph) = match access {
            AccessPath::InOwnGraph(inner) => (&**inner, true),
            other => (other, false),
        };
        // A test says something of one graph, unless the term alone decides it.
        let holds_everywhere = self.logic.is_about_term(shape);
        if let AccessPath::Value(owner, path) = access {
            if !holds_everywhere && matches!(**owner, AccessPath::InOwnGraph(_)) != is_in_own_graph {
                return None;
            }
            // The read has been proved to have one value, so every value has passed.
            let all_pass = self.logic.every(*path, shape);
            return self.narrow_part(item, root, owner, all_pass);
        }
        let mut fields = Vec::new();
        while let AccessPath::Field(record, name) = access {
            fields.insert(0, &**name);
            access = record;
        }
        if *access != AccessPath::Local(root) {
            return None;
        }
        with_node_at(item, &fields, &mut |node| {
            let (scope, known) = node.as_node()?;
            if !holds_everywhere && scope.is_some() != is_in_own_graph {
                return None;
            }
            Some(Type::node(scope, self.narrowed_by_selection(known, shape)))
        })
    }

    fn narrowed_by_selection(&mut self, known: Formula, tested: Formula) -> Formula {
        let both = self.logic.and([known, tested]);
        // As a formula of its own, it is not mistaken for the result of an `if` with the same test.
        let narrower = self.logic.enclosed(both);
        if narrower != both && !self.logic.has_name(narrower) {
            let original = self.unselected.get(&known).copied().unwrap_or(known);
            self.unselected.insert(narrower, original);
        }
        narrower
    }

    /// Takes the narrowing out of the variables that a partial application has yet to be given values of. In
    /// `let f = append (filter test xs)`, the function takes any list of the type of `xs`.
    pub(super) fn forget_selections(&self, instance: &mut Instantiation, later_parameters: &[&Type]) {
        for variable in 0..instance.variables.len() {
            let is_variable = &mut |part: &Type| instance.position(part) == Some(variable);
            if later_parameters.iter().any(|parameter| parameter.any(is_variable))
                && let Some(bound) = &mut instance.lower[variable]
            {
                *bound = bound.map(&mut |part| {
                    let (scope, shape) = part.as_node()?;
                    Some(Type::node(scope, *self.unselected.get(&shape)?))
                });
            }
        }
    }
}

/// `ty` with the node that `fields` lead to replaced.
fn with_node_at(ty: &Type, fields: &[&str], replace: &mut dyn FnMut(&Type) -> Option<Type>) -> Option<Type> {
    match (ty, fields) {
        (Type::Option(content, assured), _) => {
            Some(Type::Option(with_node_at(content, fields, replace)?.into(), assured.clone()))
        }
        (Type::Record(record), [name, rest @ ..]) => {
            let mut record = record.to_vec();
            let (_, field) = record.iter_mut().find(|(field, _)| **field == **name)?;
            *field = with_node_at(field, rest, replace)?;
            Some(Type::Record(record.into()))
        }
        (_, []) => replace(ty),
        _ => None,
    }
}
