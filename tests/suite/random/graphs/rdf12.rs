//! Universes with lists, reifiers and the terms of RDF 1.2, and the meaning of SHACL 1.2 in them.

use fastrand::Rng;

use super::{Graphs, Universe};
use crate::random::pick;
use crate::random::shapes::{CLASSES, DIRECTED, PREDICATES, Shape, TRIPLE_TERMS, TWO_LINES};

const LISTS: [[&str; 3]; 8] = [
    [":a", "rdf:first", "1"],
    [":a", "rdf:first", ":b"],
    [":a", "rdf:rest", ":b"],
    [":a", "rdf:rest", "rdf:nil"],
    [":b", "rdf:first", "1"],
    [":b", "rdf:first", ":a"],
    [":b", "rdf:rest", ":a"],
    [":b", "rdf:rest", "rdf:nil"],
];

const REIFIERS: [[&str; 3]; 7] = [
    [":a", ":p", ":a"],
    [":a", ":p", ":b"],
    [":b", ":p", ":a"],
    [":a", "rdf:reifies", TRIPLE_TERMS[0]],
    [":a", "rdf:reifies", TRIPLE_TERMS[1]],
    [":b", "rdf:reifies", TRIPLE_TERMS[1]],
    [":b", "rdf:reifies", TRIPLE_TERMS[2]],
];

const SUBCLASSES: [[&str; 3]; 2] = [[":a", "rdfs:subClassOf", ":b"], [":b", "rdfs:subClassOf", ":a"]];

impl Universe {
    /// Sixteen triples leave room for only one theme: lists, reifiers, or new kinds of value.
    pub fn random_in_1_2(rng: &mut Rng) -> Self {
        let (theme, values): (&[[&str; 3]], Vec<&str>) = match rng.u8(..3) {
            0 => (&LISTS, vec!["rdf:nil", "1"]),
            1 => (&REIFIERS, TRIPLE_TERMS.into()),
            _ => (
                &SUBCLASSES,
                vec![TRIPLE_TERMS[0], DIRECTED, pick(rng, &["\"x\"@en", "\"yy\"@en", TWO_LINES])],
            ),
        };
        // The classes are nodes of the graph too, which matters to `sh:targetWhere`.
        let mut terms = [&[":a", ":b"], &values[..]].concat();
        let mut others = Vec::new();
        for subject in [":a", ":b"] {
            for predicate in PREDICATES {
                others.extend(terms.iter().map(|&object| [subject, predicate, object]));
            }
        }
        if terms.contains(&"rdf:nil") {
            others.push(["rdf:nil", "rdf:first", "1"]);
        }
        others.retain(|triple| !theme.contains(triple));
        rng.shuffle(&mut others);
        let types = [[":a", "a", ":C"], [":b", "a", pick(rng, &CLASSES)], [":a", "a", ":D"]];
        terms.extend(CLASSES);
        Self::new(terms, [theme, &types, &others].concat())
    }

    pub(super) fn holds_in_1_2(&self, shape: &Shape, recursive: &[Vec<Graphs>]) -> Vec<Graphs> {
        let each = |test: &dyn Fn(&str) -> Graphs| self.terms.iter().map(|node| test(node)).collect();
        match shape {
            Shape::EitherClass => each(&|node| self.with_any(|[s, p, _]| s == node && p == "a")),
            Shape::RootClass => {
                each(&|node| Graphs::all(node == ":b").or(&self.triple([node, "rdfs:subClassOf", ":b"])))
            }
            Shape::ClosedByTypes => each(&|node| {
                let mut open = self.with_any(|[s, p, _]| s == node && p != "a" && !PREDICATES.contains(&p));
                for (predicate, class) in PREDICATES.into_iter().zip(CLASSES) {
                    let is_used = self.with_any(|[s, p, _]| s == node && p == predicate);
                    open = self.triple([node, "a", class]).not().and(&is_used).or(&open);
                }
                open.not()
            }),
            Shape::Members(inner) => {
                let holds = self.holds(inner, recursive);
                self.lists_where(&|cells| {
                    let fails = |member: usize| {
                        Graphs::any(self.cells_with(cells, member)).and(&holds[member].clone().not())
                    };
                    Graphs::any(self.nodes().map(fails)).not()
                })
            }
            &Shape::ListLength { is_min, length } => self.lists_where(&|cells| {
                let enough = Graphs::at_least(length + usize::from(!is_min), cells.iter().cloned());
                if is_min { enough } else { enough.not() }
            }),
            Shape::UniqueMembers => self.lists_where(&|cells| {
                Graphs::any(self.nodes().map(|member| Graphs::at_least(2, self.cells_with(cells, member))))
                    .not()
            }),
            Shape::Reifiers(inner) => {
                let holds = self.holds(inner, recursive);
                each(&|node| {
                    let fails = |value: &&str| {
                        let reifiers = self.reifiers(node, value).zip(&holds);
                        Graphs::any(reifiers.map(|(reifies, holds)| holds.clone().not().and(&reifies)))
                            .and(&self.triple([node, ":p", value]))
                    };
                    Graphs::any(self.terms.iter().map(fails)).not()
                })
            }
            Shape::ReificationRequired => each(&|node| {
                let lacks = |value: &&str| {
                    Graphs::any(self.reifiers(node, value)).not().and(&self.triple([node, ":p", value]))
                };
                Graphs::any(self.terms.iter().map(lacks)).not()
            }),
            Shape::Annotated(..) => each(&|_| Graphs::all(true)),
            _ => unreachable!("this shape has its meaning elsewhere"),
        }
    }

