//! The Rust interface, as a host uses it.

use lsh_compiler::{Code, Compiler, Containment, Diagnostics, MemoryLoader, Program, Schema, Type};
use lsh_runtime::{Argument, Error, Instance};
use oxigraph::io::RdfFormat;
use oxigraph::store::Store;
use oxrdf::NamedNode;

use crate::support::{TURTLE, project, read};

fn compiler(source: &str) -> Compiler {
    Compiler::new(
        MemoryLoader::new()
            .with("shapes.ttl", read(project("examples/university/shapes.ttl")))
            .with("classes.ttl", format!("{TURTLE}:Dean rdfs:subClassOf :Person ."))
            .with("main.lsh", format!("shapes \"shapes.ttl\"; {source}")),
    )
}

fn store(turtle: &str) -> Store {
    let store = Store::new().expect("a store in memory");
    store.load_from_slice(RdfFormat::Turtle, &format!("{TURTLE}{turtle}")).expect("valid Turtle");
    store
}

fn instance(source: &str, store: &Store) -> Result<Instance, Error> {
    Instance::new(&compiler(source).for_store().check("main.lsh")?, store)
}

fn node(name: &str) -> Argument {
    NamedNode::new_unchecked(format!("http://example.org/{name}")).into()
}

#[test]
fn types_and_diagnostics_are_data() -> Result<(), Diagnostics> {
    let program = compiler("let age (p : class :Person) = p?.age;").check("main.lsh")?;
    let [person, int] = ["class :Person", "int"].map(|it| Box::new(Type::Node(it.into())));
    assert_eq!(program.type_of("age"), Some(Type::Function(person, Type::Option(int).into())));
    let errors = compiler("\nlet age (p : class :Person) = p.age;")
        .check("main.lsh")
        .expect_err("there may be no age");
    let error = errors.iter().next().expect("one error");
    let place = errors.sources().locate(error.span().expect("a place"));
    assert_eq!(
        (error.code, place.line, place.column, &*error.fixes[0].replacement),
        (Code::MaybeMissing, 2, 33, "?.")
    );
    Ok(())
}

#[test]
fn a_schema_answers_for_queries_and_shapes() -> Result<(), Diagnostics> {
    let schema = compiler("").with_hierarchy(["classes.ttl"]).schema(["shapes.ttl"])?;
    let query = schema.check_query("SELECT ?n { ?s a :Dean ; :name ?n ; :agee [] }")?;
    assert_eq!(query.row.to_string(), "{ n : string }");
    assert_eq!(query.warnings.iter().map(|it| it.code).collect::<Vec<_>>(), [Code::Misspelt]);
    assert_eq!(schema.contains("class :Dean", ":PersonShape")?, Containment::Yes);
    assert!(
        matches!(schema.contains(":PersonShape", "has :age [1..]")?, Containment::No { graph, .. } if graph.contains(":name"))
    );
    assert!(schema.contains("int list", "node").is_err() && schema.check_query("SELECT").is_err());
    Ok(())
}

#[test]
fn one_program_serves_many_threads() {
    fn shared<T: Send + Sync>() {}
    shared::<(Program, Schema, Compiler, Diagnostics, Error)>();
    let program = compiler("let next (n : int) = n + 1;").for_store().check("main.lsh").expect("it checks");
    let (program, store) = (&program, &store(""));
    let results = std::thread::scope(|scope| {
        let threads = [1, 2]
            .map(|n| scope.spawn(move || Instance::new(program, store)?.call::<i64>("next", &[n.into()])));
        threads.map(|thread| thread.join().expect("no panic").expect("it runs"))
    });
    assert_eq!(results, [2, 3]);
}

#[test]
fn arguments_are_validated_at_the_boundary() -> Result<(), Error> {
    let source = "let name (p : class :Person) = p.name; \
        let total (r : { ns : int nonempty, extra : int option }) = sum r.ns + default 0 r.extra;";
    let mut instance = instance(source, &store(":ann a :Person ; :name \"Ann\" . :rex :name 1, 2 ."))?;
    let record = |ns: Vec<i64>, extra: Option<i64>| {
        Argument::Record(vec![("extra".into(), extra.into()), ("ns".into(), ns.into())])
    };
    assert_eq!(instance.call::<String>("name", &[node("ann")])?, "Ann");
    assert_eq!(instance.call::<u8>("total", &[record(vec![1, 2], Some(4))])?, 7);
    assert_eq!(instance.call::<u8>("total", &[record(vec![1], None)])?, 1);
    for (name, arguments, expected) in [
        ("name", vec![node("rex")], "argument 1 of `name`: :rex is not `class :Person`"),
        ("name", vec![], "`name` takes 1 argument, not 0"),
        ("total", vec![record(vec![], None)], "it is not `int nonempty`"),
        ("total", vec![Argument::Record(vec![])], "the field `ns` is missing"),
        ("nobody", vec![], "defines no `nobody`"),
        ("name", vec![node("ann")], "does not fit the Rust type"),
    ] {
        let error = instance.call::<bool>(name, &arguments).expect_err(expected).to_string();
        assert!(error.contains(expected), "{error}");
    }
    Ok(())
}

#[test]
fn the_gate_and_the_hierarchy_hold_on_a_hosts_store() -> Result<(), Error> {
    let source = "hierarchy \"classes.ttl\"; query { SELECT ?d { ?d a/rdfs:subClassOf :Person ; a :Dean } } |> map (fun r -> r.d.name)";
    let good = store(":dee a :Dean ; :name \"Dee\" .");
    assert_eq!(instance(source, &good)?.result::<Vec<String>>()?, ["Dee"]);
    assert_eq!(good.len().ok(), Some(2));
    assert!(
        matches!(instance(source, &store(":dee a :Dean .")), Err(Error::Failed(it)) if it.iter().any(|it| it.code == Code::Gate))
    );
    assert!(matches!(Instance::new(&compiler(source).check("main.lsh")?, &good), Err(Error::NotForStore)));
    Ok(())
}
