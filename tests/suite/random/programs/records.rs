//! Random programs that use the standard library on records, each written twice.
//!
//! In the plain program every value has exactly the form of its type. The disguised one has the same types and
//! means the same, but its records have their fields shuffled and hidden ones added, and its single nodes stand
//! for lists and options.

use std::fmt;

use fastrand::Rng;

use crate::random::pick;

const PRELUDE: &str = "\
let same (x : 'a) (y : 'a) = x == y;
let same_inside (x : 'a) (y : 'a) = same { inner = [x] } { inner = [y], other = 1 };
let describe (x : 'a) (y : 'b) = show { left = [x], right = some y };
let show_all = map show;
let unique = let limit = 9 in fun (xs : 'a list) -> take limit (distinct xs);
let sorted = sort;
let rec without (x : 'a) (xs : 'a list) : 'a list =
  match xs with nil -> [] | cons y rest -> if x == y then without x rest else cons y (without x rest) end;
";

// In a template, «T» is any expression of type T, «T U -> V» a function, «loose T» a literal of a subtype that
// is not annotated, and «type T» the type itself. `a` is the type that is wanted, or that of its items, and `b`
// is any other.
const ANY: &[&str] = &[
    "head (cons «a» «a list»)",
    "first (cons «a» «a list»)",
    "last (cons «a» «a list»)",
    "minimum (cons «a» «a list»)",
    "maximum (cons «a» «a list»)",
    "maximum [«a», «loose a», «loose a»]",
    "best_lang [\"en\"] (cons «a» «a list»)",
    "default «a» «a option»",
    "fold «a b -> a» «a» «b list»",
    "if «bool» then «a» else «loose a»",
    "(«b -> a» : «type b» -> «type a») «loose b»",
    "((fun (_ : {}) -> «loose a») : { n : int } -> «type a») { n = 1 }",
    "fix (fun again (n : int) -> if n == 1 then «a» else again (n + 1)) 0",
    "let _ = print «b» in «a»",
    "if null (cons «b» «b list») then fail \"never\" else «a»",
];
const LISTS: &[&str] = &[
    "distinct «a list»",
    "distinct [«a», «loose a», «loose a», «loose a»]",
    "unique «a list»",
    "sort «a list»",
    "sorted («a list» ++ «a list»)",
    "sort_by «a -> b» «a list»",
    "sort_by «a -> b» (cons «a» «a list»)",
    "flat_map (fun group -> group.items) (group_by «a -> b» «a list»)",
    "map (fun group -> group.key) (group_by «b -> a» «b list»)",
    "flatten (map distinct «a list list»)",
    "without «a» «a list»",
    "tail (cons «a» «a list»)",
    "take «int» «a list»",
    "drop «int» «a list»",
    "append «a list» (reverse «a list»)",
    "append «a list» (in_lang \"en\" «a list»)",
    "map «int -> a» (range 0 3)",
    "filter «a -> bool» «a list»",
    "filter_map «b -> a option» «b list»",
    "option_list «a option»",
    "map (fun pair -> pair.first) (zip «a list» «b list»)",
    "map (fun pair -> pair.second) (zip (cons «b» «b list») (cons «a» «a list»))",
    "map (fun pair -> pair.item) (indexed «a list»)",
    "lookup_by «a -> b» «a list» «b»",
    "let items_of = lookup_by (fun (x : «type a») -> x) «a list» in items_of «a» ++ items_of «loose a»",
];
const OPTIONS: &[&str] = &[
    "some «a»",
    "find «a -> bool» «a list»",
    "maybe_first (sort «a list»)",
    "option_map «b -> a» «b option»",
];
const BOOLEANS: &[&str] = &[
    "«b» == «b»",
    "«b» != «loose b»",
    "same «b» «b»",
    "same_inside «b» «loose b»",
    "member «b» «b list»",
    "member «loose b» «b list»",
    "any «b -> bool» «b list»",
    "all (same «b») «b list»",
    "null «b list» || is_some «b option»",
    "let equal (x : 'c) (y : 'c) = [x] == [y] in equal «b» «b»",
];
const INTEGERS: &[&str] =
    &["length (distinct «b list»)", "sum (map «b -> int» «b list»)", "text_length «string»"];
const STRINGS: &[&str] = &[
    "show «b»",
    "`${«int»}, ${«bool»}\n${«string»}`",
    "let str = «b» in `{${show str}} ${`\\`${«int»}`}`",
    "show (zip «b list» (indexed «a list»))",
    "pad_left 3 (repeat «int» «string»)",
    "pad_right 3 (url_encode (show «b»))",
    "escape_html (show «b»)",
    "fixed «int» «int»",
    "describe «b» «b list»",
    "default \"\" (maybe_first (show_all «b list»))",
    "show (group_by «b -> b» «b list»)",
];

#[derive(Clone, PartialEq)]
enum Type {
    Int,
    String,
    Bool,
    List(Box<Type>),
    Option(Box<Type>),
    Record(Vec<(&'static str, Type)>),
}

impl Type {
    /// Whether a single node is a value of this type.
    fn admits_node(&self) -> bool {
        match self {
            Type::List(item) | Type::Option(item) => item.admits_node(),
            Type::Record(_) => false,
            _ => true,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Int => write!(f, "int"),
            Type::String => write!(f, "string"),
            Type::Bool => write!(f, "bool"),
            Type::List(item) => write!(f, "{item} list"),
            Type::Option(item) => write!(f, "{item} option"),
            Type::Record(fields) => {
                let fields: Vec<String> = fields.iter().map(|(name, ty)| format!("{name} : {ty}")).collect();
                write!(f, "{{ {} }}", fields.join(", "))
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Twins {
    pub plain: String,
    pub disguised: String,
}

impl Twins {
    fn both(text: &str) -> Self {
        Self { plain: text.into(), disguised: text.into() }
    }

    fn push(&mut self, next: &Twins) {
        self.plain += &next.plain;
        self.disguised += &next.disguised;
    }

    fn between(self, before: &str, after: &str) -> Self {
        Self {
            plain: format!("{before}{}{after}", self.plain),
            disguised: format!("{before}{}{after}", self.disguised),
        }
    }

    fn annotated(self, ty: &Type) -> Self {
        self.between("((", &format!(") : {ty})"))
    }
}

pub fn record_program(rng: &mut Rng) -> Twins {
    let mut generator = Generator { rng, scope: Vec::new() };
    let record = generator.record_type(2);
    let mut program = Twins::both(PRELUDE);
    let parts = [("rows", Type::List(record.into())), ("answer", Type::Bool), ("shown", Type::String)];
    for (name, ty) in parts {
        program.push(&generator.expression(&ty, 2).between(&format!("let {name} = "), ";\n"));
    }
    program.between("", "let _ = print rows in { rows = rows, answer = answer, shown = shown }")
}

struct Generator<'a> {
    rng: &'a mut Rng,
    /// The variables in scope and their fields.
    scope: Vec<(String, Type)>,
}

impl Generator<'_> {
    fn any_type(&mut self, depth: usize) -> Type {
        match self.rng.u8(..if depth == 0 { 4 } else { 10 }) {
            0 | 1 => Type::Int,
            2 => Type::String,
            3 => Type::Bool,
            4 | 5 => Type::List(self.any_type(depth - 1).into()),
            6 => Type::Option(self.any_type(depth - 1).into()),
            _ => self.record_type(depth),
        }
    }

    fn record_type(&mut self, depth: usize) -> Type {
        let mut names = vec!["a", "b", "\"@c\""];
        self.rng.shuffle(&mut names);
        names.truncate(pick(self.rng, &[0, 1, 1, 2, 2, 2, 2, 3]));
        Type::Record(names.into_iter().map(|name| (name, self.any_type(depth - 1))).collect())
    }

    /// An expression whose static type is `ty` in both programs.
    fn expression(&mut self, ty: &Type, depth: usize) -> Twins {
        let places: Vec<&str> =
            self.scope.iter().filter(|(_, known)| known == ty).map(|(place, _)| place.as_str()).collect();
        if !places.is_empty() && self.rng.u8(..4) > 0 {
            return Twins::both(pick(self.rng, &places));
        }
        if depth == 0 {
            return self.literal(ty).annotated(ty);
        }
        let (templates, a) = match ty {
            _ if self.rng.u8(..4) == 0 => (ANY, ty),
            Type::Record(_) => (ANY, ty),
            Type::List(item) => (LISTS, &**item),
            Type::Option(item) => (OPTIONS, &**item),
            Type::Bool => (BOOLEANS, ty),
            Type::Int => (INTEGERS, ty),
            Type::String => (STRINGS, ty),
        };
        let b = match a {
            Type::Record(fields) if !fields.is_empty() && self.rng.bool() => pick(self.rng, fields).1,
            Type::Record(_) if self.rng.bool() => a.clone(),
            _ => self.any_type(2),
        };
        let mut expression = Twins::default();
        for (position, part) in pick(self.rng, templates).split(['«', '»']).enumerate() {
            let is_hole = position % 2 == 1;
            let filled = if is_hole { self.fill(part, a, &b, depth - 1) } else { Twins::both(part) };
            expression.push(&filled);
        }
        expression.annotated(ty)
    }

    fn fill(&mut self, hole: &str, a: &Type, b: &Type, depth: usize) -> Twins {
        if let Some(written) = hole.strip_prefix("type ") {
            return Twins::both(&parse_type(written, a, b).to_string());
        }
        if let Some(written) = hole.strip_prefix("loose ") {
            return self.literal(&parse_type(written, a, b)).between("(", ")");
        }
        let Some((parameters, result)) = hole.split_once(" -> ") else {
            return self.expression(&parse_type(hole, a, b), depth);
        };
        let outer = self.scope.len();
        let mut head = String::from("(fun");
        for parameter in parameters.split(' ') {
            let name = format!("x{}", self.scope.len());
            head += &format!(" {name}");
            self.bind(name, parse_type(parameter, a, b));
        }
        let body = self.expression(&parse_type(result, a, b), depth);
        self.scope.truncate(outer);
        body.between(&format!("{head} -> "), ")")
    }

    fn bind(&mut self, place: String, ty: Type) {
        if let Type::Record(fields) = &ty {
            for (name, field) in fields {
                self.bind(format!("{place}.{name}"), field.clone());
            }
        }
        self.scope.push((place, ty));
    }

    /// Each kind of node has two values, so that equal records are common.
    fn literal(&mut self, ty: &Type) -> Twins {
        match ty {
            Type::Int => Twins::both(pick(self.rng, &["0", "1"])),
            Type::String => Twins::both(pick(self.rng, &["\"x\"", "\"y\""])),
            Type::Bool => Twins::both(pick(self.rng, &["true", "false"])),
            _ if ty.admits_node() && self.rng.u8(..3) == 0 => self.single(ty),
            Type::Option(_) if self.rng.u8(..3) == 0 => Twins::both("none"),
            Type::Option(item) => self.literal(item).between("(some ", ")"),
            Type::List(item) => {
                let mut items = Twins::default();
                for position in 0..self.rng.usize(..5) {
                    items.push(&self.literal(item).between(if position == 0 { "" } else { ", " }, ""));
                }
                items.between("[", "]")
            }
            Type::Record(fields) => self.record(fields),
        }
    }

    /// A node, which only the plain program wraps as `ty` says.
    fn single(&mut self, ty: &Type) -> Twins {
        let (item, before, after) = match ty {
            Type::List(item) => (item, "[", "]"),
            Type::Option(item) => (item, "(some ", ")"),
            _ => return self.literal(ty),
        };
        let Twins { plain, disguised } = self.single(item);
        Twins { plain: format!("{before}{plain}{after}"), disguised }
    }

    fn record(&mut self, fields: &[(&str, Type)]) -> Twins {
        let mut plain = Vec::new();
        let mut disguised = Vec::new();
        for (name, ty) in fields {
            let value = self.literal(ty);
            plain.push(format!("{name} = {}", value.plain));
            disguised.push(format!("{name} = {}", value.disguised));
        }
        if self.rng.bool() {
            disguised.push(format!("hidden = {}", self.rng.u8(..9)));
        }
        self.rng.shuffle(&mut disguised);
        Twins {
            plain: format!("{{ {} }}", plain.join(", ")),
            disguised: format!("{{ {} }}", disguised.join(", ")),
        }
    }
}

fn parse_type(written: &str, a: &Type, b: &Type) -> Type {
    if let Some(item) = written.strip_suffix(" list") {
        return Type::List(parse_type(item, a, b).into());
    }
    if let Some(item) = written.strip_suffix(" option") {
        return Type::Option(parse_type(item, a, b).into());
    }
    match written {
        "a" => a.clone(),
        "b" => b.clone(),
        "int" => Type::Int,
        "bool" => Type::Bool,
        "string" => Type::String,
        _ => panic!("a template names the unknown type `{written}`"),
    }
}
