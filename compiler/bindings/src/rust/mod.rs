//! The items of a Rust module that has a typed function for a program's result, and for each of its definitions.
//!
//! The module carries its program as a `.lshc` file, so it reads no file at run time.

mod types;

use types::Structs;

use crate::Type;
use crate::interface::{Function, Interface};
use crate::names::{Scope, identifier};

/// What the generated code calls.
const SUPPORT: &str = "::lambda_shacl::macro_support";

const KEYWORDS: &str = "Self abstract as async await become box break const continue crate do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static \
    struct super trait true try type typeof unsafe unsized use virtual where while yield";

pub fn items(interface: &Interface) -> String {
    let mut structs = Structs::new();
    let mut names = Scope::new(KEYWORDS);
    let mut functions = String::new();
    for function in &interface.functions {
        let name = names.claim(identifier(function.name.as_deref().unwrap_or("run")));
        functions += &definition(interface, function, &name, &mut structs);
    }
    let archive = interface.archive.escape_ascii();
    format!(
        "static _PROGRAM: {SUPPORT}::Compiled = {SUPPORT}::Compiled::new(b\"{archive}\");\n{}{functions}",
        structs.definitions
    )
}

fn definition(interface: &Interface, function: &Function, name: &str, structs: &mut Structs) -> String {
    // The rows of a query are named first, so that they are `Row`.
    let result = structs.of(&function.result, function.name.as_deref().unwrap_or_default());
    let mut scope = Scope::new(&format!("{KEYWORDS} data Err None Ok Some"));
    let mut declarations = String::from("data: &::lambda_shacl::Data");
    let mut positional = Vec::new();
    for parameter in &function.parameters {
        let variable = scope.claim(identifier(&parameter.name));
        let (ty, value) = input(&parameter.ty, &parameter.name, &variable, structs);
        declarations += &format!(", {variable}: {ty}");
        positional.push(value);
    }
    let mut body = String::from("let _arguments = ::lambda_shacl::Arguments::new();\n");
    for parameter in &interface.parameters {
        let variable = scope.claim(identifier(&parameter.name));
        let written = &parameter.name;
        let content = match &parameter.ty {
            Type::Option { content } if !parameter.is_required => content,
            ty => ty,
        };
        let (ty, value) = input(content, written, &variable, structs);
        let given = match content {
            Type::Graph { .. } => format!("_arguments.with_triples({written:?}, {value})"),
            _ => format!("_arguments.with({written:?}, {value})"),
        };
        if parameter.is_required {
            declarations += &format!(", {variable}: {ty}");
            body += &format!("let _arguments = {given};\n");
        } else {
            declarations += &format!(", {variable}: Option<{ty}>");
            body += &format!(
                "let _arguments = match {variable} {{ Some({variable}) => {given}, None => _arguments }};\n"
            );
        }
    }
    let description = match &function.name {
        Some(written) => {
            body += &format!("_PROGRAM.call(data, _arguments, {written:?}, &[{}])", positional.join(", "));
            format!("Validates what its types rely on, and evaluates `{written}`.")
        }
        None => {
            body += "_PROGRAM.run(data, _arguments)";
            "Validates what its types rely on, and gives the result.".into()
        }
    };
    format!(
        "#[doc = {description:?}]\npub fn {name}({declarations}) -> ::lambda_shacl::Result<{result}> {{ {body} }}\n"
    )
}

/// The Rust type of a parameter, and the expression that passes `variable` of that type on.
fn input(ty: &Type, owner: &str, variable: &str, structs: &mut Structs) -> (String, String) {
    if let Type::Graph { .. } = ty {
        return ("Vec<::lambda_shacl::oxigraph::model::Triple>".into(), variable.into());
    }
    let rust_type = structs.of(ty, owner);
    if rust_type == "String" {
        return ("&str".into(), format!("::lambda_shacl::Value::from({variable})"));
    }
    (rust_type, format!("{SUPPORT}::Convert::into_value({variable})"))
}
