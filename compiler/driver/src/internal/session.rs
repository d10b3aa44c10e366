//! A program that grows by one input at a time. Each step makes a new session, so a failure changes nothing.

use lsh_diagnostic::{Sources, with_deep_stack};
use lsh_syntax::ast::Item;
use lsh_types::Role;
use lsh_types::core::Global;

use super::CheckedProgram;
use super::analysis::{Completion, completions, repairs};
use crate::compiler::{Compiled, Root, check_modules};
use crate::modules::Modules;
use crate::{Compiler, Diagnostics};

#[derive(Clone)]
pub struct Session {
    pub(crate) compiler: Compiler,
    /// The inputs that declared something, with their names.
    declarations: Vec<(String, String)>,
    pub parts: CheckedProgram,
    /// Whether the last input named a file, so that everything was read and checked anew.
    pub is_rebuilt: bool,
}

impl Session {
    /// Starts with the declarations in `text`, which may be empty.
    pub fn new(compiler: Compiler, name: &str, text: &str) -> Result<Self, Diagnostics> {
        Self::replay(compiler, vec![(name.into(), text.into())])
    }

    /// A session that knows the compiler's shapes, and no definitions.
    pub(crate) fn of_shapes(compiler: Compiler) -> Result<Self, Diagnostics> {
        let parts = compiler.compile(Root::Shapes).accepted()?;
        Ok(Self { compiler, declarations: vec![], parts, is_rebuilt: true })
    }

    fn replay(compiler: Compiler, declarations: Vec<(String, String)>) -> Result<Self, Diagnostics> {
        let parts = compiler.compile(Root::Inputs(&declarations)).accepted()?;
        Ok(Self { compiler, declarations, parts, is_rebuilt: true })
    }

    /// The session after `text`. `name` stands for it in diagnostics, and must be new.
    pub fn after(&self, name: &str, text: &str) -> Result<Self, Diagnostics> {
        let items =
            with_deep_stack(|| lsh_syntax::parse(Sources::default().add(name, ""), text, &mut vec![]).items);
        let mut declarations = self.declarations.clone();
        if items.iter().any(|item| !matches!(item, Item::Expr(_))) {
            declarations.push((name.into(), text.into()));
        }
        if items.iter().any(|item| matches!(item, Item::File(..) | Item::Graph(..))) {
            return Self::replay(self.compiler.clone(), declarations);
        }
        let parts = self.extended(name, text, false).accepted()?;
        Ok(Self { compiler: self.compiler.clone(), declarations, parts, is_rebuilt: false })
    }

    fn extended(&self, name: &str, text: &str, is_draft: bool) -> Compiled {
        let mut parts = CheckedProgram { warnings: vec![], ..self.parts.clone() };
        let mentions = with_deep_stack(|| {
            let mut modules = Modules::new(&*self.compiler.loader, &mut parts.sources, &mut parts.warnings);
            let input = modules.add(name.as_ref(), text.into());
            let loaded = modules.loaded;
            let role_of = |at| if at == input { Role::Input } else { Role::Imported };
            match is_draft || loaded[input].module.is_whole {
                true => check_modules(&mut parts, &[], &loaded, &role_of, is_draft),
                false => vec![],
            }
        });
        Compiled { parts, mentions }
    }

    /// The definitions and expressions of the input called `name`.
    pub fn globals_of(&self, name: &str) -> impl Iterator<Item = &Global> {
        self.parts.globals.iter().filter(move |global| self.parts.sources.name(global.span.file) == name)
    }

    /// What may stand at `offset` of the unfinished input `text`.
    pub fn complete(&self, text: &str, offset: usize) -> Vec<Completion> {
        const NAME: &str = "<unfinished>";
        let attempt =
            |repaired: String| completions(&self.extended(NAME, &repaired, true), NAME, text, offset);
        repairs(text, offset).into_iter().find_map(attempt).unwrap_or_default()
    }
}
