//! `lsh repl`, through a pipe and through a pseudo-terminal.

use crate::support::{Folder, Output, lsh_in, university};

fn piped(folder: &Folder, arguments: &[&str], input: &str) -> Output {
    lsh_in(folder.path(), &[&["repl"], arguments].concat(), input.as_bytes())
}

#[test]
fn a_complete_line_is_one_input() {
    let input = "let _k = 2\nlet times (n : int) =\n  _k * n;\n\n# nothing\n[{ a = times 1 },\n { a = 3 }]\nlet _k = 5\ntimes _k\n:quit\n1";
    assert_eq!(
        piped(&Folder::new(), &[], input).success(),
        "_k : int\ntimes : int -> int\na\n-\n2\n3\n_k : int\n10\n"
    );
}

#[test]
fn a_failed_input_changes_nothing() {
    let input = "let a = 1\nlet a = 2; let b = 1 / 0\nlet a = \"x\" + 1\nlet a = 3; shapes \"absent.ttl\";\nlet c = 7\n[a, c]\nb\n(1";
    let output = piped(&Folder::new(), &[], input);
    assert_eq!(output.stdout, "a : int\nc : int\n1\n7\n");
    output.says(2, &["E0303", "E0200", "E0101", "`b` is not defined", "E0001"]);
}

#[test]
fn commands_show_types_shapes_and_reasons() {
    let ask = |input| piped(&university(), &["roster.lsh"], input).success();
    assert_eq!(ask(":type greet"), "Named -> string\n");
    assert_eq!(ask(":type head nil[int]"), "int\n");
    assert_eq!(ask(":bob*.name"), "Bob\n");
    piped(&Folder::new(), &[], ":t 1").says(2, &["did you mean `:type`?"]);
    assert_eq!(
        ask(":shape class :Person"),
        "class :Person\n  ?.age   at most one   int\n   .name  exactly one   string\n"
    );
    assert!(
        ask(":shape query { SELECT ?s { ?s a :Student } }")
            .contains(".takes      at least one  class :Course")
    );
    assert_eq!(
        ask(":why fun (p : class :Person) -> p?.age"),
        "class :Person -> int option\n  shapes.ttl:8: for every :Person, :age allows at most 1 value\n  \
         shapes.ttl:8: for every :Person, each value of :age must be a valid xsd:integer\n"
    );
}

#[test]
fn the_shape_of_a_class_is_that_of_its_instances() {
    let ask = |input| piped(&university(), &["roster.lsh"], input).success();
    assert_eq!(ask(":shape :Student"), ask(":shape class :Student"));
    assert_eq!(ask(":shape <http://example.org/Student>"), ask(":shape class :Student"));
    assert!(ask(":shape :PersonShape").starts_with(":PersonShape\n"));
}

#[test]
fn an_input_that_starts_with_a_pipe_goes_on_from_the_last_value() {
    let input = "let _ = print \"once\" in [1]\n|> map (fun n -> n + 1)\n|> nonsense\n:type |> length\n\
        PREFIX ex: <a:>\n  |> sum;\nlet same (x : 'a) = x == x\n|> (fun f -> 1)";
    let output = piped(&Folder::new(), &[], input);
    assert_eq!(output.stdout, "once\n1\n2\nint\n2\nsame : 'a -> bool\n1\n");
    output.says(1, &["`nonsense` is not defined"]);
    piped(&university(), &["roster.lsh"], "|> length").says(2, &["there is no value"]);
    piped(&university(), &[], "[1]\n:load data.ttl\n|> length").says(2, &["there is no value"]);
}

#[test]
fn a_backtick_string_goes_on_in_the_next_line() {
    assert_eq!(piped(&Folder::new(), &[], "`a (\n\n${1 +\n2}`\n4").success(), "a (\n\n3\n4\n");
}

#[test]
fn the_commands_of_other_prompts_get_a_hint() {
    piped(&Folder::new(), &[], "help\nexit()").says(2, &["`:help`", "`:quit`"]);
    assert_eq!(piped(&Folder::new(), &[], "let exit = 1\nexit").success(), "exit : int\n1\n");
}

#[test]
fn a_constraint_is_validated_when_it_is_first_relied_on() {
    let folder = university().with_turtle("odd.ttl", ":ann a :Person ; :name \"Ann\" ; :age 1, 2 .");
    let input = "let people = query { SELECT ?p { ?p a :Person } }\nmap (fun r -> r.p?.age) people\nmap (fun r -> r.p.name) people\n\
        map (fun r -> r.p?.age) people";
    let output = piped(&folder, &["--shapes", "shapes.ttl", "--data", "odd.ttl"], input);
    assert_eq!(
        (&*output.stdout, output.stderr.matches("E0301").count()),
        ("people : { p : class :Person } list\nAnn\n", 2)
    );
}

#[test]
fn loading_keeps_the_definitions_and_evaluates_them_on_the_new_data() {
    let folder = university().with_turtle("more.ttl", ":x :y :z .");
    let input = "let size = length (query { SELECT * { ?s ?p ?o } })\nsize\n:load more.ttl\nsize\n:load roster.lsh\nsize > 1 && :bob is Named";
    assert_eq!(piped(&folder, &[], input).success(), "size : int\n0\n1\ntrue\n");
}

#[cfg(unix)]
#[test]
fn on_a_terminal() -> Result<(), rexpect::error::Error> {
    let folder = university();
    let start = || {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_lsh"));
        command.args(["repl", "roster.lsh"]).current_dir(folder.path()).env_remove("NO_COLOR");
        command.env("TERM", "xterm").env("LSH_HISTORY", folder.path().join("history"));
        rexpect::session::spawn_command(command, Some(60_000))
    };
    // Keys typed before the prompt shows would meet a terminal that is not yet raw.
    let type_in = |terminal: &mut rexpect::session::PtySession, keys: &str, expected: &str| {
        terminal.exp_string("lsh> ")?;
        terminal.send(keys)?;
        terminal.flush()?;
        terminal.exp_string(expected)
    };
    let mut terminal = start()?;
    let echoed = type_in(&mut terminal, "let kept =\r 6 * 7\r", "kept : int")?;
    assert!(echoed.contains("\x1b[35mlet"), "{echoed:?}");
    type_in(&mut terminal, "fun (s : class :Student) -> s.\t", "age : int, at most one")?;
    type_in(&mut terminal, "stu\t\r", "<function>")?;
    type_in(&mut terminal, "query { ASK { ?s a :Stu\t; :cred\t 0 } }\r", "false")?;
    type_in(&mut terminal, "`one\r\rtwo` |> text_length |> fun n -> n * 111\r", "888")?;
    let endless = "let rec spin (n : int) : int = if n == 0 then 0 else spin (n - 1) + spin (n - 1) in \
        let _ = print (\"spin\" ++ \"ning\") in spin 60\r";
    type_in(&mut terminal, endless, "spinning")?;
    terminal.send_control('c')?;
    terminal.exp_string("interrupted")?;
    type_in(&mut terminal, "kept * 1000\r", "42000")?;
    type_in(&mut terminal, "\x04", "\n")?;
    terminal.exp_eof()?;
    type_in(&mut start()?, "\x1b[A", "1000").map(drop)
}
