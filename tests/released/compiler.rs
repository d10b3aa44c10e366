//! Every documented item of `lsh-compiler`.

use std::collections::HashSet;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsh_compiler::{
    Code, Compiler, Containment, Diagnostic, Diagnostics, FileId, Fix, Label, Loader, Location, MemoryLoader,
    Program, QueryType, Schema, Severity, Sources, Span, Type,
};

fn files(source: &str) -> MemoryLoader {
    MemoryLoader::default()
        .with("shapes.ttl", include_str!("university/shapes.ttl"))
        .with("classes.nt", "<http://example.org/Dean> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://example.org/Person> .")
        .with(PathBuf::from("main.lsh"), source.as_bytes())
}

#[test]
fn the_first_program_of_the_reference() -> Result<(), Diagnostics> {
    let files = MemoryLoader::new().with("main.lsh", "let twice (n : int) = 2 * n; twice 21");
    let program = Compiler::new(files).check("main.lsh")?;
    assert_eq!(program.result_type().to_string(), "int");
    Ok(())
}

#[test]
fn programs_and_their_types() -> Result<(), Diagnostics> {
    let source = "let id (x : 'a) = x; let g = query { CONSTRUCT WHERE { ?s :p ?o } }; \
        let f (p : class :Dean) = { name = p.name, age = p?.age }; let names (p : class :Person) = p*.age; [1]";
    let compiler = Compiler::new(files(source)).with_shapes(["shapes.ttl"]).with_hierarchy(["classes.nt"]);
    let program: Program = compiler.clone().for_store().check("main.lsh")?;
    let node = |text: &str| Box::new(Type::Node(text.to_owned()));
    assert_eq!(program.clone().result_type(), Type::NonEmpty(node("int")));
    assert_eq!(program.warnings().iter().filter(|it| it.is_error()).count(), 0);
    let variable = Box::new(Type::Variable("'a".into()));
    assert_eq!(program.type_of("id"), Some(Type::Function(variable.clone(), variable)));
    assert!(matches!(program.type_of("g"), Some(Type::Graph(_))));
    let record =
        Type::Record(vec![("name".into(), *node("string")), ("age".into(), Type::Option(node("int")))]);
    assert!(matches!(program.type_of("f"), Some(Type::Function(_, result)) if *result == record));
    assert!(
        matches!(program.type_of("names"), Some(Type::Function(_, result)) if *result == Type::List(node("int")))
    );
    assert_eq!(program.type_of("missing"), None);

    let compiled: Vec<u8> = compiler.build("main.lsh")?;
    let again =
        Compiler::new(MemoryLoader::new().with("main.lshc", compiled)).check(Path::new("main.lshc"))?;
    assert_eq!(again.result_type(), program.result_type());
    Ok(())
}

#[test]
fn schemas() -> Result<(), Diagnostics> {
    let files = files("").with("all.rq", "CONSTRUCT { ?s :label ?n } WHERE { ?s a :Person ; :name ?n }");
    let schema: Schema = Compiler::new(files).schema(["shapes.ttl"])?;
    assert_eq!(schema.clone().warnings().iter().len(), 0);
    assert_eq!(schema.contains("class :Student", "has :name [1..1] string")?, Containment::Yes);
    match schema.contains("class :Student", "has :age [1..]")? {
        Containment::No { graph, focus, .. } => assert!(graph.contains(":name") && focus.starts_with('<')),
        Containment::Unknown(reason) => panic!("{reason}"),
        Containment::Yes => panic!("a student needs no age"),
    }
    assert!(schema.contains("int list", "int").is_err());
    let QueryType { row, shapes, warnings, .. } = schema.check_query("ASK { ?s a :Person }")?.clone();
    assert_eq!((row, shapes, warnings.iter().len()), (Type::Node("bool".into()), None, 0));
    assert!(
        schema.check_query_file("all.rq")?.shapes.is_some_and(|turtle: String| turtle.contains(":label"))
    );
    Ok(())
}