    /// For each term, the graphs in which it reifies `subject :p value`.
    fn reifiers(&self, subject: &str, value: &str) -> impl Iterator<Item = Graphs> {
        let term = format!("<<( {subject} :p {value} )>>");
        self.terms.iter().map(move |reifier| self.triple([reifier, "rdf:reifies", &term]))
    }

    /// For each term, the graphs in which it is one of `cells` and has `member`.
    fn cells_with(&self, cells: &[Graphs], member: usize) -> impl Iterator<Item = Graphs> {
        self.terms
            .iter()
            .zip(cells)
            .map(move |(cell, is_cell)| self.triple([cell, "rdf:first", self.terms[member]]).and(is_cell))
    }

    /// For each term, the graphs in which it is a list whose cells pass `test`. Only `:a` and `:b` can be cells.
    fn lists_where(&self, test: &dyn Fn(&[Graphs]) -> Graphs) -> Vec<Graphs> {
        let nil_is_bare = self.with_any(|[s, p, _]| s == "rdf:nil" && p == "rdf:first").not();
        let has_one = |cell: &str, predicate: &str| {
            let values = || self.terms.iter().map(|value| self.triple([cell, predicate, value]));
            Graphs::at_least(2, values()).not().and(&Graphs::any(values()))
        };
        let links = |cell: &str, next: &str| {
            has_one(cell, "rdf:first")
                .and(&has_one(cell, "rdf:rest"))
                .and(&self.triple([cell, "rdf:rest", next]))
        };
        let mut lists = Vec::new();
        for &head in &self.terms {
            let other = if head == ":a" { ":b" } else { ":a" };
            let has_two_cells = links(head, other).and(&links(other, "rdf:nil"));
            let has_cells = links(head, "rdf:nil").or(&has_two_cells);
            let is_cell = |&term: &&str| match term {
                _ if term == head => has_cells.clone(),
                _ if term == other => has_two_cells.clone(),
                _ => Graphs::all(false),
            };
            let cells: Vec<Graphs> = self.terms.iter().map(is_cell).collect();
            lists.push(Graphs::all(head == "rdf:nil").or(&has_cells).and(&nil_is_bare).and(&test(&cells)));
        }
        lists
    }

    /// For each term, the graphs in which it has no value of `key`, or other values than each other `targeted` term.
    pub(super) fn have_unique_values(&self, key: &[&str], targeted: &[Graphs]) -> Vec<Graphs> {
        let mut unique = Vec::new();
        for &node in &self.terms {
            let mut has_twin = Graphs::all(false);
            for (&other, is_targeted) in self.terms.iter().zip(targeted).filter(|(other, _)| **other != node)
            {
                let mut is_twin = self.with_any(|[s, p, _]| s == node && key.contains(&p)).and(is_targeted);
                for (predicate, value) in
                    key.iter().flat_map(|p| self.terms.iter().map(move |value| (p, value)))
                {
                    let [own, others] = [node, other].map(|subject| self.triple([subject, predicate, value]));
                    let neither = own.clone().or(&others).not();
                    is_twin = own.and(&others).or(&neither).and(&is_twin);
                }
                has_twin = has_twin.or(&is_twin);
            }
            unique.push(has_twin.not());
        }
        unique
    }
}
