//! A mapping as the paper's source-to-target dependencies, and the parts of it that are none.

use lsh_diagnostic::{Code, Diagnostic, Span};
use lsh_shacl::{Const, Logic};
use rustc_hash::FxHashSet;

use super::constructor::{Alphabet, Constructor};
use super::instance::{Instance, Var};
use super::sql::{Catalogue, Column, Translator};
use crate::database::{Identifier, Natural, Table};
use crate::mapping::{Kind, Value};
use crate::needs::{Demand, Need, Role};
use crate::plan::{Maker, Output, Scan};
use crate::{Needs, Plan};

/// A term: a constructor, and the values that it is applied to.
#[derive(Clone, Debug)]
pub struct Made {
    pub constructor: usize,
    pub arguments: Vec<Var>,
}

impl Made {
    pub fn shifted(&self, shift: usize) -> Made {
        Made {
            constructor: self.constructor,
            arguments: self.arguments.iter().map(|it| it + shift).collect(),
        }
    }
}

/// Wherever the database has the rows of `body`, the triple is exported.
pub struct Dependency {
    pub body: Instance,
    pub subject: Made,
    pub predicate: Const,
    pub object: Made,
    /// The object, if this is an `rdf:type` triple.
    pub class: Option<Const>,
}

#[derive(Default)]
pub struct Setting<'a> {
    pub dependencies: Vec<Dependency>,
    pub constructors: Vec<Constructor>,
    /// Each scan that is a join of tables: its rows, and the values that it selects.
    pub scans: Vec<(&'a Scan, Instance, Vec<Var>)>,
    /// The roles that some term of each constructor may have, whatever the keys.
    pub accessible: FxHashSet<(Role, usize)>,
    pub outside: Vec<Diagnostic>,
}

pub fn outside(span: Span, what: &str, cause: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::OutsideSetting, format!("outside the setting: {what}")).at(span, cause)
}

/// The rows of `scan` and its selected columns; `None` if it has none.
fn translate(scan: &Scan, catalogue: &mut Catalogue<'_>) -> crate::Result<Option<(Instance, Vec<Column>)>> {
    let mut translator = Translator { catalogue, body: Instance::default(), is_possible: true };
    let beyond =
        |side: usize| move |cause| outside(scan.sides[side].table.span, "SQL beyond joins of tables", cause);
    let mut sides = Vec::new();
    for (at, side) in scan.sides.iter().enumerate() {
        let own = translator.source(&side.table.source).map_err(beyond(at))?;
        let named = |name: &String| {
            let find =
                |is_delimited| translator.position(&Identifier { name: name.clone(), is_delimited }, &own);
            find(true).or_else(|_| find(false)).map(|at| own[at].clone())
        };
        sides.push(side.columns.iter().map(named).collect::<Result<Vec<_>, _>>().map_err(beyond(at))?);
    }
    scan.joins
        .iter()
        .try_for_each(|&[child, parent]| translator.equate(&sides[0][child], &sides[1][parent]))
        .map_err(beyond(0))?;
    Ok(translator
        .is_possible
        .then(|| (translator.body, scan.columns.iter().map(|&(side, at)| sides[side][at].clone()).collect())))
}

/// A warning if `scan` uses a column without a type. Taking it for text can still find a clash.
fn untyped(scan: &Scan, body: &Instance, selected: &[Column], tables: &[Table]) -> Option<Diagnostic> {
    let is_used = |var: Var| body.about(var).is_needed || selected.iter().any(|it| it.var == var);
    let mut cells = body.rows.iter().flat_map(|(table, vars)| tables[*table].attributes.iter().zip(vars));
    let (attribute, _) = cells.find(|&(attribute, &var)| attribute.natural.is_none() && is_used(var))?;
    let cause = format!(
        "{} can hold both 1 and '1', which a key tells apart and a template does not",
        attribute.name
    );
    Some(outside(scan.sides[0].table.span, "a column without a type", cause))
}

impl<'a> Setting<'a> {
    pub fn new(plan: &'a Plan, catalogue: &mut Catalogue<'_>, needs: &Needs<'_>, logic: &mut Logic) -> Self {
        let mut setting = Setting::default();
        for scan in &plan.scans {
            match translate(scan, catalogue) {
                Ok(None) => {}
                Err(warning) => setting.outside.push(*warning),
                Ok(Some((body, columns))) => {
                    setting.outside.extend(untyped(scan, &body, &columns, &catalogue.tables));
                    for output in &scan.outputs {
                        let added = setting.add(
                            scan,
                            output,
                            (body.clone(), &columns),
                            plan.base.as_deref(),
                            needs,
                            logic,
                        );
                        setting.outside.extend(added.err().map(|it| *it));
                    }
                    setting.scans.push((scan, body, columns.iter().map(|it| it.var).collect()));
                }
            }
        }
        setting.find_accessible(needs);
        setting.check_constructors(needs);
        setting.outside.dedup();
        setting
    }

