//! Every documented item of `lsh-runtime`.

use lsh_compiler::{Code, Compiler, Diagnostics, MemoryLoader};
use lsh_runtime::oxigraph::io::RdfFormat;
use lsh_runtime::oxigraph::model::{BlankNode, GraphName, Literal, NamedNode, Quad, Term};
use lsh_runtime::oxigraph::store::Store;
use lsh_runtime::{Argument, Change, Error, Guard, Instance};

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn compiler(source: &str) -> Compiler {
    let files = MemoryLoader::new().with("shapes.ttl", include_str!("university/shapes.ttl"));
    Compiler::new(files.with("main.lsh", source)).with_shapes(["shapes.ttl"])
}

fn university() -> Result<Store, Box<dyn std::error::Error>> {
    let store = Store::new()?;
    store.load_from_slice(RdfFormat::Turtle, include_str!("university/data.ttl"))?;
    Ok(store)
}

#[test]
fn the_first_program_of_the_reference() -> Outcome {
    let files = MemoryLoader::new().with("main.lsh", "let twice (n : int) = 2 * n; twice 4");
    let program = Compiler::new(files).for_store().check("main.lsh")?;
    let mut instance = Instance::new(&program, &Store::new()?)?;
    assert_eq!(instance.result::<i64>()?, 8);
    assert_eq!(instance.call::<i64>("twice", &[21.into()])?, 42);
    Ok(())
}

#[test]
fn arguments_and_errors() -> Outcome {
    let source = "let kind (n : node) = n is literal; let total (r : { xs : int list, more : int option }) = \
        sum r.xs + (match r.more with some n -> n | none -> 0 end); let name (p : class :Person) = p.name;";
    let store = university()?;
    assert!(matches!(Instance::new(&compiler(source).check("main.lsh")?, &store), Err(Error::NotForStore)));
    let mut instance = Instance::new(&compiler(source).for_store().check("main.lsh")?, &store)?;
    instance.result::<()>()?;

    let bob = NamedNode::new("http://example.org/bob")?;
    let literals: [Argument; 6] =
        ["a".into(), String::from("a").into(), true.into(), 1.into(), 1.5.into(), Literal::from(1).into()];
    for literal in literals {
        assert!(instance.call::<bool>("kind", &[literal])?);
    }
    for resource in [bob.clone().into(), BlankNode::default().into(), Argument::from(Term::from(bob.clone()))]
    {
        assert!(!instance.call::<bool>("kind", &[resource])?);
    }
    assert_eq!(Argument::from(None::<i64>), Argument::None);
    assert_eq!(Argument::from(vec![1]), Argument::List(vec![Argument::Node(Literal::from(1).into())]));
    let record = Argument::Record(vec![("xs".into(), vec![1, 2].into()), ("more".into(), Some(4).into())]);
    assert_eq!(instance.call::<i64>("total", std::slice::from_ref(&record))?, 7);

    assert!(matches!(instance.call::<()>("missing", &[]), Err(Error::Undefined(name)) if name == "missing"));
    assert!(matches!(instance.call::<()>("name", &[record]), Err(Error::Arguments(_))));
    assert!(matches!(instance.call::<i64>("name", &[bob.into()]), Err(Error::Conversion(_))));
    assert!(matches!(Error::from(Diagnostics::default()), Error::Failed(_)));
    Ok(())
}

#[test]
fn guards() -> Outcome {
    fn shared<T: Send + Sync + 'static>(_: &T) {}
    let store = university()?;
    let guard = Guard::new(&compiler("").for_store().schema(["shapes.ttl"])?, &store)?;
    shared(&guard);
    let Change { inserted, removed, validated, warnings, .. } =
        guard.update("INSERT DATA { :carol :age 020 }")?.clone();
    assert_eq!((inserted, removed, validated > 0), (1, 0, true));
    assert_eq!(warnings.iter().map(|it| it.code).collect::<Vec<_>>(), [Code::Rewritten]);

    let name = NamedNode::new("http://example.org/name")?;
    let second = Quad::new(
        NamedNode::new("http://example.org/bob")?,
        name,
        Literal::from("Robert"),
        GraphName::DefaultGraph,
    );
    let refusal = guard.apply([], [second.clone()]).expect_err("a second name");
    shared(&refusal);
    assert!(matches!(refusal, Error::Failed(errors) if errors.iter().all(|it| it.code == Code::Rejected)));
    assert!(!guard.read(|store: &Store| store.contains(&second))?);
    Ok(())
}
