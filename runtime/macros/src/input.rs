//! The arguments of a macro: `pub name, shapes = "shapes.ttl", "source"`.

use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Ident, LitStr, Result, Token, Visibility};

/// What the source of a macro is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Query,
    QueryFile,
    Program,
}

pub struct Input {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    /// The name of the module.
    pub name: Ident,
    pub shapes: Vec<String>,
    pub hierarchy: Vec<String>,
    /// The declarations of the parameters of a query, without the word `param`.
    pub parameters: Vec<LitStr>,
    /// The text of a query, or the path of a file.
    pub source: LitStr,
}

impl Parse for Input {
    fn parse(tokens: ParseStream<'_>) -> Result<Self> {
        let attributes = tokens.call(Attribute::parse_outer)?;
        let visibility = tokens.parse()?;
        let name =
            tokens.parse().map_err(|error| Error::new(error.span(), "expected the name of a module"))?;
        tokens.parse::<Token![,]>()?;
        let mut shapes = Vec::new();
        let mut hierarchy = Vec::new();
        let mut parameters = Vec::new();
        while tokens.peek(Ident) {
            let key: Ident = tokens.parse()?;
            tokens.parse::<Token![=]>()?;
            let value: LitStr = tokens.parse()?;
            match key.to_string().as_str() {
                "shapes" => shapes.push(value.value()),
                "hierarchy" => hierarchy.push(value.value()),
                "param" => parameters.push(value),
                _ => return Err(Error::new(key.span(), "expected `shapes`, `hierarchy` or `param`")),
            }
            tokens.parse::<Token![,]>()?;
        }
        let source = tokens.parse()?;
        tokens.parse::<Option<Token![,]>>()?;
        Ok(Self { attributes, visibility, name, shapes, hierarchy, parameters, source })
    }
}