    fn made(&mut self, maker: &Maker, body: &mut Instance, columns: &[Column], base: Option<&str>) -> Made {
        let own: Vec<&Column> = maker.columns().iter().map(|&at| &columns[at]).collect();
        let naturals: Vec<Natural> =
            own.iter().map(|it| it.attribute.natural.unwrap_or(Natural::String)).collect();
        let constructor = Constructor::new(maker, &naturals, base);
        for column in &own {
            let unknown = body.about_mut(column.var);
            unknown.is_needed = true;
            unknown.is_iri |= maker.kind == Kind::Iri && matches!(maker.value, Value::Column(_));
        }
        let at = self
            .constructors
            .iter()
            .position(|it| it.is_same(&constructor))
            .unwrap_or(self.constructors.len());
        match self.constructors.get_mut(at) {
            Some(known) => known
                .columns
                .iter_mut()
                .zip(constructor.columns)
                .for_each(|(known, own)| *known = Alphabet::max(*known, own)),
            None => self.constructors.push(constructor),
        }
        Made { constructor: at, arguments: own.iter().map(|it| it.var).collect() }
    }

    fn add(
        &mut self,
        scan: &Scan,
        output: &Output,
        (mut body, columns): (Instance, &[Column]),
        base: Option<&str>,
        needs: &Needs<'_>,
        logic: &mut Logic,
    ) -> crate::Result<()> {
        let mut made = |maker| self.made(maker, &mut body, columns, base);
        let (subject, predicate, object) =
            (made(&scan.subject), made(&output.predicate), made(&output.object));
        let constant = |made: &Made, logic: &mut Logic| {
            self.constructors[made.constructor].constant().map(|it| logic.constant(&it))
        };
        let Some(predicate) = constant(&predicate, logic) else {
            return Err(outside(
                output.predicate.span,
                "a predicate that is not constant",
                "this comes from the data",
            )
            .into());
        };
        let class = constant(&object, logic).filter(|_| predicate == needs.rdf_type);
        let may_be_targeted = |role: &Role| matches!(role, Role::Instance(it) if self.constructors[object.constructor].may_give(logic.iri(*it)));
        if predicate == needs.subclass_of
            || predicate == needs.rdf_type && class.is_none() && needs.by_role.keys().any(may_be_targeted)
        {
            return Err(outside(
                output.object.span,
                "classes that come from the data",
                "this can change which nodes are targeted",
            )
            .into());
        }
        if !output.graphs.is_empty()
            && [&scan.subject, &output.object].iter().any(|it| it.kind == Kind::Blank)
        {
            return Err(outside(
                output.graphs[0].span,
                "blank nodes in named graphs",
                "each graph has blank nodes of its own",
            )
            .into());
        }
        self.dependencies.push(Dependency { body, subject, predicate, object, class });
        Ok(())
    }

    /// The roles that the triple of `dependency` gives outright: to its subject, and to its object.
    pub fn given_roles(dependency: &Dependency) -> impl Iterator<Item = (Role, &Made)> {
        let own = dependency.class.map_or(Role::SubjectOf(dependency.predicate), Role::Instance);
        [(own, &dependency.subject), (Role::ObjectOf(dependency.predicate), &dependency.object)].into_iter()
    }

    fn find_accessible(&mut self, needs: &Needs<'_>) {
        let given =
            self.dependencies.iter().flat_map(Self::given_roles).map(|(role, made)| (role, made.constructor));
        let mut pending: Vec<(Role, usize)> =
            given.filter(|(role, _)| needs.by_role.contains_key(role)).collect();
        while let Some((role, constructor)) = pending.pop() {
            for need in needs.of(role).iter().filter(|_| !self.accessible.contains(&(role, constructor))) {
                let passes = |it: &&Dependency| {
                    it.subject.constructor == constructor
                        && matches!(need.demand, Demand::Every(own, _) if own == it.predicate)
                };
                pending.extend(
                    self.dependencies
                        .iter()
                        .filter(passes)
                        .filter_map(|it| Some((need.value_role()?, it.object.constructor))),
                );
            }
            self.accessible.insert((role, constructor));
        }
    }

    /// All that some term of `constructor` may need.
    pub fn needs_of(&self, constructor: usize, needs: &Needs<'_>) -> Vec<Need> {
        let roles = needs.by_role.keys().filter(|&&role| self.accessible.contains(&(role, constructor)));
        roles
            .flat_map(|&role| needs.of(role))
            .copied()
            .collect::<indexmap::IndexSet<_>>()
            .into_iter()
            .collect()
    }

    /// Which terms are one matters only for those that have edges, or needs about edges.
    fn check_constructors(&mut self, needs: &Needs<'_>) {
        let is_active = |&at: &usize| {
            let has_needs = self.needs_of(at, needs).iter().any(|it| !matches!(it.demand, Demand::Test(_)));
            !self.constructors[at].is_literal()
                && (has_needs || self.dependencies.iter().any(|it| it.subject.constructor == at))
        };
        let active: Vec<&Constructor> =
            (0..self.constructors.len()).filter(is_active).map(|at| &self.constructors[at]).collect();
        for (at, own) in active.iter().enumerate() {
            if !own.is_injective() {
                self.outside.push(outside(
                    own.span,
                    "a term map that is not one-to-one",
                    "different values can give one node here",
                ));
            }
            for other in active[..at].iter().filter(|it| it.overlaps(own)) {
                self.outside.push(
                    outside(own.span, "overlapping templates", "this can give a node")
                        .at(other.span, "that this gives too"),
                );
            }
        }
    }
}
