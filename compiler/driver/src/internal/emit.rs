//! What the checker worked out, as text.

use lsh_diagnostic::with_deep_stack;
use lsh_shacl::logic::Rdf12Terms;
use lsh_types::core::Core;

use crate::internal::CheckedProgram;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emit {
    Types,
    Core,
    Shapes,
    Relied,
    Plans,
}

pub fn emit(program: &CheckedProgram, what: Emit) -> String {
    with_deep_stack(|| match what {
        Emit::Types => types(program),
        Emit::Core => lsh_types::core::show(&program.globals, &program.logic, &program.prefixes),
        Emit::Shapes => shapes(program),
        Emit::Relied => relied(program),
        Emit::Plans => plans(program),
    })
}

fn types(program: &CheckedProgram) -> String {
    let own: Vec<_> = program.globals.iter().filter(|global| !global.is_library).collect();
    let types = program.show_types(own.iter().map(|global| &global.scheme.ty));
    let mut text = String::new();
    for (global, shown) in own.iter().zip(types) {
        text += &format!("{} : {shown}\n", global.name.as_deref().unwrap_or("-"));
    }
    text
}

/// Every guarantee of the shapes, as the reasoner sees it.
fn shapes(CheckedProgram { shapes, logic, prefixes, sources, .. }: &CheckedProgram) -> String {
    let mut text = String::new();
    for (_, axiom) in shapes.theory.axioms() {
        if axiom.is_dependable {
            let target = axiom.target.describe(logic, prefixes);
            let formula = logic.show(axiom.formula, prefixes);
            text += &format!("{target}: {formula}  # {}\n", sources.locate(axiom.span));
        }
    }
    text
}

fn relied(
    CheckedProgram { shapes, logic, prefixes, sources, reliances, absent_terms, .. }: &CheckedProgram,
) -> String {
    let mut text = String::new();
    for uses in reliances.chunk_by(|a, b| a.axiom == b.axiom) {
        let axiom = &shapes.theory[uses[0].axiom];
        let mut places: Vec<String> =
            uses.iter().map(|reliance| sources.locate(reliance.span).to_string()).collect();
        places.dedup();
        let description = axiom.describe(shapes, logic, prefixes);
        text += &format!("{}: {description}; used at {}\n", sources.locate(axiom.span), places.join(", "));
    }
    if absent_terms.sorts != Rdf12Terms::NONE {
        let places: Vec<String> =
            absent_terms.spans.iter().map(|&span| sources.locate(span).to_string()).collect();
        text +=
            &format!("the data has no {}; used at {}\n", absent_terms.sorts.describe(), places.join(", "));
    }
    text
}

/// The plan of each query, under its place in the program.
fn plans(program: &CheckedProgram) -> String {
    let mut text = String::new();
    let mut pending: Vec<&Core> = program.globals.iter().rev().map(|global| &global.value).collect();
    while let Some(expression) = pending.pop() {
        if let Core::Query { template, span, .. } = expression {
            text += &format!("{}:\n", program.sources.locate(*span));
            text += &template.show_plan(&program.prefixes).unwrap_or_else(|error| format!("  {error}\n"));
        }
        pending.extend(subexpressions(expression).into_iter().rev());
    }
    text
}

pub(crate) fn subexpressions(expression: &Core) -> Vec<&Core> {
    match expression {
        Core::Constant(_) | Core::Local(_) | Core::Global(_) | Core::Native(_) | Core::Layout(_) => {
            Vec::new()
        }
        Core::Function(_, _, inner)
        | Core::Field(inner, ..)
        | Core::Read(inner, ..)
        | Core::InOwnGraph(inner)
        | Core::Is(inner, ..)
        | Core::Generic(_, inner) => vec![inner],
        Core::Let(_, pair) | Core::Equal(pair, ..) | Core::Binary(_, pair, _) => pair.iter().collect(),
        Core::Parameter(default) => default.as_deref().into_iter().collect(),
        Core::If(parts, _) => parts.iter().collect(),
        Core::List(items) => items.iter().collect(),
        Core::Record(fields) => fields.iter().map(|(_, value)| value).collect(),
        Core::Apply(function, arguments, _) => std::iter::once(&**function).chain(arguments).collect(),
        Core::Match(subject, arms, _) => {
            std::iter::once(&**subject).chain(arms.iter().map(|(_, body)| body)).collect()
        }
        Core::Query { arguments, from, .. } => from.as_deref().into_iter().chain(arguments).collect(),
    }
}
