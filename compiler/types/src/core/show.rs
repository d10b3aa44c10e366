//! The core language as text, for `--emit core`.

use lsh_rdf::Prefixes;
use lsh_rdf::sparql::syntax::print_query;
use lsh_shacl::Logic;

use super::{Core, Global, Layout, Local, Pattern, Read, field_name};

/// The program's own globals, one a line.
pub fn show(globals: &[Global], logic: &Logic, prefixes: &Prefixes) -> String {
    let writer = Writer { globals, logic, prefixes };
    let line = |global: &Global| match &global.name {
        Some(name) => format!("let {name} = {};\n", writer.core(&global.value)),
        None => format!("{};\n", writer.core(&global.value)),
    };
    globals.iter().filter(|global| !global.is_library).map(line).collect()
}

struct Writer<'a> {
    globals: &'a [Global],
    logic: &'a Logic,
    prefixes: &'a Prefixes,
}

fn local(local: Local) -> String {
    format!("x{}", local.0)
}

fn show_layout(layout: &Layout) -> String {
    match layout {
        Layout::Leaf => "_".into(),
        Layout::Variable(variable) => local(*variable),
        Layout::List(item) => format!("[{}]", show_layout(item)),
        Layout::Record(fields) => {
            let fields: Vec<String> = fields
                .iter()
                .map(|(name, field)| format!("{} : {}", field_name(name), show_layout(field)))
                .collect();
            format!("{{{}}}", fields.join(", "))
        }
    }
}

impl Writer<'_> {
    fn joined<'c>(&self, parts: impl IntoIterator<Item = &'c Core>, separator: &str) -> String {
        parts.into_iter().map(|part| self.core(part)).collect::<Vec<_>>().join(separator)
    }

    fn core(&self, core: &Core) -> String {
        match core {
            Core::Constant(term) => self.prefixes.show(term),
            Core::Local(variable) => local(*variable),
            Core::Global(index) => self.globals[*index].name.clone().unwrap_or_default(),
            Core::Parameter(None) => "parameter()".into(),
            Core::Parameter(Some(default)) => format!("parameter({})", self.core(default)),
            Core::Native(name) => name.to_string(),
            Core::Function(own, parameters, body) => {
                let parameters: Vec<String> = parameters.iter().copied().map(local).collect();
                let recursion = own.map(|name| format!("rec {} = ", local(name))).unwrap_or_default();
                format!("({recursion}fun {} -> {})", parameters.join(" "), self.core(body))
            }
            Core::Apply(function, arguments, _) => {
                format!("({} {})", self.core(function), self.joined(arguments, " "))
            }
            Core::Let(name, parts) => format!("(let {} = {})", local(*name), self.joined(&**parts, " in ")),
            Core::If(parts, _) => {
                format!("(if {} then {})", self.core(&parts[0]), self.joined(&parts[1..], " else "))
            }
            Core::Match(subject, arms, _) => {
                let arms: Vec<String> = arms
                    .iter()
                    .map(|(pattern, body)| format!("{} -> {}", self.pattern(pattern), self.core(body)))
                    .collect();
                format!("match {} with {} end", self.core(subject), arms.join(" | "))
            }
            Core::List(items) => format!("[{}]", self.joined(items, ", ")),
            Core::Record(fields) => {
                let fields: Vec<String> = fields
                    .iter()
                    .map(|(name, value)| format!("{} = {}", field_name(name), self.core(value)))
                    .collect();
                format!("{{{}}}", fields.join(", "))
            }
            Core::Field(record, name, _) => format!("{}.{}", self.core(record), field_name(name)),
            Core::Read(owner, path, read, _) => {
                let verb = match read {
                    Read::One => "read_one",
                    Read::AtLeastOne => "read_nonempty",
                    Read::AtMostOne => "read_option",
                    Read::All => "read_all",
                };
                format!("{verb}({}, {})", self.core(owner), self.logic.show_path(*path, self.prefixes))
            }
            Core::InOwnGraph(inner) => format!("at_home({})", self.core(inner)),
            Core::Query { template, arguments, from, .. } => {
                let from =
                    from.as_ref().map(|graph| format!(" from {}", self.core(graph))).unwrap_or_default();
                let query = print_query(&template.query);
                format!("query({}){from} {{ {query} }}", self.joined(arguments, ", "))
            }
            Core::Is(node, shape, _) => {
                format!("({} is {})", self.core(node), self.logic.show(*shape, self.prefixes))
            }
            Core::Equal(parts, ..) => format!("({})", self.joined(&**parts, " == ")),
            Core::Layout(layout) => format!("layout({})", show_layout(layout)),
            Core::Generic(variables, body) => {
                let variables: Vec<String> = variables.iter().copied().map(local).collect();
                format!("(generic {} -> {})", variables.join(" "), self.core(body))
            }
            Core::Binary(operator, parts, _) => {
                format!("({})", self.joined(&**parts, &format!(" {} ", operator.symbol())))
            }
        }
    }

    fn pattern(&self, pattern: &Pattern) -> String {
        match pattern {
            Pattern::Any => "_".into(),
            Pattern::Bind(variable) => local(*variable),
            Pattern::Constant(term) => self.prefixes.show(term),
            Pattern::None => "none".into(),
            Pattern::Some(inner) => format!("(some {})", self.pattern(inner)),
            Pattern::Nil => "nil".into(),
            Pattern::Cons(parts) => format!("(cons {} {})", self.pattern(&parts[0]), self.pattern(&parts[1])),
        }
    }
}
