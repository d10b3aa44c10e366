//! The library's advice, in terms of this program's flags and commands.

use lambda_shacl::Diagnostic;
use lambda_shacl::unstable::Remedy;

pub const ALLOW_SKIPPED: &str = "--allow-skipped goes ahead with the constraints that lsh can check";

pub fn with_hints(diagnostic: &Diagnostic) -> Diagnostic {
    diagnostic.clone().reworded(|remedy| Some(hint(remedy)))
}

fn hint(remedy: &Remedy) -> String {
    let hint = match remedy {
        Remedy::AddHierarchy { file: Some(file) } => {
            return format!("pass `--hierarchy {file}`, or in a program declare `hierarchy \"…\";`");
        }
        Remedy::MapContext { url } => return format!("download it, and pass `--context {url}=FILE`"),
        Remedy::GiveArgument { name, is_file } => {
            return format!(
                "pass `--arg {name}={}`, or declare a default after `=`",
                if *is_file { "FILE" } else { "VALUE" }
            );
        }
        Remedy::AddHierarchy { file: None } => "pass the file with the classes as --hierarchy",
        Remedy::AddTarget => {
            "no shape has a target; add sh:targetClass or another, or check that --shapes and --data are not swapped"
        }
        Remedy::AllowSkipped => ALLOW_SKIPPED,
        Remedy::ApplyRules => {
            "`lsh validate --rules` applies them first, and `lsh rules` prints what they derive"
        }
        Remedy::ExpectShape => "`--expect` asks about any one shape",
        Remedy::GuaranteeInConstruct => {
            "or guarantee it in the CONSTRUCT; `lsh infer` prints what that guarantees now"
        }
        Remedy::ReadLeniently => "--lenient skips such triples, and reports how many and where",
        Remedy::GiveBase => "a relative one needs --base",
        Remedy::WriteForProver => {
            "`--format tptp` and `--format smtlib` keep it as an uninterpreted predicate"
        }
        Remedy::LongerTimeout => "if it needs longer, see --timeout",
        Remedy::SeparateCredentials => "put that in LSH_ENDPOINT_USER and LSH_ENDPOINT_PASSWORD",
        Remedy::GiveCredentials => "set LSH_ENDPOINT_USER and LSH_ENDPOINT_PASSWORD, or LSH_ENDPOINT_TOKEN",
        Remedy::IdentifyClient => {
            "if it wants credentials, set LSH_ENDPOINT_USER and LSH_ENDPOINT_PASSWORD, or LSH_ENDPOINT_TOKEN; some public servers want a --user-agent that says who you are"
        }
        Remedy::FindBrokenConstraint => {
            "the data was not validated, or has changed since; `lsh validate` shows which constraint it breaks"
        }
        Remedy::ListResults => "`lsh validate` lists all the results",
        Remedy::ValidateRelied => "the program does not rely on this, and runs without `--validate all`",
        Remedy::LoadFile => "`lsh store load` adds a file",
        Remedy::EnableDisk => {
            "install it with `cargo install --locked --path . --features disk`, which needs libclang and a C++ compiler"
        }
        Remedy::CreateStore => "`lsh store load` makes one",
        Remedy::GiveShapes => "give it shapes with `lsh store load --shapes FILE`",
    };
    hint.into()
}
