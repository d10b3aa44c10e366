//! What the checker worked out, as text.

use lsh_diagnostic::with_deep_stack;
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

pub fn emit(parts: &CheckedProgram, what: Emit) -> String {
    with_deep_stack(|| match what {
        Emit::Types => types(parts),
        Emit::Core => lsh_types::core::show(&parts.globals, &parts.logic, &parts.prefixes),
        Emit::Shapes => shapes(parts),
        Emit::Relied => relied(parts),
        Emit::Plans => plans(parts),
    })
}

fn types(parts: &CheckedProgram) -> String {
    let own = || parts.globals.iter().filter(|global| !global.is_library);
    let types = parts.show_types(own().map(|global| &global.scheme.ty));
    own()
        .zip(types)
        .map(|(global, ty)| format!("{} : {ty}\n", global.name.as_deref().unwrap_or("-")))
        .collect()
}

/// Every guarantee of the shapes, as the reasoner sees it.
fn shapes(CheckedProgram { shapes, logic, prefixes, sources, .. }: &CheckedProgram) -> String {
    let axioms = shapes.theory.axioms().filter(|(_, axiom)| axiom.is_dependable);
    axioms
        .map(|(_, it)| {
            format!(
                "{}: {}  # {}\n",
                it.target.describe(logic, prefixes),
                logic.show(it.formula, prefixes),
                sources.locate(it.span)
            )
        })
        .collect()
}

fn relied(CheckedProgram { shapes, logic, prefixes, sources, reliances, .. }: &CheckedProgram) -> String {
    let line = |uses: &[lsh_types::core::Reliance]| {
        let axiom = &shapes.theory[uses[0].axiom];
        let mut places: Vec<String> = uses.iter().map(|it| sources.locate(it.span).to_string()).collect();
        places.dedup();
        format!(
            "{}: {}; used at {}\n",
            sources.locate(axiom.span),
            axiom.describe(shapes, logic, prefixes),
            places.join(", ")
        )
    };
    reliances.chunk_by(|a, b| a.axiom == b.axiom).map(line).collect()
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

fn subexpressions(expression: &Core) -> Vec<&Core> {
    match expression {
        Core::Constant(_) | Core::Local(_) | Core::Global(_) | Core::Native(_) | Core::Layout(_) => {
            Vec::new()
        }
        Core::Function(_, _, inner)
        | Core::Field(inner, ..)
        | Core::Read(inner, ..)
        | Core::AtHome(inner)
        | Core::Is(inner, ..)
        | Core::Generic(_, inner) => vec![inner],
        Core::Let(_, pair) | Core::Equal(pair, ..) | Core::Binary(_, pair, _) => pair.iter().collect(),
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
