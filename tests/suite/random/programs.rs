//! Random programs. The generator keeps only the kinds of its expressions straight, and leaves it to the
//! checker to notice a read or a sum that the shapes do not justify.

pub mod parameters;
mod precise;
pub mod records;

use fastrand::Rng;

use super::pick;
use super::queries::Queries;

const SHAPES: [&str; 9] = [
    "int",
    "string",
    "iri",
    "class :C",
    "class :D",
    ":A",
    "has :p [1..]",
    "has :p [1..1] int",
    "has :q [0..1]",
];

pub struct Programs<'a> {
    rng: &'a mut Rng,
    /// Expressions in scope that are meant to be nodes.
    nodes: Vec<String>,
    fresh: usize,
}

pub fn program(rng: &mut Rng) -> String {
    let mut it = Programs { rng, nodes: vec!["n".into()], fresh: 0 };
    let helper = format!("let helper (n : {}) = {};", pick(it.rng, &SHAPES[3..]), it.any(1));
    let (query, columns) = match it.rng.u8(..3) {
        0 => Queries::new(it.rng, None).select(),
        _ => (format!("SELECT ?x WHERE {{ ?x a {} }}", pick(it.rng, &[":C", ":C", ":D"])), vec!["x"]),
    };
    it.nodes = columns.iter().map(|column| format!("row.{column}")).collect();
    match it.rng.u8(..6) {
        0 => format!("{helper}\nquery {{ {query} }} |> map (fun row -> helper {})", it.node(1)),
        _ => format!("query {{ {query} }} |> map (fun row -> {})", it.any(3)),
    }
}

/// A program whose expressions mix nodes of the data, of a constructed graph, and of one made from that.
pub fn graph_program(rng: &mut Rng) -> String {
    let mut it = Programs { rng, nodes: vec!["n".into()], fresh: 0 };
    let home = pick(it.rng, &["", " in graph"]);
    let helper = format!("let helper (n : {}{home}) = {};", pick(it.rng, &SHAPES), it.any(0));
    let copy =
        "CONSTRUCT { ?x a :C ; :p ?y ; :q ?z } WHERE { ?x a :C OPTIONAL { ?x :q ?y } OPTIONAL { ?x :p ?z } }";
    let [first, second] =
        [(); 2].map(|()| if it.rng.bool() { copy.into() } else { Queries::new(it.rng, None).construct() });
    let second = second.replacen("WHERE", "FROM ${g} WHERE", 1);
    let from = pick(it.rng, &["g", "g", "h", "either", "merged", "merged"]);
    let pieces = pick(it.rng, &["[g, h]", "[g, g]", "[g, extra 1]", "(cons g (map extra [1, :b]))"]);
    let extra = pick(it.rng, &["?x :q ${n}", "?x a :D", "_:k a :C ; :p ${n}"]);
    let graphs = format!(
        "let g = query {{ {first} }}; let h = query {{ {second} }}; let either = if query {{ ASK {{ :a :p ?x }} }} then g else h;\n\
         let extra (n : iri | int) = query {{ CONSTRUCT {{ {extra} }} WHERE {{ ?x a :C }} }}; let merged = union {pieces};"
    );
    it.nodes = ["own.x", "row.x", "row.x"].map(String::from).into();
    let (helper, body) = if it.rng.u8(..6) == 0 {
        (helper, format!("helper {}", it.node(1)))
    } else {
        (String::new(), it.any(2))
    };
    let pattern = pick(it.rng, &["?x a :C", "?x a :C", "?x a :D", "?x :p ?y", "?y :q ?x"]);
    format!(
        "{helper}\n{graphs}\nquery {{ SELECT ?x WHERE {{ ?x a :C }} }} |> flat_map (fun own ->\n\
         query {{ SELECT ?x FROM ${{{from}}} WHERE {{ {pattern} }} }} |> map (fun row -> {body}))"
    )
}

