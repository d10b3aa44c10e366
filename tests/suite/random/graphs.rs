//! Every graph over a few terms at once: an oracle that shares no code with lsh.
//!
//! Each possible triple is one bit of a graph's number, and a condition is a vector with a bit for each
//! graph, so one pass of word operations evaluates a shape on all of them.

mod rdf12;

use fastrand::Rng;

use super::pick;
use super::shapes::{CLASSES, PREDICATES, Path, Problem, Property, Shape, TESTS, TWO_LINES, Target};

const LITERALS: [&str; 5] = ["1", "2", "\"x\"", "\"x\"@en", "\"yy\"@en"];
/// 2¹⁶ graphs.
const TRIPLES: usize = 16;
const WORDS: usize = 1 << (TRIPLES - 6);

#[derive(Clone, PartialEq)]
pub struct Graphs(Vec<u64>);

impl Graphs {
    fn all(holds: bool) -> Self {
        Self(vec![if holds { u64::MAX } else { 0 }; WORDS])
    }

    fn with_triple(triple: usize) -> Self {
        let within_word =
            (0..64).filter(|bit| bit >> triple.min(6) & 1 == 1).fold(0, |word, bit| word | 1 << bit);
        Self(
            (0..WORDS)
                .map(
                    |word| {
                        if triple < 6 {
                            within_word
                        } else {
                            (word as u64 >> (triple - 6) & 1).wrapping_neg()
                        }
                    },
                )
                .collect(),
        )
    }

    fn and(mut self, other: &Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(a, b)| *a &= b);
        self
    }

    fn or(mut self, other: &Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(a, b)| *a |= b);
        self
    }

    fn not(mut self) -> Self {
        self.0.iter_mut().for_each(|word| *word = !*word);
        self
    }

    fn at_least(count: usize, conditions: impl Iterator<Item = Self>) -> Self {
        let mut reached: Vec<Self> = (0..=count).map(|level| Self::all(level == 0)).collect();
        for condition in conditions {
            (1..=count).rev().for_each(|level| {
                reached[level] = reached[level - 1].clone().and(&condition).or(&reached[level])
            });
        }
        reached.swap_remove(count)
    }

    fn any(conditions: impl Iterator<Item = Self>) -> Self {
        conditions.fold(Self::all(false), |any, condition| any.or(&condition))
    }

    pub fn first(&self) -> Option<usize> {
        self.0
            .iter()
            .position(|&word| word != 0)
            .map(|word| word * 64 + self.0[word].trailing_zeros() as usize)
    }

    pub fn has(&self, graph: usize) -> bool {
        self.0[graph / 64] >> (graph % 64) & 1 == 1
    }
}

