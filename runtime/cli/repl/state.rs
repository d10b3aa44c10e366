//! What a REPL knows, and what each kind of input does to it.

use std::io::{self, Write};
use std::path::Path;

use lsh_compiler::internal::{NamedFile, Parts, Session};
use lsh_diagnostic::printable;
use lsh_rdf::Graph;
use lsh_rdf::read::Document;
use lsh_runtime::internal::{Format, Interruptible, Progress, Run, Validate};
use lsh_shacl::Formula;
use lsh_types::core::Global;
use lsh_types::{Home, Type};

use super::Arguments;
use crate::console::{Stop, show, stdout};
use crate::files::Disk;
use crate::setting::{Data, Setting};

pub struct State<'a> {
    arguments: &'a Arguments,
    setting: Setting<'a>,
    pub session: Session,
    world: World,
    inputs: usize,
}

/// The data, and what has been validated and evaluated on it.
struct World {
    graph: Interruptible<Box<dyn Graph>>,
    documents: Vec<Document>,
    is_as_stored: bool,
    progress: Progress,
}

impl World {
    fn load(arguments: &Arguments, parts: &Parts, setting: &Setting<'_>) -> Result<Self, Stop> {
        let is_typed =
            |file: &&NamedFile| file.named_at.is_some_and(|it| parts.sources.name(it.file).starts_with('<'));
        let mut files = NamedFile::all(&arguments.data);
        files.extend(parts.data.iter().filter(|file| arguments.data.is_empty() || is_typed(file)).cloned());
        if !setting.source.is_files() && files.iter().any(|file| is_typed(&file)) {
            return Err(Stop::Usage(
                "a data file cannot be added to a store or an endpoint from here".into(),
            ));
        }
        let Data { graph, documents, is_as_stored } = setting.load(&files, parts)?;
        Ok(Self { graph: Interruptible(graph), documents, is_as_stored, progress: Progress::default() })
    }

    /// Catches up with `session`, and writes the value of the input called `name`.
    fn advance(&mut self, session: &Session, name: &str, setting: &Setting<'_>) -> Result<(), Stop> {
        let parts = &session.parts;
        self.graph.server().iter().for_each(|server| server.forget());
        self.progress.assume(setting.assured(parts, self.is_as_stored));
        let mut run = Run { parts, graph: &self.graph, progress: &mut self.progress };
        let own: Vec<&Global> = session.globals_of(name).collect();
        let mut out = Interruptible(stdout());
        run.gate(&self.documents, Validate::Relied)?;
        run.evaluate_to(parts.globals.len() - own.len(), &mut io::sink())?;
        run.evaluate(&mut out)?;
        setting.source.confirm()?;
        let definitions = || own.iter().filter(|global| global.name.is_some());
        for (global, ty) in definitions().zip(parts.show_types(definitions().map(|global| &global.scheme.ty)))
        {
            writeln!(out, "{} : {ty}", global.name.as_deref().unwrap_or_default())?;
        }
        if !own.is_empty() {
            run.write(Format::Text, &mut out)?;
        }
        Ok(out.flush()?)
    }
}

impl<'a> State<'a> {
    pub fn start(arguments: &'a Arguments, disk: &'a Disk) -> Result<Self, Stop> {
        let import = arguments.file.as_deref().map(|file| declaration("import", file)).unwrap_or_default();
        let setting = arguments.setting.open(disk)?;
        let session = Session::new(setting.compiler(), "<start>", &import)?;
        show(&session.parts.warnings, &session.parts.sources);
        let mut world = World::load(arguments, &session.parts, &setting)?;
        world.advance(&session, "<start>", &setting)?;
        Ok(Self { arguments, setting, session, world, inputs: 0 })
    }

    fn next_name(&mut self) -> String {
        self.inputs += 1;
        format!("<input {}>", self.inputs)
    }

    /// The session as it would be after `input`, and the input's name.
    fn check(&mut self, input: &str) -> Result<(Session, String), Stop> {
        let name = self.next_name();
        let next = self.session.after(&name, input)?;
        show(&next.parts.warnings, &next.parts.sources);
        Ok((next, name))
    }

