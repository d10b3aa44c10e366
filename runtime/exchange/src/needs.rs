//! Shapes as the paper's deterministic schemas: what each type needs of a node.

use indexmap::IndexMap;
use lsh_diagnostic::{Code, Diagnostic};
use lsh_rdf::Path;
use lsh_rdf::vocab::{rdf, rdfs};
use lsh_shacl::logic::Base;
use lsh_shacl::{AxiomId, Const, Form, Formula, Logic, Shapes, Target};

/// A reason for a node to have needs. In the paper these are the types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Role {
    Instance(Const),
    SubjectOf(Const),
    ObjectOf(Const),
    /// It is a value of which a constraint demands this shape.
    Value(Formula, AxiomId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Demand {
    /// A shape that the term alone decides.
    Test(Formula),
    Class(Const),
    Required(Const),
    Single(Const),
    /// Each value of the predicate meets the shape.
    Every(Const, Formula),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Need {
    pub demand: Demand,
    pub axiom: AxiomId,
}

pub struct Needs<'a> {
    pub shapes: &'a Shapes,
    /// All that follows for the node itself from each role.
    pub(crate) by_role: IndexMap<Role, Vec<Need>>,
    /// The constraints that are wholly or partly left out.
    outside: Vec<AxiomId>,
    pub(crate) rdf_type: Const,
    pub(crate) subclass_of: Const,
}

impl<'a> Needs<'a> {
    pub fn new(shapes: &'a Shapes, logic: &mut Logic) -> Self {
        let [rdf_type, subclass_of] = [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|it| logic.constant(it));
        let mut needs = Self { shapes, by_role: IndexMap::new(), outside: vec![], rdf_type, subclass_of };
        let mut pending = Vec::new();
        for (id, axiom) in shapes.theory.axioms() {
            match axiom.target {
                Target::Class(class) => pending.push(Role::Instance(class)),
                Target::SubjectsOf(it) if needs.is_ordinary(it) => pending.push(Role::SubjectOf(it)),
                Target::ObjectsOf(it) if needs.is_ordinary(it) => pending.push(Role::ObjectOf(it)),
                _ => needs.outside.push(id),
            }
        }
        pending.reverse();
        while let Some(role) = pending.pop() {
            if !needs.by_role.contains_key(&role) {
                let own = needs.gather(role, logic);
                pending.extend(own.iter().filter_map(Need::value_role));
                needs.by_role.insert(role, own);
            }
        }
        needs.outside.sort_unstable();
        needs.outside.dedup();
        needs
    }

    /// Classes rest on the other two predicates.
    fn is_ordinary(&self, predicate: Const) -> bool {
        predicate != self.rdf_type && predicate != self.subclass_of
    }

    fn stated(&self, target: Target) -> Vec<(Formula, AxiomId)> {
        self.shapes.theory.about(target).iter().map(|&id| (self.shapes.theory[id].formula, id)).collect()
    }

    fn gather(&mut self, role: Role, logic: &Logic) -> Vec<Need> {
        let mut shapes: indexmap::IndexSet<(Formula, AxiomId)> = match role {
            Role::Instance(class) => self.stated(Target::Class(class)).into_iter().collect(),
            Role::SubjectOf(predicate) => self.stated(Target::SubjectsOf(predicate)).into_iter().collect(),
            Role::ObjectOf(predicate) => self.stated(Target::ObjectsOf(predicate)).into_iter().collect(),
            Role::Value(shape, axiom) => [(shape, axiom)].into(),
        };
        let (mut needs, mut next, not_literal) = (Vec::new(), 0, !logic.base(Base::Literal));
        while let Some(&(shape, axiom)) = shapes.get_index(next) {
            next += 1;
            let predicate = |path| {
                if let Path::Forward(it) = *logic.path(path) {
                    Some(it).filter(|&it| self.is_ordinary(it))
                } else {
                    None
                }
            };
            let (demand, more) = match (logic.form(shape), !shape.is_negated()) {
                _ if logic.is_about_term(shape) => (Some(Demand::Test(shape)), vec![]),
                (Form::And(parts), true) => (None, parts.iter().map(|&part| (part, axiom)).collect()),
                (&Form::Recursive(it), true) if logic.definition(it).is_stratified => {
                    (None, vec![(logic.definition(it).body, axiom)])
                }
                (&Form::Class(class), true) => (
                    Some(Demand::Class(class)),
                    [vec![(not_literal, axiom)], self.stated(Target::Class(class))].concat(),
                ),
                (&Form::AtLeast(1, path, Formula::TRUE), true) if let Some(it) = predicate(path) => (
                    Some(Demand::Required(it)),
                    [vec![(not_literal, axiom)], self.stated(Target::SubjectsOf(it))].concat(),
                ),
                (&Form::AtLeast(2, path, Formula::TRUE), false) if let Some(it) = predicate(path) => {
                    (Some(Demand::Single(it)), vec![])
                }
                (&Form::AtLeast(1, path, unwanted), false) if let Some(it) = predicate(path) => {
                    (Some(Demand::Every(it, !unwanted)), vec![])
                }
                _ => {
                    self.outside.push(axiom);
                    continue;
                }
            };
            needs.extend(demand.map(|demand| Need { demand, axiom }));
            shapes.extend(more);
        }
        needs
    }

    pub(crate) fn of(&self, role: Role) -> &[Need] {
        self.by_role.get(&role).map_or(&[], Vec::as_slice)
    }

    /// The roles of any value of `predicate` at a node that has `needs`: the paper's Δ.
    pub(crate) fn value_roles(&self, needs: impl Iterator<Item = Need>, predicate: Const) -> Vec<Role> {
        let demanded = needs
            .filter(|it| matches!(it.demand, Demand::Every(own, _) if own == predicate))
            .filter_map(|it| it.value_role());
        let mut roles: Vec<Role> =
            demanded.chain([Role::ObjectOf(predicate)]).filter(|it| self.by_role.contains_key(it)).collect();
        roles.sort_unstable();
        roles.dedup();
        roles
    }

    /// A warning for each constraint that is left out.
    pub fn left_out(&self, logic: &Logic) -> Vec<Diagnostic> {
        let warn = |&id: &AxiomId| {
            let axiom = &self.shapes.theory[id];
            let message =
                format!("outside the setting: {}", axiom.describe(self.shapes, logic, &self.shapes.prefixes));
            Diagnostic::new(Code::OutsideSetting, message).at(axiom.span, "this is not a deterministic shape")
        };
        self.outside.iter().map(warn).collect()
    }
}

impl Need {
    pub fn value_role(&self) -> Option<Role> {
        if let Demand::Every(_, shape) = self.demand { Some(Role::Value(shape, self.axiom)) } else { None }
    }
}
