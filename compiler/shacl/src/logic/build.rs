//! Constructors. Each simplifies what is obvious, so that equal meanings tend to be equal handles.

use std::sync::Arc;

use indexmap::IndexSet;
use lsh_rdf::Path;
use lsh_rdf::vocab::{DIR_LANG_STRING, xsd};
use lsh_rdf::xsd::integer_bounds;
use oxrdf::{Literal, NamedNodeRef, TermRef};

use super::{Comparison, Const, Form, Formula, Literals, Logic, NodeKind, Pair, PathId, Rdf12Terms, Test};
use crate::AxiomId;
use crate::sparql::SparqlConstraint;

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}

impl Logic {
    pub fn and(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        let parts = sorted(parts.into_iter().filter(|&part| part != Formula::TRUE));
        match parts[..] {
            [] => Formula::TRUE,
            [only] => only,
            _ if parts[0] == Formula::FALSE || parts.windows(2).any(|pair| pair[0] == !pair[1]) => {
                Formula::FALSE
            }
            _ => self.intern(Form::And(parts.into())),
        }
    }

    /// `body` as a formula of its own, which can carry a name that other mentions of `body` do not get.
    pub fn enclosed(&mut self, body: Formula) -> Formula {
        if body.positive() == Formula::TRUE { body } else { self.intern(Form::And([body].into())) }
    }

    pub fn or(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        !self.and(parts.into_iter().map(|part| !part))
    }

    /// Like [`Logic::or`], with the constants of `parts` gathered into one list.
    pub fn union(&mut self, parts: &[Formula]) -> Formula {
        let mut constants = Vec::new();
        let mut others = Vec::new();
        for &part in parts {
            match self.form(part) {
                Form::OneOf(members) if !part.is_negated() => constants.extend(members.iter().copied()),
                _ => others.push(part),
            }
        }
        others.push(self.one_of(constants));
        self.or(others)
    }

    /// Exactly one of `parts`, which may repeat. Halving keeps the formula's size linear.
    pub fn exactly_one(&mut self, parts: &[Formula]) -> Formula {
        if parts.len() < 2 {
            return parts.first().copied().unwrap_or(Formula::FALSE);
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        let in_left = self.exactly_one_and_none(left, right);
        let in_right = self.exactly_one_and_none(right, left);
        self.or([in_left, in_right])
    }

    fn exactly_one_and_none(&mut self, chosen: &[Formula], others: &[Formula]) -> Formula {
        let one_chosen = self.exactly_one(chosen);
        let some_other = self.or(others.iter().copied());
        self.and([one_chosen, !some_other])
    }

    pub fn one_of(&mut self, members: impl IntoIterator<Item = Const>) -> Formula {
        let members = sorted(members);
        if members.is_empty() { Formula::FALSE } else { self.intern(Form::OneOf(members.into())) }
    }

    /// The node is `term`.
    pub fn is<'a>(&mut self, term: impl Into<TermRef<'a>>) -> Formula {
        let constant = self.constant(term);
        self.one_of([constant])
    }

    pub fn class(&mut self, class: Const) -> Formula {
        self.intern(Form::Class(class))
    }

    pub fn test(&mut self, test: Test) -> Formula {
        match test {
            Test::MinLength(0) => self.any_kind([NodeKind::Iri, NodeKind::Literal]),
            test => self.intern(Form::Test(test)),
        }
    }

    pub fn kind(&mut self, kind: NodeKind) -> Formula {
        self.intern(Form::Test(Test::Kind(kind)))
    }

    pub fn max_length(&mut self, length: u64) -> Formula {
        let parts = [self.test(Test::MinLength(0)), !self.test(Test::MinLength(length.saturating_add(1)))];
        self.and(parts)
    }

    /// A well-formed literal that was written with `datatype`.
    pub fn datatype(&mut self, datatype: NamedNodeRef<'_>) -> Formula {
        if datatype == DIR_LANG_STRING {
            self.name_rdf_12_terms(Rdf12Terms::DIRECTIONS);
        }
        let as_written = self.exact_datatype(datatype);
        if self.literals == Literals::Exact {
            return as_written;
        }
        let rewritten = match integer_bounds(datatype) {
            Some((min, max)) if datatype != xsd::INTEGER => {
                let mut parts = vec![self.exact_datatype(xsd::INTEGER)];
                for (comparison, bound) in [(Comparison::AtLeast, min), (Comparison::AtMost, max)] {
                    let Some(bound) = bound else { continue };
                    let bound = self.constant(&Literal::new_typed_literal(bound.to_string(), xsd::INTEGER));
                    parts.push(self.test(Test::Range(comparison, bound)));
                }
                self.and(parts)
            }
            _ if datatype == xsd::DATE_TIME_STAMP => self.exact_datatype(xsd::DATE_TIME),
            _ => Formula::FALSE,
        };
        // The store leaves a value alone when it is too large for it.
        self.or([as_written, rewritten])
    }

    /// A well-formed literal that has `datatype` in the graph.
    pub fn exact_datatype(&mut self, datatype: NamedNodeRef<'_>) -> Formula {
        let datatype = self.constant(datatype);
        self.test(Test::Datatype(datatype))
    }

