//! `lsh explain`, shell completions, and good manners on the command line.

use std::process::{Command, Stdio};

use lsh_compiler::Code;

use crate::databases::Engine;
use crate::support::{Folder, lsh};

#[test]
fn every_explanation_has_an_example_that_gives_its_code() {
    for code in Code::ALL {
        let (text, folder) = (lsh(&["explain", code.as_str()]).success(), Folder::new());
        assert!(text.starts_with(&format!("{code}: ")), "{text}");
        for (name, body) in text.split("\nIn ").skip(1).filter_map(|part| part.split_once(":\n")) {
            let body =
                body.lines().map_while(|line| line.strip_prefix("    ")).collect::<Vec<_>>().join("\n");
            match name.ends_with(".db") {
                true => Engine::Sqlite.execute(&folder.path().join(name).display().to_string(), &body),
                false => folder.write(name, body),
            }
        }
        let arguments = text.lines().find_map(|line| line.strip_prefix("$ lsh ")).expect("a command");
        if arguments.contains("/dev/full") && !cfg!(target_os = "linux")
            || arguments.contains("--store") && !cfg!(feature = "disk")
        {
            continue;
        }
        let script = ["-c", &format!("\"$0\" {arguments}"), env!("CARGO_BIN_EXE_lsh")];
        let output = Command::new("sh").args(script).current_dir(folder.path()).output().expect("sh runs");
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(said.contains(&format!("[{code}]")), "{text}{said}");
    }
}

#[test]
fn codes_are_listed_and_an_unknown_one_is_refused() {
    assert_eq!(lsh(&["explain"]).success().lines().count(), Code::ALL.len());
    lsh(&["explain", "e0201"]).says(0, &["sh:minCount 1"]);
    lsh(&["explain", "E9"]).says(2, &["there is no code `E9`"]);
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish"] {
        lsh(&["completions", shell]).says(0, &["validate", "hierarchy"]);
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::new().with("main.lsh", "range 0 1000000");
    for arguments in
        [&["run", "main.lsh"][..], &["completions", "bash"], &["explain"], &["build", "main.lsh", "-o", "-"]]
    {
        let (reader, writer) = std::io::pipe().expect("a pipe");
        drop(reader);
        let mut command = Command::new(env!("CARGO_BIN_EXE_lsh"));
        let output = command
            .args(arguments)
            .current_dir(folder.path())
            .stdin(Stdio::null())
            .stdout(writer)
            .output()
            .expect("lsh runs");
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &[][..]), "{arguments:?}");
    }
}