#[test]
fn diagnostics() {
    let source = "shapes \"shapes.ttl\";\nlet age (p : class :Person) = p.age;";
    let errors: Diagnostics =
        Compiler::new(files(source)).check("main.lsh").expect_err("there may be no age");
    let as_error: &dyn std::error::Error = &errors;
    assert!(as_error.to_string().starts_with("error[E0201]") && format!("{errors:?}").contains("E0201"));
    assert_eq!(Diagnostics::default().iter().len(), 0);

    let sources: &Sources = errors.sources();
    let error: &Diagnostic = errors.iter().next().expect("one error");
    let Diagnostic { code, message, labels, notes, helps, fixes, .. } = error.clone();
    assert_eq!((code, error.severity(), error.is_error()), (Code::MaybeMissing, Severity::Error, true));
    assert!(!message.is_empty() && notes.len() + helps.len() > 0);
    let Label { span, message, .. } = labels[0].clone();
    assert!(error.span() == Some(span) && !message.is_empty());
    let Fix { span: replaced, replacement, .. } = fixes[0].clone();
    assert_eq!((sources.snippet(replaced), replacement.as_str()), (".", "?."));
    let Location { file, line, column, .. } = sources.locate(span);
    assert_eq!((file.as_str(), line, column), ("main.lsh", 2, 33));
    assert_eq!(sources.locate(span).to_string(), "main.lsh:2");
    assert_eq!((sources.name(span.file), sources.text(span.file)), ("main.lsh", source));
    assert!(
        error.render(sources, false).contains("main.lsh:2:33")
            && error.to_json(sources).contains("\"E0201\"")
    );
}

#[test]
fn diagnostics_of_the_host() {
    let mut sources = Sources::default();
    let file: FileId = sources.add("a.txt", "one two");
    let excerpt = sources.clone().add_excerpt("b.txt", "three", 7, 3);
    assert!(file < excerpt && HashSet::from([file, excerpt]).len() == 2);
    let span = Span::new(file, 0..3).to(Span { file, start: 4, end: 7 });
    let warning = Diagnostic::new(Code::Misspelt, "message")
        .at(span, "label")
        .note("note")
        .help("help")
        .fix("fix", span, "three")
        .did_you_mean(span, Some("four"));
    assert_eq!((warning.severity(), warning.helps.len(), warning.fixes.len()), (Severity::Warning, 3, 2));
    assert_eq!((warning.clone(), sources.snippet(span)), (warning, "one two"));
}

#[test]
fn codes() {
    use Code::*;
    let released: [(&str, &[Code]); 6] = [
        (
            "E00",
            &[
                Syntax,
                BadLiteral,
                TooDeep,
                UnknownName,
                UnknownPrefix,
                UnknownType,
                Duplicate,
                ImportCycle,
                QuerySyntax,
                UnsupportedQuery,
            ],
        ),
        (
            "E01",
            &[
                Unreadable,
                MalformedRdf,
                UnusableShapes,
                NegationCycle,
                DamagedProgram,
                MalformedSchema,
                UnusableStore,
                InvalidMapping,
                Database,
            ],
        ),
        (
            "E02",
            &[
                MaybeMissing,
                MaybeRepeated,
                NotContained,
                NoSuchField,
                NotAFunction,
                NeedsAnnotation,
                NonExhaustive,
                BadOperands,
                NotConforming,
                OtherGraph,
            ],
        ),
        (
            "E03",
            &[Gate, EmptyList, Arithmetic, Limit, BrokenGuarantee, Io, Rejected, InvalidTerm, NoSolution],
        ),
        (
            "W01",
            &[
                IllFormedShape,
                UnknownShaclTerm,
                UnresolvedImport,
                NothingTargeted,
                MissingHierarchy,
                NotEvaluated,
                EmptyData,
                Untranslated,
                Rewritten,
                OutsideSetting,
            ],
        ),
        ("W02", &[Misspelt, EmptyQuery, NeverBound, Untyped]),
    ];
    for (family, codes) in released {
        for (position, code) in codes.iter().enumerate() {
            assert_eq!(code.as_str(), format!("{family}{:02}", position + 1));
            assert!(Code::ALL.contains(code));
        }
    }
    assert_eq!(Mismatch.to_string(), "E0200");
    assert!(Unreadable.is_unreadable_input() && !Syntax.is_unreadable_input());
}

#[test]
fn loaders_of_the_host() -> Result<(), Diagnostics> {
    struct Minimal;

    impl Loader for Minimal {
        fn open(&self, _: &Path) -> io::Result<Box<dyn Read + Send>> {
            Ok(Box::new(&b"1 + 1"[..]))
        }
    }

    struct Full(MemoryLoader);

    impl Loader for Full {
        fn open(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
            self.0.open(path)
        }

        fn identity(&self, path: &Path) -> PathBuf {
            self.0.identity(path)
        }

        fn context(&self, url: &str) -> Option<PathBuf> {
            self.0.context(url)
        }
    }

    let shared: Arc<dyn Loader> = Arc::new(Full(files("1 + 1")));
    for compiler in [Compiler::new(Minimal), Compiler::new(shared)] {
        assert_eq!(compiler.check("main.lsh")?.result_type().to_string(), "int");
    }
    Ok(())
}

#[test]
fn what_can_be_shared_between_threads() {
    fn shared<T: Send + Sync + 'static>() {}
    shared::<Compiler>();
    shared::<Program>();
    shared::<Schema>();
    shared::<Diagnostics>();
    shared::<QueryType>();
    shared::<MemoryLoader>();
}