impl Programs<'_> {
    fn any(&mut self, depth: usize) -> String {
        match self.rng.u8(..9) {
            8 => self.template(depth.saturating_sub(1)),
            7 => self.library_call(depth.saturating_sub(1)),
            0 | 1 => self.node(depth),
            2 => self.list(depth),
            3 => self.option(depth),
            4 if depth > 0 => format!("{{ a = {}, b = {} }}", self.any(depth - 1), self.any(depth - 1)),
            _ => self.number(depth),
        }
    }

    /// A use of the standard library. Some take any node, and others only what the shapes prove to be a text or a number.
    fn library_call(&mut self, depth: usize) -> String {
        let node = self.node(depth);
        let list = self.list(depth);
        match self.rng.u8(..12) {
            0 => format!("(let n = {node} in if n is blank then \"\" else local_name n)"),
            1 => format!("(let values_of = lookup_by (fun item -> item) {list} in values_of {node})"),
            2 => format!("(zip {list} {})", self.list(depth)),
            3 => format!("(indexed {list})"),
            4 => format!("(append (rdf_list {node}) {list})"),
            5 => format!("(matches \"a\" {node})"),
            6 => format!("(replace_pattern \"a\" \"b\" {node})"),
            7 => format!("(with_lang \"nl\" (pad_left 3 {node}))"),
            8 => format!("(fixed 1 (length {list}))"),
            9 => format!("(sqrt (pow (to_double (length {list})) 3))"),
            10 => format!("(log (length {list} + 1))"),
            _ => format!("(if null (cons {node} {list}) then fail \"never\" else {node})"),
        }
    }

    /// A backtick string, read from a quoted field. Each engine has its own labels for blank nodes,
    /// which triple terms may hold too.
    fn template(&mut self, depth: usize) -> String {
        let node = self.node(depth);
        let list = self.list(depth);
        let text = format!("`${{if n is iri | literal then n else 0}} of ${{length {list}}}`");
        format!("(let n = {node} in {{ \"@id\" = {text} }}.\"@id\")")
    }

    fn label(&mut self) -> &'static str {
        pick(
            self.rng,
            &["p", "p", "p", "p", "q", "q", "q", "(^:p)", "(:p/:q)", "(:p|:q)", "(:p*)", "(:p|:p.q)"],
        )
    }

    /// `body`, with a new variable in scope, and that variable.
    fn binding(&mut self, body: impl FnOnce(&mut Self) -> String) -> (String, String) {
        self.fresh += 1;
        self.nodes.push(format!("v{}", self.fresh));
        let body = body(self);
        (self.nodes.pop().unwrap_or_default(), body)
    }

    /// A conditional, a `match` or a `let` around expressions made by `branch`.
    fn compound(&mut self, depth: usize, branch: fn(&mut Self, usize) -> String) -> String {
        let (name, body) = self.binding(|it| branch(it, depth));
        match self.rng.u8(..6) {
            0 => format!(
                "(match {} with some {name} -> {body} | none -> {} end)",
                self.option(depth),
                branch(self, depth)
            ),
            1 => format!(
                "(match {} with cons {name} _ -> {body} | nil -> {} end)",
                self.list(depth),
                branch(self, depth)
            ),
            2 => format!("(let {name} = {} in {body})", self.node(depth)),
            3 => format!(
                "(let {name} = {} in if {name} is {} then {body} else {body})",
                self.node(depth),
                pick(self.rng, &SHAPES)
            ),
            _ => format!(
                "(if {} then {} else {})",
                self.condition(depth),
                branch(self, depth),
                branch(self, depth)
            ),
        }
    }

    fn node(&mut self, depth: usize) -> String {
        match self.rng.u8(..if depth == 0 { 4 } else { 9 }) {
            0 => self.nodes[self.nodes.len() - 1].clone(),
            1..=3 => pick(self.rng, &self.nodes),
            4 | 5 => format!("{}.{}", self.node(depth - 1), self.label()),
            6 => format!("(first {})", self.list(depth - 1)),
            _ => self.compound(depth - 1, Self::node),
        }
    }

    fn list(&mut self, depth: usize) -> String {
        match self.rng.u8(..if depth == 0 { 4 } else { 12 }) {
            9.. => self.precise_list(depth - 1),
            0..=3 => format!(
                "{}{}{}",
                self.node(depth.saturating_sub(1)),
                pick(self.rng, &[".", "*.", "*."]),
                self.label()
            ),
            4 => format!("(cons {} {})", self.node(depth - 1), self.list(depth - 1)),
            5 | 6 => {
                let (name, body) = self.binding(|it| it.node(depth - 1));
                format!("(map (fun {name} -> {body}) {})", self.list(depth - 1))
            }
            7 => format!("[{}, {}]", self.node(depth - 1), self.node(depth - 1)),
            _ => self.compound(depth - 1, Self::list),
        }
    }

    fn option(&mut self, depth: usize) -> String {
        match self.rng.u8(..5) {
            0 => pick(self.rng, &self.nodes),
            1 => format!("(maybe_first {})", self.list(depth.saturating_sub(1))),
            _ => format!("{}?.{}", self.node(depth.saturating_sub(1)), self.label()),
        }
    }

    fn number(&mut self, depth: usize) -> String {
        match self.rng.u8(..if depth == 0 { 3 } else { 10 }) {
            9 => self.precise_number(depth - 1),
            0 => "1".into(),
            1 | 2 => format!("(length {})", self.list(depth.saturating_sub(1))),
            3 => format!("({} + {})", self.node(depth), self.number(depth - 1)),
            4 => format!("(text_length {})", self.node(depth)),
            5 => format!("(sum {})", self.list(depth - 1)),
            6 => {
                let (argument, query) =
                    (self.node(depth - 1), Queries::new(self.rng, Some("${given}")).select().0);
                format!("(let given = {argument} in length (query {{ {query} }}))")
            }
            _ => self.compound(depth - 1, Self::number),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        match self.rng.u8(..if depth == 0 { 5 } else { 8 }) {
            0..=3 => format!("{} is {}", self.node(depth.min(1)), pick(self.rng, &SHAPES)),
            4 => format!("null {}", self.list(0)),
            5 => format!("not ({})", self.condition(depth - 1)),
            _ => format!(
                "({}) {} ({})",
                self.condition(depth - 1),
                pick(self.rng, &["&&", "||"]),
                self.condition(depth - 1)
            ),
        }
    }
}
