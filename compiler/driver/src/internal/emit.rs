//! What the checker worked out, as text.

use lsh_diagnostic::with_deep_stack;

use crate::internal::CheckedProgram;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emit {
    Types,
    Core,
    Shapes,
    Relied,
}

pub fn emit(parts: &CheckedProgram, what: Emit) -> String {
    with_deep_stack(|| match what {
        Emit::Types => types(parts),
        Emit::Core => lsh_types::core::show(&parts.globals, &parts.logic, &parts.prefixes),
        Emit::Shapes => shapes(parts),
        Emit::Relied => relied(parts),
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
