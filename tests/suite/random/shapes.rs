//! Random SHACL Core over a small vocabulary, so that constraints often bear on one another.

use fastrand::Rng;

use super::pick;

pub const PREDICATES: [&str; 2] = [":p", ":q"];
pub const CLASSES: [&str; 2] = [":C", ":D"];
/// The terms that shapes name.
pub const CONSTANTS: [&str; 4] = [":a", ":b", "1", "\"x\""];

/// The triple terms of the small graphs.
pub const TRIPLE_TERMS: [&str; 3] = ["<<( :a :p :a )>>", "<<( :a :p :b )>>", "<<( :b :p :a )>>"];
pub const DIRECTED: &str = "\"x\"@en--ltr";
pub const TWO_LINES: &str = "\"y\\ny\"";

/// Each test on a term alone, with the terms of the small graphs that pass it.
pub const TESTS: [(&str, &[&str]); 20] = [
    ("sh:datatype xsd:integer", &["1", "2"]),
    ("sh:datatype xsd:string", &["\"x\"", TWO_LINES]),
    ("sh:nodeKind sh:IRI", &[":a", ":b", ":n", ":m", ":C", ":D", "rdf:nil"]),
    ("sh:nodeKind sh:Literal", &["1", "2", "\"x\"", "\"x\"@en", "\"yy\"@en", DIRECTED, TWO_LINES]),
    ("sh:minInclusive 2", &["2"]),
    ("sh:minExclusive 0", &["1", "2"]),
    ("sh:maxInclusive 1", &["1"]),
    ("sh:minLength 2", &[":a", ":b", ":n", ":m", ":C", ":D", "rdf:nil", "\"yy\"@en", TWO_LINES]),
    ("sh:maxLength 1", &["1", "2", "\"x\"", "\"x\"@en", DIRECTED]),
    ("sh:pattern \"^x\"", &["\"x\"", "\"x\"@en", DIRECTED]),
    ("sh:languageIn (\"en\")", &["\"x\"@en", "\"yy\"@en", DIRECTED]),
    ("sh:nodeKind sh:TripleTerm", &TRIPLE_TERMS),
    ("sh:nodeKind sh:BlankNode", &[]),
    ("sh:nodeKind sh:BlankNodeOrIRI", &[":a", ":b", ":n", ":m", ":C", ":D", "rdf:nil"]),
    ("sh:nodeKind ( sh:BlankNode sh:TripleTerm )", &TRIPLE_TERMS),
    ("sh:datatype rdf:langString", &["\"x\"@en", "\"yy\"@en"]),
    ("sh:datatype rdf:dirLangString", &[DIRECTED]),
    ("sh:datatype ( xsd:integer rdf:langString )", &["1", "2", "\"x\"@en", "\"yy\"@en"]),
    ("sh:not [ sh:singleLine true ]", &[TWO_LINES]),
    ("sh:not [ sh:minLength 0 ]", &TRIPLE_TERMS),
];
/// The tests from this one on are drawn only for SHACL 1.2.
const FIRST_TEST_OF_1_2: usize = 11;

/// What `sh:closed sh:ByTypes` goes by.
const PROPERTIES_OF_CLASSES: &str =
    ":C a rdfs:Class ; sh:property [ sh:path :p ] . :D a rdfs:Class ; sh:property [ sh:path :q ] .\n";

