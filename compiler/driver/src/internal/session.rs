//! A program that grows by one input at a time. Each step makes a new session, so a failure changes nothing.

use lsh_diagnostic::{Sources, with_deep_stack};
use lsh_syntax::ast::Item;
use lsh_types::core::Global;

use super::CheckedProgram;
use super::analysis::{Completion, completions, repairs};
use crate::compiler::{Compiled, Input, Root, check_modules};
use crate::modules::ModuleLoader;
use crate::{Compiler, Diagnostics};

#[derive(Clone)]
pub struct Session {
    pub(crate) compiler: Compiler,
    /// The inputs that declared something.
    declarations: Vec<Input>,
    pub checked: CheckedProgram,
    /// Whether the last input named a file, so that everything was read and checked anew.
    pub is_rebuilt: bool,
}

impl Session {
    /// Starts with the declarations in `text`, which may be empty.
    pub fn new(compiler: Compiler, name: &str, text: &str) -> Result<Self, Diagnostics> {
        Self::replay(compiler, vec![Input { name: name.into(), text: text.into() }])
    }

    /// A session that knows the compiler's shapes, and no definitions.
    pub(crate) fn of_shapes(compiler: Compiler) -> Result<Self, Diagnostics> {
        let checked = compiler.compile(Root::Shapes).accepted()?;
        Ok(Self { compiler, declarations: vec![], checked, is_rebuilt: true })
    }

    /// Reads all files anew, and checks `declarations` from the first.
    fn replay(compiler: Compiler, declarations: Vec<Input>) -> Result<Self, Diagnostics> {
        let checked = compiler.compile(Root::Inputs(&declarations)).accepted()?;
        Ok(Self { compiler, declarations, checked, is_rebuilt: true })
    }

    /// The session after `text`. `name` stands for it in diagnostics, and must be new.
    pub fn after(&self, name: &str, text: &str) -> Result<Self, Diagnostics> {
        let items =
            with_deep_stack(|| lsh_syntax::parse(Sources::default().add(name, ""), text, &mut vec![]).items);
        let mut declarations = self.declarations.clone();
        if items.iter().any(|item| !matches!(item, Item::Expr(_))) {
            declarations.push(Input { name: name.into(), text: text.into() });
        }
        if items.iter().any(|item| matches!(item, Item::File(..) | Item::Graph(..))) {
            return Self::replay(self.compiler.clone(), declarations);
        }
        let checked = self.extended(name, text, false).accepted()?;
        Ok(Self { compiler: self.compiler.clone(), declarations, checked, is_rebuilt: false })
    }

    /// Checks one more input on a copy of the program. A draft is checked even if it does not parse.
    fn extended(&self, name: &str, text: &str, is_draft: bool) -> Compiled {
        let mut program = CheckedProgram { warnings: vec![], ..self.checked.clone() };
        let mentions = with_deep_stack(|| {
            let mut modules =
                ModuleLoader::new(&*self.compiler.loader, &mut program.sources, &mut program.warnings);
            modules.add_input(name, text);
            let loaded = modules.loaded;
            let input = loaded.last().expect("the input has just been added");
            if !input.module.is_whole && !is_draft {
                return Vec::new();
            }
            check_modules(&mut program, &[], &loaded, is_draft)
        });
        Compiled { program, mentions }
    }

    /// The definitions and expressions of the input called `name`.
    pub fn globals_of(&self, name: &str) -> impl Iterator<Item = &Global> {
        self.checked.globals.iter().filter(move |global| self.checked.sources.name(global.span.file) == name)
    }

    /// What may stand at `offset` of the unfinished input `text`.
    pub fn complete(&self, text: &str, offset: usize) -> Vec<Completion> {
        const NAME: &str = "<unfinished>";
        for repaired in repairs(text, offset) {
            if let Some(found) = completions(&self.extended(NAME, &repaired, true), NAME, text, offset) {
                return found;
            }
        }
        Vec::new()
    }
}