    pub fn evaluate(&mut self, input: &str) -> Result<(), Stop> {
        let (next, name) = self.check(input)?;
        if next.is_rebuilt {
            let mut world = World::load(self.arguments, &next.parts, &self.setting)?;
            world.advance(&next, &name, &self.setting)?;
            self.world = world;
        } else {
            self.world
                .advance(&next, &name, &self.setting)
                .inspect_err(|_| self.world.progress.go_back_to(&self.session.parts))?;
        }
        self.session = next;
        Ok(())
    }

    pub fn load(&mut self, file: &str) -> Result<(), Stop> {
        let path = Path::new(file.trim_matches('"'));
        let is_program = path.extension().is_none_or(|it| it.eq_ignore_ascii_case("lsh"));
        self.evaluate(&declaration(if is_program { "import" } else { "data" }, path))
    }

    /// The session with `expression` in it, and its type.
    fn typed(&mut self, expression: &str) -> Result<(Parts, Global), Stop> {
        let (next, name) = self.check(expression)?;
        let global = next.globals_of(&name).last().cloned();
        Ok((next.parts, global.ok_or_else(|| Stop::Usage("this is not an expression".into()))?))
    }

    pub fn show_type(&mut self, expression: &str) -> Result<(), Stop> {
        let (parts, global) = self.typed(expression)?;
        print(&format!("{}\n", parts.show_types([&global.scheme.ty]).remove(0)))
    }

    pub fn show_grounds(&mut self, expression: &str) -> Result<(), Stop> {
        let (parts, global) = self.typed(expression)?;
        let mut axioms = parts.inspect(|checker| checker.grounds(&global.scheme.ty));
        axioms
            .extend(parts.reliances.iter().filter(|it| it.span.file == global.span.file).map(|it| it.axiom));
        axioms.sort_unstable_by_key(|&id| (parts.shapes.theory[id].span, id));
        axioms.dedup();
        let mut text = format!("{}\n", parts.show_types([&global.scheme.ty]).remove(0));
        for axiom in axioms.iter().map(|&id| &parts.shapes.theory[id]) {
            let description = axiom.describe(&parts.shapes, &parts.logic, &parts.prefixes);
            text += &format!("  {}: {description}\n", parts.sources.locate(axiom.span));
        }
        print(&(text + if axioms.is_empty() { "  this needs no constraint of the shapes\n" } else { "" }))
    }

    pub fn show_shape(&mut self, subject: &str) -> Result<(), Stop> {
        let (parts, (home, shape)) = match self.session.shape("<shape>", subject) {
            Ok((session, shape)) => (session.parts, (None, shape)),
            Err(_) => {
                let (parts, global) = self.typed(subject)?;
                (
                    parts,
                    shape_within(&global.scheme.ty)
                        .ok_or_else(|| Stop::Usage("this is no node; `:type` gives its type".into()))?,
                )
            }
        };
        let properties = parts.inspect(|checker| checker.within(home, |it| it.properties(shape)));
        let width = properties.iter().map(|it| it.label.chars().count()).max().unwrap_or(0);
        let mut text = format!("{}\n", parts.show_types([&Type::node(home, shape)]).remove(0));
        for it in properties {
            text +=
                &format!("  {:>2}{:<width$}  {:<12}  {}\n", it.dot(), it.label, it.cardinality(), it.value);
        }
        print(&text)
    }
}

fn shape_within(ty: &Type) -> Option<(Home, Formula)> {
    match ty {
        Type::List(item, _) | Type::Option(item, _) => shape_within(item),
        Type::Record(fields) if fields.len() == 1 => shape_within(&fields[0].1),
        _ => ty.as_node(),
    }
}

/// JSON's escapes are those of the language.
fn declaration(keyword: &str, path: &Path) -> String {
    format!("{keyword} {};", serde_json::Value::from(path.to_string_lossy()))
}

pub fn print(text: &str) -> Result<(), Stop> {
    let mut out = stdout();
    Ok(out.write_all(printable(text).as_bytes()).and_then(|()| out.flush())?)
}
