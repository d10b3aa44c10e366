//! The forms whose types come from more than their signatures: selections, counts, and lists in queries.

use super::{Programs, SHAPES};
use crate::random::pick;

impl Programs<'_> {
    /// A list of nodes.
    pub(super) fn precise_list(&mut self, depth: usize) -> String {
        let list = self.list(depth);
        let shape = pick(self.rng, &SHAPES);
        let (name, condition) = self.binding(|programs| programs.condition(depth.min(1)));
        let rows = format!("(map (fun item -> {{ x = item, y = maybe_first item*.q }}) {list})");
        match self.rng.u8(..8) {
            0 | 1 => format!("(filter (fun {name} -> {condition}) {list})"),
            2 => format!("(filter (fun item -> item{} is {shape}) {list})", pick(self.rng, &["", "", ".p"])),
            3 => format!("(option_list (find (fun item -> not (item is {shape})) {list}))"),
            4 => format!("({rows} |> filter (fun r -> r.x is {shape}) |> map (fun r -> r.x))"),
            5 => format!("(let r = {{ items = {list} }} in {})", self.column("VALUES ?x { ${r.items} }")),
            6 => format!("(let rows = {rows} in {})", self.column("VALUES (?x ?y) { ${rows} }")),
            _ => {
                format!("(let r = {{ n = {} }} in {})", self.node(depth), self.column("BIND (${r.n} AS ?x)"))
            }
        }
    }

    /// The values of `?z` in a query whose `start` binds `?x`.
    fn column(&mut self, start: &str) -> String {
        let rest = pick(
            self.rng,
            &[
                "BIND (?x AS ?z)",
                "?x :p+ ?z",
                "?x :p/:q* ?z",
                "?z :q+ ?x",
                "?w :q ?z FILTER sameTerm(?z, ?x)",
                "?w :p ?z FILTER (?x = ?z)",
            ],
        );
        format!("query {{ SELECT ?z {{ {start} {rest} }} }} |> map (fun found -> found.z) |> sort")
    }

    pub(super) fn precise_number(&mut self, depth: usize) -> String {
        if self.rng.bool() {
            let tail =
                pick(self.rng, &["", "", "LIMIT 1", "GROUP BY ?x", "HAVING (COUNT(*) > 1)", "OFFSET 1"]);
            return format!("(first (query {{ SELECT (COUNT(*) AS ?n) {{ ?x :p ?y }} {tail} }})).n");
        }
        let used = pick(self.rng, &["n + 1", "sum [n]", "(n + 1 : int)"]);
        format!("(let n = {} in if n is decimal then {used} else 1)", self.node(depth))
    }
}