    pub fn at_least(&mut self, count: u64, path: PathId, shape: Formula) -> Formula {
        if count == 0 {
            return Formula::TRUE;
        }
        if shape == Formula::FALSE || self.path(path).is_identity() {
            return if count == 1 { shape } else { Formula::FALSE };
        }
        let formula = self.intern(Form::AtLeast(count, path, shape));
        if count == 1 && self.summaries[formula.index()].expansion.is_none() {
            self.summaries[formula.index()].expansion = self.expand(path, shape);
        }
        formula
    }

    /// "Some value of `path` meets `shape`" in terms of the parts of `path`, if it has such a form.
    fn expand(&mut self, path: PathId, shape: Formula) -> Option<Formula> {
        match self.path(path).clone() {
            Path::Forward(_) | Path::Backward(_) | Path::ZeroOrMore(_) => None,
            Path::Sequence(steps) => {
                let mut rest = shape;
                for step in steps.into_iter().rev() {
                    rest = self.some_along(step, rest);
                }
                Some(rest)
            }
            Path::Alternative(options) => {
                let options: Vec<Formula> =
                    options.into_iter().map(|option| self.some_along(option, shape)).collect();
                Some(self.or(options))
            }
            Path::ZeroOrOne(inner) => {
                let after_one = self.some_along(*inner, shape);
                Some(self.or([shape, after_one]))
            }
            Path::OneOrMore(inner) => {
                let rest = self.some_along(Path::ZeroOrMore(inner.clone()), shape);
                Some(self.some_along(*inner, rest))
            }
        }
    }

    fn some_along(&mut self, path: Path<Const>, shape: Formula) -> Formula {
        let path = self.intern_path(path);
        self.some(path, shape)
    }

    pub fn at_most(&mut self, count: u64, path: PathId, shape: Formula) -> Formula {
        !self.at_least(count.saturating_add(1), path, shape)
    }

    pub fn some(&mut self, path: PathId, shape: Formula) -> Formula {
        self.at_least(1, path, shape)
    }

    pub fn every(&mut self, path: PathId, shape: Formula) -> Formula {
        !self.some(path, !shape)
    }

    /// The node is a value of `path` at some node that meets `owner`.
    pub fn value_of(&mut self, owner: Formula, path: PathId) -> Formula {
        let back = self.inverse(path);
        self.some(back, owner)
    }

    pub fn pair(&mut self, relation: Pair, left: PathId, right: PathId) -> Formula {
        match (relation, self.path(left), self.path(right)) {
            (Pair::Equals | Pair::SubsetOf, ..) if left == right => Formula::TRUE,
            (Pair::SubsetOf, own, other) if other.includes(own) => Formula::TRUE,
            // A value of the right side would be on both sides.
            (Pair::Disjoint | Pair::LessThan, own, other) if own.includes(other) => {
                !self.some(right, Formula::TRUE)
            }
            // These two are symmetric, so one order serves both.
            (Pair::Equals | Pair::Disjoint, Path::Forward(own), Path::Forward(other)) if own > other => {
                self.intern(Form::Pair(relation, right, left))
            }
            _ => self.intern(Form::Pair(relation, left, right)),
        }
    }

    pub fn in_graph(&mut self) -> Formula {
        self.intern(Form::InGraph)
    }

    /// The node is in the graph, and meets `shape`.
    pub(crate) fn in_graph_with(&mut self, shape: Formula) -> Formula {
        let asks_for_triple = |part: Formula| match *self.form(part) {
            Form::Class(_) => !part.is_negated(),
            Form::AtLeast(_, path, _) => !part.is_negated() && self.path(path).is_step(),
            _ => false,
        };
        if self.all_conjuncts(shape).into_iter().any(asks_for_triple) {
            return shape;
        }
        let in_graph = self.in_graph();
        self.and([in_graph, shape])
    }

    /// The parts of a conjunction that are no conjunctions themselves, each once.
    pub(crate) fn all_conjuncts(&self, formula: Formula) -> Vec<Formula> {
        let mut found = IndexSet::from([formula]);
        let mut conjuncts = Vec::new();
        let mut next = 0;
        while let Some(&part) = found.get_index(next) {
            match self.form(part) {
                Form::And(parts) if !part.is_negated() => found.extend(parts.iter()),
                _ => conjuncts.push(part),
            }
            next += 1;
        }
        conjuncts
    }

    pub fn unique_lang(&mut self, path: PathId) -> Formula {
        self.intern(Form::UniqueLang(path))
    }

    pub fn closed(&mut self, allowed: impl IntoIterator<Item = Const>) -> Formula {
        self.intern(Form::Closed(sorted(allowed).into()))
    }

    pub(crate) fn sparql(&mut self, constraint: Arc<SparqlConstraint>) -> Formula {
        self.has_volatile_constraints |= constraint.is_volatile;
        self.intern(Form::Sparql(constraint))
    }

    pub fn given(&mut self, axioms: &[AxiomId], formula: Formula) -> Formula {
        if axioms.is_empty() {
            formula
        } else {
            self.intern(Form::Given(sorted(axioms.iter().copied()).into(), formula))
        }
    }
}
