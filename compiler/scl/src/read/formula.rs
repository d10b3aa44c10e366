//! Parses the formulas of SCL. Each function takes `x`, the name of the formula's one free variable.

use lsh_rdf::Path;
use lsh_rdf::read::PathParser;
use lsh_rdf::sparql::scan::Kind;
use lsh_shacl::logic::{Comparison, NodeKind, Pair, Test};
use lsh_shacl::{Const, Formula, Pattern};

use super::{Parser, Result};

const NO_SUCH_PREDICATE: &str = "there is no such predicate, with these arguments";

impl Parser<'_> {
    pub(super) fn disjunction(&mut self, x: &str) -> Result<Formula> {
        let mut options = vec![self.conjunction(x)?];
        while self.eat("∨") {
            options.push(self.conjunction(x)?);
        }
        Ok(self.logic.union(&options))
    }

    pub(super) fn conjunction(&mut self, x: &str) -> Result<Formula> {
        let mut parts = vec![self.nested_unary(x)?];
        while self.eat("∧") {
            parts.push(self.nested_unary(x)?);
        }
        Ok(self.logic.and(parts))
    }

    fn nested_unary(&mut self, x: &str) -> Result<Formula> {
        self.nested(|parser| parser.unary(x))
    }

    fn unary(&mut self, x: &str) -> Result<Formula> {
        if self.eat("¬") {
            Ok(!self.nested_unary(x)?)
        } else if self.eat("(") {
            let inner = self.disjunction(x)?;
            self.expect(")")?;
            Ok(inner)
        } else if self.eat("⊤") {
            Ok(Formula::TRUE)
        } else if self.eat("⊥") {
            Ok(Formula::FALSE)
        } else if self.eat("∃") {
            self.existential(x)
        } else if self.eat("∀") {
            self.universal(x)
        } else if self.eat(x) {
            self.comparison_with_constant()
        } else {
            self.predicate(x)
        }
    }

    /// Parses `= c`, `< c` and the like.
    fn comparison_with_constant(&mut self) -> Result<Formula> {
        if let Some(comparison) = self.comparison() {
            let bound = self.constant()?;
            return Ok(self.logic.test(Test::Range(comparison, bound)));
        }
        self.expect("=")?;
        let term = self.constant()?;
        Ok(self.logic.one_of([term]))
    }

    fn comparison(&mut self) -> Option<Comparison> {
        if self.eat("≤") {
            Some(Comparison::AtMost)
        } else if self.eat("≥") {
            Some(Comparison::AtLeast)
        } else if self.eat("<") {
            Some(Comparison::Below)
        } else if self.eat(">") {
            Some(Comparison::Above)
        } else {
            None
        }
    }

    /// Parses `name(x)` or `name(x, …)`.
    fn predicate(&mut self, x: &str) -> Result<Formula> {
        let start = self.next;
        let name = self.take(Kind::Word, &format!("a formula about `{x}`"))?;
        if !(self.eat("(") && self.eat(x)) {
            return Err(
                self.error(start, format!("expected a formula about `{x}`, the one variable in focus here"))
            );
        }
        let formula = match name {
            _ if self.eat(",") => self.predicate_arguments(name, start)?,
            "iri" => self.logic.kind(NodeKind::Iri),
            "blank" => self.logic.kind(NodeKind::Blank),
            "literal" => self.logic.kind(NodeKind::Literal),
            "triple" => self.logic.kind(NodeKind::Triple),
            "closed" => self.logic.closed([]),
            _ => return Err(self.error(start, NO_SUCH_PREDICATE)),
        };
        self.expect(")")?;
        Ok(formula)
    }

    /// Parses the arguments that follow the variable. The predicate's `name` is the token at `start`.
    fn predicate_arguments(&mut self, name: &str, start: usize) -> Result<Formula> {
        Ok(match name {
            "hasShape" => {
                let shape = self.shape_name()?;
                self.shapes[shape].reference
            }
            "isA" => {
                let class = self.iri_constant()?;
                self.logic.class(class)
            }
            "datatype" => {
                let datatype = self.iri()?;
                self.logic.datatype(datatype.as_ref())
            }
            "minLength" => {
                let length = self.number()?;
                self.logic.test(Test::MinLength(length))
            }
            "maxLength" => {
                let length = self.number()?;
                self.logic.max_length(length)
            }
            "language" => {
                let range = self.string()?.to_lowercase();
                self.logic.test(Test::Language(range.into()))
            }
            "uniqueLang" => {
                let path = self.bracketed_path()?;
                let path = self.logic.intern_path(path);
                self.logic.unique_lang(path)
            }
            "closed" => {
                let mut allowed = vec![self.iri_constant()?];
                while self.eat(",") {
                    allowed.push(self.iri_constant()?);
                }
                self.logic.closed(allowed)
            }
            "pattern" => {
                let source = self.string()?;
                let flags = if self.eat(",") { self.string()? } else { String::new() };
                let pattern = Pattern::new(&source, &flags).map_err(|cause| self.error(start, cause))?;
                self.logic.test(Test::Pattern(pattern.into()))
            }
            _ => return Err(self.error(start, NO_SUCH_PREDICATE)),
        })
    }

    /// Parses what follows `∃`: a count of values, or the negation of `sh:disjoint`.
    fn existential(&mut self, x: &str) -> Result<Formula> {
        let start = self.next;
        let count = if self.eat("≥") { self.number()? } else { 1 };
        let (y, None) = self.variables()? else { return Err(self.error(start, "`∃` takes one variable")) };
        let path = self.path_atom(x, y)?;
        let has_condition = self.eat("∧");
        if has_condition && count == 1 && self.is_path_next() {
            return Ok(!self.second_path(Pair::Disjoint, path, x, y)?);
        }
        let path = self.logic.intern_path(path);
        let shape = if has_condition { self.conjunction(y)? } else { Formula::TRUE };
        Ok(self.logic.at_least(count, path, shape))
    }

    fn is_path_next(&self) -> bool {
        self.tokens.get(self.next).is_some_and(|token| token.text == "[")
    }

    /// Parses what follows `∀`: a shape of every value, `sh:equals`, `sh:subsetOf`, or an order between two paths.
    fn universal(&mut self, x: &str) -> Result<Formula> {
        let (y, second_variable) = self.variables()?;
        let path = self.path_atom(x, y)?;
        if let Some(z) = second_variable {
            return self.order(path, x, y, z);
        }
        if self.eat("↔") {
            return self.second_path(Pair::Equals, path, x, y);
        }
        self.expect("→")?;
        if self.is_path_next() {
            return self.second_path(Pair::SubsetOf, path, x, y);
        }
        let path = self.logic.intern_path(path);
        let shape = self.disjunction(y)?;
        Ok(self.logic.every(path, shape))
    }

    /// Parses `∧ [π](x, z) → y < z`, where `path_to_y` has been read already.
    fn order(&mut self, path_to_y: Path<Const>, x: &str, y: &str, z: &str) -> Result<Formula> {
        self.expect("∧")?;
        let start = self.next;
        let path_to_z = self.path_atom(x, z)?;
        self.expect_all(&["→", y])?;
        let Some(comparison) = self.comparison() else {
            return Err(self.error(self.next, "expected `<`, `≤`, `>` or `≥`"));
        };
        self.expect(z)?;
        let relation = if comparison.is_strict() { Pair::LessThan } else { Pair::LessThanOrEquals };
        if comparison.is_lower_bound() {
            self.property_pair(relation, path_to_z, path_to_y, start)
        } else {
            self.property_pair(relation, path_to_y, path_to_z, start)
        }
    }

    /// Parses `[π](x, y)`, to which `first` has `relation`.
    fn second_path(&mut self, relation: Pair, first: Path<Const>, x: &str, y: &str) -> Result<Formula> {
        let start = self.next;
        let second = self.path_atom(x, y)?;
        self.property_pair(relation, first, second, start)
    }

    /// The property pair constraint between two paths. If SHACL has none, the error is at the token `start`.
    fn property_pair(
        &mut self,
        relation: Pair,
        left: Path<Const>,
        right: Path<Const>,
        start: usize,
    ) -> Result<Formula> {
        let orders_the_node_itself =
            matches!(relation, Pair::LessThan | Pair::LessThanOrEquals) && left.is_identity();
        if right.is_identity() || orders_the_node_itself {
            let message = "SHACL has the node itself only on the left of a comparison, and in no order";
            return Err(self.error(start, message));
        }
        let left = self.logic.intern_path(left);
        let right = self.logic.intern_path(right);
        Ok(self.logic.pair(relation, left, right))
    }
}