/// Some terms, and the triples between them that a graph may have.
pub struct Universe {
    pub terms: Vec<&'static str>,
    triples: Vec<([&'static str; 3], Graphs)>,
}

impl Universe {
    pub fn random(rng: &mut Rng) -> Self {
        let (resources, literals) = pick(rng, &[(2, 1), (2, 2), (3, 0), (3, 1), (4, 0)]);
        let (mut others, mut values) = ([":b", ":n", ":m"], LITERALS);
        rng.shuffle(&mut others);
        rng.shuffle(&mut values);
        let terms: Vec<&str> = [&[":a"][..], &others[..resources - 1], &values[..literals]].concat();
        let statements = PREDICATES
            .into_iter()
            .flat_map(|p| terms.iter().map(move |&o| [p, o]))
            .chain(CLASSES.map(|class| ["a", class]));
        let mut possible: Vec<[&str; 3]> =
            statements.flat_map(|[p, o]| terms[..resources].iter().map(move |&s| [s, p, o])).collect();
        rng.shuffle(&mut possible);
        Self::new(terms, possible)
    }

    /// The universe with as many of the `possible` triples as fit, from the first on.
    fn new(terms: Vec<&'static str>, possible: Vec<[&'static str; 3]>) -> Self {
        Self {
            triples: possible
                .into_iter()
                .take(TRIPLES)
                .enumerate()
                .map(|(at, triple)| (triple, Graphs::with_triple(at)))
                .collect(),
            terms,
        }
    }

    pub fn turtle(&self, graph: usize) -> String {
        self.triples
            .iter()
            .filter(|(_, graphs)| graphs.has(graph))
            .map(|(triple, _)| triple.join(" ") + " .\n")
            .collect()
    }

    fn triple(&self, triple: [&str; 3]) -> Graphs {
        self.triples
            .iter()
            .find(|(known, _)| *known == triple)
            .map_or_else(|| Graphs::all(false), |(_, graphs)| graphs.clone())
    }

    /// The graphs with a triple that passes `test`.
    fn with_any(&self, test: impl Fn([&str; 3]) -> bool) -> Graphs {
        Graphs::any(self.triples.iter().filter(|(triple, _)| test(*triple)).map(|(_, graphs)| graphs.clone()))
    }

    fn nodes(&self) -> std::ops::Range<usize> {
        0..self.terms.len()
    }

    /// For each two terms, the graphs in which the path leads from one to the other.
    fn reach(&self, path: &Path) -> Vec<Vec<Graphs>> {
        let table = |cell: &dyn Fn(usize, usize) -> Graphs| -> Vec<Vec<Graphs>> {
            self.nodes().map(|x| self.nodes().map(|y| cell(x, y)).collect()).collect()
        };
        match path {
            &Path::Step { predicate, is_inverse } => table(&|x, y| {
                self.triple([
                    self.terms[if is_inverse { y } else { x }],
                    PREDICATES[predicate],
                    self.terms[if is_inverse { x } else { y }],
                ])
            }),
            Path::Sequence(parts) | Path::Alternative(parts) => {
                let [first, second] = parts.each_ref().map(|part| self.reach(part));
                match path {
                    Path::Sequence(_) => table(&|x, y| {
                        Graphs::any(self.nodes().map(|via| first[x][via].clone().and(&second[via][y])))
                    }),
                    _ => table(&|x, y| first[x][y].clone().or(&second[x][y])),
                }
            }
            Path::Repeat(operator, inner) => {
                let mut reach = self.reach(inner);
                for via in self.nodes().filter(|_| *operator != "zeroOrOnePath") {
                    reach = table(&|x, y| reach[x][via].clone().and(&reach[via][y]).or(&reach[x][y]));
                }
                table(&|x, y| Graphs::all(x == y && *operator != "oneOrMorePath").or(&reach[x][y]))
            }
        }
    }

    /// For each term, the graphs in which it has `shape`.
    fn holds(&self, shape: &Shape, recursive: &[Vec<Graphs>]) -> Vec<Graphs> {
        let each = |test: &dyn Fn(usize) -> Graphs| self.nodes().map(test).collect();
        match shape {
            Shape::Class(class) => each(&|x| self.triple([self.terms[x], "a", CLASSES[*class]])),
            Shape::In(members) => each(&|x| Graphs::all(members.contains(&self.terms[x]))),
            Shape::Test(test) => each(&|x| Graphs::all(TESTS[*test].1.contains(&self.terms[x]))),
            Shape::Closed(allowed) => each(&|x| {
                self.with_any(|[s, p, _]| s == self.terms[x] && p != "a" && p != PREDICATES[*allowed]).not()
            }),
            Shape::Not(inner) => self.holds(inner, recursive).into_iter().map(Graphs::not).collect(),
            Shape::Recursive(at) => recursive[*at].clone(),
            Shape::Combine(operator, parts) => {
                let parts: Vec<Vec<Graphs>> = parts.iter().map(|part| self.holds(part, recursive)).collect();
                let at_least =
                    |count, x: usize| Graphs::at_least(count, parts.iter().map(|part| part[x].clone()));
                each(&|x| match *operator {
                    "and" => at_least(parts.len(), x),
                    "or" => at_least(1, x),
                    _ => at_least(2, x).not().and(&at_least(1, x)),
                })
            }
            Shape::Property(path, property) => {
                self.reach(path).iter().enumerate().map(self.property(property, recursive)).collect()
            }
            _ => self.holds_in_1_2(shape, recursive),
        }
    }

    fn property<'a>(
        &'a self,
        property: &'a Property,
        recursive: &[Vec<Graphs>],
    ) -> impl Fn((usize, &Vec<Graphs>)) -> Graphs + use<'a> {
        let inner = match property {
            Property::Each(shape)
            | Property::SomeValue(shape)
            | Property::Count { shape: Some(shape), .. } => self.holds(shape, recursive),
            _ => self.nodes().map(|_| Graphs::all(true)).collect(),
        };
        let others = if let Property::Pair(_, path) = property { self.reach(path) } else { Vec::new() };
        move |(x, values)| {
            let pairs = || self.nodes().flat_map(|y| self.nodes().map(move |z| (y, z)));
            match *property {
                Property::Each(_) => {
                    Graphs::any(self.nodes().map(|y| inner[y].clone().not().and(&values[y]))).not()
                }
                Property::Count { is_min, count, .. } => {
                    let enough = Graphs::at_least(
                        count + usize::from(!is_min),
                        self.nodes().map(|y| inner[y].clone().and(&values[y])),
                    );
                    if is_min { enough } else { enough.not() }
                }
                Property::SomeValue(_) => Graphs::any(self.nodes().map(|y| inner[y].clone().and(&values[y]))),
                Property::HasValue(value) => {
                    Graphs::any(self.nodes().filter(|&y| self.terms[y] == value).map(|y| values[y].clone()))
                }
                Property::UniqueLang => Graphs::at_least(
                    2,
                    self.nodes().filter(|&y| self.terms[y].ends_with("@en")).map(|y| values[y].clone()),
                )
                .not(),
                Property::Pair(relation, _) => {
                    let other = |z: usize| others[x][z].clone();
                    let fault = |(y, z): (usize, usize)| match (relation, self.terms[y], self.terms[z]) {
                        ("equals" | "disjoint" | "subsetOf", ..) if y != z => None,
                        ("subsetOf", ..) => Some(other(z).not().and(&values[y])),
                        ("equals", ..) => {
                            Some(other(z).not().and(&values[y]).or(&values[y].clone().not().and(&other(z))))
                        }
                        ("lessThan" | "lessThanOrEquals", "1", "2")
                        | ("lessThanOrEquals", "1", "1")
                        | ("lessThanOrEquals", "2", "2")
                        | ("lessThanOrEquals", "\"x\"", "\"x\"")
                        | ("lessThanOrEquals", TWO_LINES, TWO_LINES) => None,
                        _ => Some(other(z).and(&values[y])),
                    };
                    Graphs::any(pairs().filter_map(fault)).not()
                }
            }
        }
    }

    /// For each term, the graphs in which `target` has it.
    fn targeted(&self, target: &Target, recursive: &[Vec<Graphs>]) -> Vec<Graphs> {
        let is_targeted = |node: &str| match *target {
            Target::Node => Graphs::all(node == ":a"),
            Target::Class(class) => self.triple([node, "a", CLASSES[class]]),
            Target::SubjectsOf(predicate) => {
                self.with_any(|[s, p, _]| s == node && p == PREDICATES[predicate])
            }
            Target::ObjectsOf(predicate) => {
                self.with_any(|[_, p, o]| o == node && p == PREDICATES[predicate])
            }
            Target::Where(_) => self.with_any(|[s, _, o]| s == node || o == node),
        };
        let candidates = self.terms.iter().map(|node| is_targeted(node));
        let Target::Where(shape) = target else { return candidates.collect() };
        candidates
            .zip(self.holds(shape, recursive))
            .map(|(is_in_graph, holds)| is_in_graph.and(&holds))
            .collect()
    }

    /// The graphs that conform, and for each term those in which it is an `:A` and no `:B`.
    pub fn judge(&self, problem: &Problem) -> (Graphs, Vec<Graphs>) {
        let mut recursive: Vec<Vec<Graphs>> =
            problem.recursive.iter().map(|_| self.nodes().map(|_| Graphs::all(true)).collect()).collect();
        loop {
            let next: Vec<Vec<Graphs>> =
                problem.recursive.iter().map(|body| self.holds(body, &recursive)).collect();
            if std::mem::replace(&mut recursive, next) == recursive {
                break;
            }
        }
        let mut violated = Graphs::all(false);
        for (target, shape) in &problem.targeted {
            let targeted = self.targeted(target, &recursive);
            let holds = match shape {
                Shape::UniqueValues(count) => self.have_unique_values(&PREDICATES[..*count], &targeted),
                _ => self.holds(shape, &recursive),
            };
            for (holds, is_targeted) in holds.into_iter().zip(targeted) {
                violated = holds.not().and(&is_targeted).or(&violated);
            }
        }
        let escapes = self
            .holds(&problem.sup, &recursive)
            .into_iter()
            .zip(self.holds(&problem.sub, &recursive))
            .map(|(sup, sub)| sup.not().and(&sub));
        (violated.not(), escapes.collect())
    }

    /// A conforming graph, and a node of it that is an `:A` and no `:B`.
    pub fn counterexample(&self, problem: &Problem) -> Option<(usize, &'static str)> {
        let (conforming, escapes) = self.judge(problem);
        escapes
            .into_iter()
            .zip(&self.terms)
            .find_map(|(graphs, &node)| Some((graphs.and(&conforming).first()?, node)))
    }
}

/// A graph that conforms to the problem's targeted shapes, with as many triples as a few tries find.
pub fn conforming_graph(problem: &Problem, rng: &mut Rng) -> Option<String> {
    conforming_graph_in(Universe::random, problem, rng)
}

/// Like [`conforming_graph`], within the universes that `draw` gives.
pub fn conforming_graph_in(
    draw: fn(&mut Rng) -> Universe,
    problem: &Problem,
    rng: &mut Rng,
) -> Option<String> {
    let best = |_| {
        let universe = draw(rng);
        let (conforming, start) = (universe.judge(problem).0, rng.usize(..1 << TRIPLES));
        let candidates = (0..1 << TRIPLES)
            .map(|at| (start + at * 40_503) % (1 << TRIPLES))
            .filter(|&graph| conforming.has(graph));
        candidates.take(8).map(|graph| universe.turtle(graph)).max_by_key(|turtle| worth(turtle))
    };
    (0..4).filter_map(best).max_by_key(|turtle| worth(turtle))
}

/// Instances count most, since they are what queries find.
fn worth(turtle: &str) -> usize {
    turtle.lines().count() + 5 * turtle.matches(" a :C").count() + 2 * turtle.matches(" a :D").count()
}