#[derive(Clone, Debug)]
pub enum Path {
    Step {
        predicate: usize,
        is_inverse: bool,
    },
    Sequence(Box<[Path; 2]>),
    Alternative(Box<[Path; 2]>),
    /// `sh:zeroOrOnePath`, `sh:zeroOrMorePath` or `sh:oneOrMorePath`.
    Repeat(&'static str, Box<Path>),
}

#[derive(Clone, Debug)]
pub enum Shape {
    Class(usize),
    In(Vec<&'static str>),
    Test(usize),
    /// Only this predicate and `rdf:type`.
    Closed(usize),
    Not(Box<Shape>),
    /// `sh:and`, `sh:or` or `sh:xone`.
    Combine(&'static str, Vec<Shape>),
    /// The shape `:R0` or `:R1`, which may refer to both.
    Recursive(usize),
    Property(Path, Box<Property>),
    EitherClass,
    /// A subclass of `:b`.
    RootClass,
    ClosedByTypes,
    Members(Box<Shape>),
    ListLength {
        is_min: bool,
        length: usize,
    },
    UniqueMembers,
    /// Each reifier of a triple with `:p` has the shape.
    Reifiers(Box<Shape>),
    ReificationRequired,
    /// A constraint that demands nothing, because of this annotation.
    Annotated(&'static str, Box<Shape>),
    /// The first so many predicates are a key. This stands only right in a targeted shape.
    UniqueValues(usize),
}

#[derive(Clone, Debug)]
pub enum Property {
    Each(Shape),
    /// At least or at most so many values, that have the shape if there is one.
    Count {
        is_min: bool,
        count: usize,
        shape: Option<Shape>,
    },
    HasValue(&'static str),
    SomeValue(Shape),
    /// `sh:equals`, `sh:disjoint`, `sh:subsetOf`, `sh:lessThan` or `sh:lessThanOrEquals`.
    Pair(&'static str, Path),
    UniqueLang,
}

#[derive(Clone, Debug)]
pub enum Target {
    Node,
    Class(usize),
    SubjectsOf(usize),
    ObjectsOf(usize),
    Where(Shape),
}

/// Is every `:A` a `:B`, on graphs that meet the targeted shapes?
#[derive(Clone, Debug)]
pub struct Problem {
    pub sub: Shape,
    pub sup: Shape,
    pub recursive: Vec<Shape>,
    pub targeted: Vec<(Target, Shape)>,
}

pub struct Generator {
    pub rng: Rng,
    /// Leaves out what first-order logic can only approximate: closures, recursion and tests on values.
    pub is_first_order: bool,
    /// Draws what SHACL 1.2 adds, too.
    is_1_2: bool,
    recursive: usize,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { rng: Rng::with_seed(seed), is_first_order: false, is_1_2: false, recursive: 0 }
    }

    pub fn for_1_2(seed: u64) -> Self {
        Self { is_1_2: true, ..Self::new(seed) }
    }

    pub fn problem(&mut self) -> Problem {
        self.recursive = if !self.is_first_order && self.rng.u8(..5) == 0 { 2 } else { 0 };
        let mut recursive: Vec<Shape> = (0..self.recursive).map(|at| self.definition(at)).collect();
        if self.recursive > 0 && self.rng.bool() {
            recursive[1] = self.mutate(&renamed(&recursive[0]), true);
        }
        let parts = self.rng.usize(1..=3);
        let sub = if self.recursive > 0 && self.rng.bool() {
            Shape::Recursive(0)
        } else {
            Shape::Combine("and", (0..parts).map(|_| self.shape(2, false)).collect())
        };
        // A variant of the first shape is far more often a close call than an unrelated one.
        let sup = if self.rng.bool() { self.mutate(&renamed(&sub), false) } else { self.shape(2, false) };
        Problem { sub, sup, recursive, targeted: (0..self.rng.usize(..3)).map(|_| self.targeted()).collect() }
    }

    fn definition(&mut self, own: usize) -> Shape {
        let mut next = Shape::Recursive(if self.rng.u8(..4) == 0 { 1 - own } else { own });
        if self.is_1_2 && self.rng.bool() {
            next = if self.rng.bool() { Shape::Members(next.into()) } else { Shape::Reifiers(next.into()) };
        }
        let onward = if self.rng.bool() {
            Property::Each(next)
        } else {
            Property::Count { is_min: true, count: 1, shape: Some(next) }
        };
        Shape::Combine(
            pick(&mut self.rng, &["and", "and", "or"]),
            vec![self.shape(1, true), Shape::Property(self.path(), onward.into())],
        )
    }

    fn targeted(&mut self) -> (Target, Shape) {
        let target = self.target();
        if self.is_1_2 && self.rng.u8(..8) == 0 {
            return (target, Shape::UniqueValues(self.rng.usize(1..=2)));
        }
        (target, self.shape(2, false))
    }

    pub fn target(&mut self) -> Target {
        if self.is_1_2 && self.rng.u8(..4) == 0 {
            return Target::Where(self.shape(1, false));
        }
        let (class, predicate) = (self.rng.usize(..2), self.rng.usize(..2));
        pick(
            &mut self.rng,
            &[
                Target::Node,
                Target::Class(class),
                Target::Class(class),
                Target::SubjectsOf(predicate),
                Target::ObjectsOf(predicate),
            ],
        )
    }

    fn step(&mut self) -> Path {
        Path::Step { predicate: usize::from(self.rng.u8(..3) == 0), is_inverse: self.rng.u8(..4) == 0 }
    }

    pub fn path(&mut self) -> Path {
        match self.rng.u8(..20) {
            0 | 1 => Path::Sequence([self.step(), self.step()].into()),
            2 => Path::Alternative([self.step(), self.step()].into()),
            3 => Path::Repeat("zeroOrOnePath", self.step().into()),
            4 | 5 if !self.is_first_order => {
                Path::Repeat(pick(&mut self.rng, &["zeroOrMorePath", "oneOrMorePath"]), self.step().into())
            }
            _ => self.step(),
        }
    }

    /// Within a recursive definition, no negation may lie above a recursive shape.
    pub fn shape(&mut self, depth: usize, is_in_definition: bool) -> Shape {
        if self.is_1_2 && self.rng.u8(..3) == 0 {
            return self.shape_of_1_2(depth, is_in_definition);
        }
        let inner = |generator: &mut Self| generator.shape(depth - 1, is_in_definition);
        match self.rng.u8(..if depth == 0 { 7 } else { 22 }) {
            0 | 1 => Shape::Class(self.rng.usize(..2)),
            2 => Shape::In((0..self.rng.usize(1..=2)).map(|_| pick(&mut self.rng, &CONSTANTS)).collect()),
            3 if self.recursive > 0 && !is_in_definition => Shape::Recursive(self.rng.usize(..2)),
            3..=5 => Shape::Test(if self.is_first_order {
                self.rng.usize(2..4)
            } else {
                self.rng.usize(..FIRST_TEST_OF_1_2)
            }),
            6 if self.rng.bool() => Shape::Closed(self.rng.usize(..2)),
            6 => Shape::Class(0),
            7 | 8 => Shape::Not(inner(self).into()),
            9..=11 => Shape::Combine(
                pick(&mut self.rng, &["and", "or", "or", "xone"]),
                vec![inner(self), inner(self)],
            ),
            _ => {
                let (is_min, count) = (self.rng.bool(), self.rng.usize(..3));
                let other = Path::Step { predicate: self.rng.usize(..2), is_inverse: false };
                let property = match self.rng.u8(..14) {
                    0..=3 => Property::Each(inner(self)),
                    4..=7 => Property::Count { is_min, count: count + usize::from(is_min), shape: None },
                    8..=10 => Property::Count {
                        is_min,
                        count: count + usize::from(is_min),
                        shape: Some(inner(self)),
                    },
                    11 => Property::HasValue(pick(&mut self.rng, &CONSTANTS)),
                    12 if self.is_first_order || self.rng.bool() => {
                        Property::Pair(pick(&mut self.rng, &["equals", "disjoint"]), other)
                    }
                    _ if self.is_first_order => Property::HasValue(":a"),
                    12 => Property::UniqueLang,
                    _ => Property::Pair(
                        pick(&mut self.rng, &["equals", "disjoint", "lessThan", "lessThanOrEquals"]),
                        other,
                    ),
                };
                Shape::Property(self.path(), property.into())
            }
        }
    }

    fn shape_of_1_2(&mut self, depth: usize, is_in_definition: bool) -> Shape {
        let inner = |generator: &mut Self| generator.shape(depth - 1, is_in_definition);
        match self.rng.u8(..if depth == 0 { 10 } else { 20 }) {
            0..=3 => Shape::Test(self.rng.usize(FIRST_TEST_OF_1_2..TESTS.len())),
            4 => Shape::EitherClass,
            5 => Shape::RootClass,
            6 => Shape::ClosedByTypes,
            7 => Shape::ListLength { is_min: self.rng.bool(), length: self.rng.usize(..3) },
            8 => Shape::UniqueMembers,
            9 => Shape::ReificationRequired,
            10 | 11 => Shape::Members(inner(self).into()),
            12 | 13 => Shape::Reifiers(inner(self).into()),
            14 => {
                let annotation = pick(&mut self.rng, &["sh:deactivated true", "sh:severity sh:Debug"]);
                Shape::Annotated(annotation, inner(self).into())
            }
            15 => Shape::Property(self.path(), Property::SomeValue(inner(self)).into()),
            _ => {
                let relations = ["subsetOf", "subsetOf", "subsetOf", "equals", "disjoint", "lessThan"];
                let pair = Property::Pair(pick(&mut self.rng, &relations), self.path());
                Shape::Property(self.path(), pair.into())
            }
        }
    }

    /// `shape` with one part changed or left out.
    fn mutate(&mut self, shape: &Shape, is_in_definition: bool) -> Shape {
        match (shape.clone(), self.rng.u8(..4)) {
            (Shape::Combine(_, parts), 0) => pick(&mut self.rng, &parts),
            (Shape::Combine(operator, mut parts), _) => {
                let at = self.rng.usize(..parts.len());
                parts[at] = self.mutate(&parts[at], is_in_definition);
                Shape::Combine(operator, parts)
            }
            (Shape::Not(inner), 1..) => Shape::Not(self.mutate(&inner, is_in_definition).into()),
            (Shape::Property(_, property), 0) => Shape::Property(self.path(), property),
            (Shape::Property(path, mut property), choice) => {
                match &mut *property {
                    Property::Each(inner) => *inner = self.mutate(inner, is_in_definition),
                    Property::Count { shape: Some(inner), .. } if choice == 1 => {
                        *inner = self.mutate(inner, is_in_definition)
                    }
                    Property::Count { count, .. } => {
                        *count = (*count + 2 * usize::from(self.rng.bool())).saturating_sub(1)
                    }
                    _ => *property = Property::Count { is_min: self.rng.bool(), count: 1, shape: None },
                }
                Shape::Property(path, property)
            }
            (Shape::Members(inner), 1..) => Shape::Members(self.mutate(&inner, is_in_definition).into()),
            (Shape::Reifiers(inner), 1..) => Shape::Reifiers(self.mutate(&inner, is_in_definition).into()),
            (Shape::ListLength { is_min, .. }, 1..) => {
                Shape::ListLength { is_min, length: self.rng.usize(..3) }
            }
            (recursive @ Shape::Recursive(_), _) => recursive,
            _ => self.shape(1, is_in_definition),
        }
    }
}

/// `shape` with its two recursive shapes swapped.
fn renamed(shape: &Shape) -> Shape {
    match shape.clone() {
        Shape::Recursive(at) => Shape::Recursive(1 - at),
        Shape::Not(inner) => Shape::Not(renamed(&inner).into()),
        Shape::Members(inner) => Shape::Members(renamed(&inner).into()),
        Shape::Reifiers(inner) => Shape::Reifiers(renamed(&inner).into()),
        Shape::Combine(operator, parts) => Shape::Combine(operator, parts.iter().map(renamed).collect()),
        Shape::Property(path, mut property) => {
            if let Property::Each(inner) | Property::Count { shape: Some(inner), .. } = &mut *property {
                *inner = renamed(inner);
            }
            Shape::Property(path, property)
        }
        other => other,
    }
}

impl Path {
    fn turtle(&self) -> String {
        match self {
            Path::Step { predicate, is_inverse: false } => PREDICATES[*predicate].into(),
            Path::Step { predicate, is_inverse: true } => {
                format!("[ sh:inversePath {} ]", PREDICATES[*predicate])
            }
            Path::Sequence(parts) => format!("( {} {} )", parts[0].turtle(), parts[1].turtle()),
            Path::Alternative(parts) => {
                format!("[ sh:alternativePath ( {} {} ) ]", parts[0].turtle(), parts[1].turtle())
            }
            Path::Repeat(operator, inner) => format!("[ sh:{operator} {} ]", inner.turtle()),
        }
    }
}

impl Shape {
    /// The predicates and objects of a node shape.
    pub fn turtle(&self) -> String {
        match self {
            Shape::Class(class) => format!("sh:class {}", CLASSES[*class]),
            Shape::In(members) => format!("sh:in ( {} )", members.join(" ")),
            Shape::Test(test) => TESTS[*test].0.into(),
            Shape::Closed(allowed) => {
                format!("sh:closed true ; sh:ignoredProperties ( rdf:type {} )", PREDICATES[*allowed])
            }
            Shape::Not(inner) => format!("sh:not [ {} ]", inner.turtle()),
            Shape::Combine(operator, parts) => format!(
                "sh:{operator} ( {})",
                parts.iter().map(|part| format!("[ {} ] ", part.turtle())).collect::<String>()
            ),
            Shape::Recursive(at) => format!("sh:node :R{at}"),
            Shape::EitherClass => format!("sh:class ( {} )", CLASSES.join(" ")),
            Shape::RootClass => "sh:rootClass :b".into(),
            Shape::ClosedByTypes => "sh:closed sh:ByTypes".into(),
            Shape::Members(inner) => format!("sh:memberShape [ {} ]", inner.turtle()),
            Shape::ListLength { is_min, length } => {
                format!("sh:{}ListLength {length}", if *is_min { "min" } else { "max" })
            }
            Shape::UniqueMembers => "sh:uniqueMembers true".into(),
            Shape::Reifiers(inner) => {
                format!("sh:property [ sh:path :p ; sh:reifierShape [ {} ] ]", inner.turtle())
            }
            Shape::ReificationRequired => "sh:property [ sh:path :p ; sh:reificationRequired true ]".into(),
            Shape::Annotated(annotation, inner) => {
                format!("sh:node [ {} ] {{| {annotation} |}}", inner.turtle())
            }
            Shape::UniqueValues(count) => {
                format!("sh:uniqueValuesFor ( {} )", PREDICATES[..*count].join(" "))
            }
            Shape::Property(path, property) => {
                let constraint = match &**property {
                    Property::Each(inner) => format!("sh:node [ {} ]", inner.turtle()),
                    Property::Count { is_min, count, shape: None } => {
                        format!("sh:{}Count {count}", if *is_min { "min" } else { "max" })
                    }
                    Property::Count { is_min, count, shape: Some(inner) } => format!(
                        "sh:qualifiedValueShape [ {} ] ; sh:qualified{}Count {count}",
                        inner.turtle(),
                        if *is_min { "Min" } else { "Max" }
                    ),
                    Property::HasValue(value) => format!("sh:hasValue {value}"),
                    Property::Pair(relation, other) => format!("sh:{relation} {}", other.turtle()),
                    Property::SomeValue(inner) => format!("sh:someValue [ {} ]", inner.turtle()),
                    Property::UniqueLang => "sh:uniqueLang true".into(),
                };
                format!("sh:property [ sh:path {} ; {constraint} ]", path.turtle())
            }
        }
    }
}

impl Target {
    pub fn turtle(&self) -> String {
        match *self {
            Target::Where(ref shape) => format!("sh:targetWhere [ {} ]", shape.turtle()),
            Target::Node => "sh:targetNode :a".into(),
            Target::Class(class) => format!("sh:targetClass {}", CLASSES[class]),
            Target::SubjectsOf(predicate) => format!("sh:targetSubjectsOf {}", PREDICATES[predicate]),
            Target::ObjectsOf(predicate) => format!("sh:targetObjectsOf {}", PREDICATES[predicate]),
        }
    }
}

impl Problem {
    pub fn turtle(&self) -> String {
        let recursive =
            self.recursive.iter().enumerate().map(|(at, body)| format!(":R{at} {} .\n", body.turtle()));
        let targeted = self
            .targeted
            .iter()
            .map(|(target, shape)| format!("[] {} ; {} .\n", target.turtle(), shape.turtle()));
        let shapes = format!(
            ":A a sh:NodeShape ; {} .\n:B a sh:NodeShape ; {} .\n{}",
            self.sub.turtle(),
            self.sup.turtle(),
            recursive.chain(targeted).collect::<String>()
        );
        if shapes.contains("sh:ByTypes") { shapes + PROPERTIES_OF_CLASSES } else { shapes }
    }
}

impl Generator {
    /// Shapes as people write them: for a class, how many values a property has and of what kind.
    pub fn schema(&mut self) -> Problem {
        let mut targeted = Vec::new();
        for (class, predicate) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let mut each = pick(
                &mut self.rng,
                &[
                    Shape::Test(0),
                    Shape::Test(0),
                    Shape::Test(1),
                    Shape::Class(0),
                    Shape::Class(1),
                    Shape::In(vec!["1", ":a"]),
                ],
            );
            if self.is_1_2 && self.rng.bool() {
                each =
                    if self.rng.bool() { self.shape_of_1_2(1, false) } else { Shape::Members(each.into()) };
            }
            let count = |is_min| Property::Count { is_min, count: 1, shape: None };
            let chosen = [count(true), count(false), Property::Each(each)]
                .into_iter()
                .filter(|_| self.rng.u8(..3) > predicate as u8);
            targeted.extend(chosen.map(|property| {
                (
                    Target::Class(class),
                    Shape::Property(Path::Step { predicate, is_inverse: false }, property.into()),
                )
            }));
        }
        targeted.extend(self.rng.bool().then(|| self.targeted()));
        Problem { sub: self.shape(1, false), sup: Shape::Class(0), recursive: vec![], targeted }
    }
}
