//! What a host can call in a program.

use std::path::Path;

use lsh_compiler::internal::{CheckedProgram, is_query};
use lsh_compiler::{Compiler, Diagnostics};
use lsh_diagnostic::{Code, Diagnostic, FileId, with_deep_stack};
use lsh_syntax::ast::{Item, Module};
use lsh_types::TypePrinter;
use lsh_types::core::Global;

use crate::host::is_callable;
use crate::{Type, for_host};

/// A program or a query, with the types that its gate makes true.
pub struct Interface {
    /// The name of the file, without its folder.
    pub file_name: String,
    /// The program as a `.lshc` file.
    pub archive: Vec<u8>,
    /// The text of the file, if it is a query.
    pub query: Option<String>,
    pub has_queries: bool,
    /// What it declares with `param`.
    pub parameters: Vec<Parameter>,
    /// The last expression, if there is one, comes first.
    pub functions: Vec<Function>,
    /// The warnings about the program, and about the definitions that a host cannot call.
    pub warnings: Diagnostics,
}

pub struct Parameter {
    pub name: String,
    pub ty: Type,
    pub is_required: bool,
}

pub struct Function {
    /// The last expression has none.
    pub name: Option<String>,
    pub parameters: Vec<Parameter>,
    pub result: Type,
    /// Its type as a program would write it.
    pub signature: String,
}

impl Interface {
    pub fn read(compiler: &Compiler, path: &Path) -> Result<Self, Diagnostics> {
        let archive = compiler.build(path)?;
        let program = for_host(compiler.check(path)?.checked());
        let mut printer = TypePrinter {
            logic: &mut program.logic.clone(),
            theory: &program.shapes.theory,
            prefixes: &program.prefixes,
            graphs: &program.scope.graphs,
        };
        let mut parameters = Vec::new();
        for parameter in program.parameters() {
            let ty = Type::of(parameter.ty, &mut printer);
            parameters.push(Parameter {
                name: parameter.name.into(),
                ty,
                is_required: parameter.default.is_none(),
            });
        }
        let mut warnings = program.warnings.clone();
        let mut functions = Vec::new();
        let definitions = own_definitions(&program, path);
        let source = match definitions.first() {
            Some(definition) => parse_again(definition.span.file, &program),
            None => Module::default(),
        };
        for global in program.result().into_iter().chain(definitions) {
            let function = Function::new(global, Type::of(&global.scheme.ty, &mut printer), &source);
            match function.obstacle() {
                None => functions.push(function),
                Some(obstacle) => warnings.push(left_out(global, obstacle)),
            }
        }
        let query = match program.result() {
            Some(result) if is_query(path) => Some(program.sources.text(result.span.file).to_owned()),
            _ => None,
        };
        Ok(Self {
            file_name: path.file_name().unwrap_or_default().display().to_string(),
            archive,
            query,
            has_queries: program.has_queries,
            parameters,
            functions,
            warnings: Diagnostics::new(warnings, program.sources.clone()),
        })
    }

    /// The name of the file without its extension.
    pub(crate) fn stem(&self) -> &str {
        self.file_name.rsplit_once('.').map_or(&self.file_name, |(stem, _)| stem)
    }

    /// Every name of a field or a parameter.
    pub(crate) fn member_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        let mut pending: Vec<&Type> = self.functions.iter().map(|function| &function.result).collect();
        for parameter in
            self.functions.iter().flat_map(|function| &function.parameters).chain(&self.parameters)
        {
            names.push(parameter.name.as_str());
            pending.push(&parameter.ty);
        }
        while let Some(ty) = pending.pop() {
            if let Type::Record { fields } = ty {
                names.extend(fields.iter().map(|field| field.name.as_str()));
            }
            pending.extend(parts(ty));
        }
        names
    }
}

/// The definitions of the file at `path` that are still in scope at its end.
fn own_definitions<'a>(program: &'a CheckedProgram, path: &Path) -> Vec<&'a Global> {
    let file = path.display().to_string();
    let mut definitions = Vec::new();
    for (index, global) in program.globals.iter().enumerate() {
        if is_callable(program, index) && program.sources.name(global.span.file) == file {
            definitions.push(global);
        }
    }
    definitions
}

fn left_out(global: &Global, obstacle: &str) -> Diagnostic {
    let what = global.name.as_ref().map_or("the result".into(), |name| format!("`{name}`"));
    Diagnostic::new(Code::NotGenerated, format!("no code is generated for {what}")).at(global.span, obstacle)
}

impl Function {
    fn new(global: &Global, ty: Type, source: &Module) -> Self {
        let signature = ty.to_string();
        let mut names = written_parameter_names(global, source).into_iter();
        let mut parameters = Vec::new();
        let mut rest = ty;
        while global.name.is_some()
            && let Type::Function { parameter, result } = rest
        {
            let name = names.next().unwrap_or_else(|| "argument".into());
            parameters.push(Parameter { name, ty: *parameter, is_required: true });
            rest = *result;
        }
        Self { name: global.name.clone(), parameters, result: rest, signature }
    }

    /// Why a host cannot call it, if that is so.
    fn obstacle(&self) -> Option<&'static str> {
        let takes = |is_wanted| self.parameters.iter().any(|parameter| has_part(&parameter.ty, is_wanted));
        if takes(is_function) || has_part(&self.result, is_function) {
            return Some("a function cannot pass between a program and its host");
        }
        if takes(is_graph) {
            return Some("a host can give a graph only for a `param`");
        }
        if takes(is_nested_option) || has_part(&self.result, is_nested_option) {
            return Some("a host cannot tell `some none` from `none`");
        }
        None
    }
}

/// The core language has no names for parameters, so they are read from the source.
fn parse_again(file: FileId, program: &CheckedProgram) -> Module {
    with_deep_stack(|| lsh_syntax::parse(file, program.sources.text(file), &mut Vec::new()))
}

fn written_parameter_names(global: &Global, source: &Module) -> Vec<String> {
    for item in source.items.iter().rev() {
        if let Item::Let(binding) = item
            && global.name.as_ref() == Some(&binding.name.text)
        {
            return binding.parameters.iter().map(|parameter| parameter.name.text.clone()).collect();
        }
    }
    Vec::new()
}

fn parts(ty: &Type) -> Vec<&Type> {
    match ty {
        Type::List { item, .. } => vec![item],
        Type::Option { content } => vec![content],
        Type::Record { fields } => fields.iter().map(|field| &field.ty).collect(),
        Type::Function { parameter, result } => vec![parameter, result],
        Type::Node(_) | Type::Graph { .. } | Type::Variable { .. } | Type::Never => Vec::new(),
    }
}

fn has_part(ty: &Type, is_wanted: fn(&Type) -> bool) -> bool {
    is_wanted(ty) || parts(ty).into_iter().any(|part| has_part(part, is_wanted))
}

fn is_function(ty: &Type) -> bool {
    matches!(ty, Type::Function { .. })
}

fn is_graph(ty: &Type) -> bool {
    matches!(ty, Type::Graph { .. })
}

fn is_nested_option(ty: &Type) -> bool {
    matches!(ty, Type::Option { content } if matches!(**content, Type::Option { .. }))
}
