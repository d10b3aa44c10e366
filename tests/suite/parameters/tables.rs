//! Lists of records from CSV and JSON.

use fastrand::Rng;
use lambda_shacl::{Arguments, Data, Error, Format, Program, Value};
use serde_json::json;

use super::{check, folder};
use crate::support::{cases, lsh_in};

const PEOPLE: &str =
    "param people : { first_name : string, age : int option, share : decimal, member : bool } list; people";
const PLAIN: &str = "first_name,age,share,member\nAnn,30,1.5,true\n\"Zoë, \"\"Jr\"\"\nB\",,2,false\n";
const AS_JSON: &str = r#"[{"first_name": "Ann", "age": 30, "share": 1.5, "member": true},
    {"First Name": "Zoë, \"Jr\"\nB", "share": "2", "member": false, "more": [{"a": "]"}]}]"#;

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_table_is_read_however_it_was_saved() {
    let zoe = "\"Zoë, \"\"Jr\"\"\nB\"";
    let expected = json!([
        { "first_name": "Ann", "age": 30, "share": 1.5, "member": true },
        { "first_name": "Zoë, \"Jr\"\nB", "age": null, "share": 2, "member": false },
    ]);
    let folder = folder(PEOPLE);
    for content in [
        PLAIN.into(),
        format!("\u{feff}{}", PLAIN.replace('\n', "\r\n")).into_bytes(),
        PLAIN.replace('\n', "\r").into_bytes(),
        utf16(&format!("first_name\tage\tshare\tmember\r\nAnn\t30\t1.5\tTRUE\r\n{zoe}\t\t2\tFALSE")),
        format!("Member;Note;SHARE;First Name;Age\nTRUE;a,b;1,5;Ann;30\n;;;;\n\nFALSE;;2;{zoe}\n")
            .into_bytes(),
        format!("sep=~\r\nfirst_name~age~share~member~\nAnn~30~1.5~yes~\n{zoe}~~2~no~\n").into_bytes(),
        format!("age, first_name, share, member\n30, Ann , 1.5, true\n , {zoe}, 2, false\n").into_bytes(),
        AS_JSON.into(),
        utf16(AS_JSON),
    ] {
        let output =
            lsh_in(folder.path(), &["run", "p.lsh", "--format", "json", "--arg", "people=-"], &content);
        assert_eq!(
            (&*output.stderr, output.json()),
            ("", expected.clone()),
            "{}",
            String::from_utf8_lossy(&content)
        );
    }
}

#[test]
fn what_is_skipped_or_missing_is_said() {
    let folder =
        folder(PEOPLE).with("t.csv", "Members, 2024\n\nfirst_name,aeg,share,member\nAnn,30,1,true\n");
    let output = folder.lsh("run p.lsh --format json --arg people=t.csv");
    output.says(0, &["header in row 3", "has no column `age`"]);
    assert_eq!(output.json(), json!([{ "first_name": "Ann", "age": null, "share": 1, "member": true }]));
    folder.write("t.json", AS_JSON.replace("age", "aeg"));
    folder.lsh("run p.lsh --arg people=t.json").says(0, &["with `aeg` and without `age`"]);
}

#[test]
fn a_fault_is_shown_at_its_row_and_column() {
    let header = "first_name,age,share,member\n";
    let faults: [(String, &[&str]); 13] = [
        (format!("{PLAIN}Cy,old,1,true\n"), &["row 4, column 2 (`age`): `old` is not `int`", "t.csv:5:4"]),
        (
            format!("{header},1,1,true\n"),
            &["row 2, column 1 (`first_name`): the cell is empty", "`string option`"],
        ),
        (format!("{header}Ann,1,1\n"), &["row 2, column 4 (`member`)"]),
        (format!("{header}Ann,1,1,5,true\n"), &["E0111", "row 2, column 5"]),
        (format!("{header}Ann,1,1,\"true\nBo,1,1,true\n"), &["row 2, column 4: a quote is never closed"]),
        (format!("{header}\"Big\" Ann,1,1,true\n"), &["after its closing quote"]),
        ("first_name;share;member\nA;1,5;true\nB;1.234;true\n".into(), &["row 3", "ambiguous"]),
        ("first_name,shares,member\n".into(), &["no column `share`", "`shares`"]),
        ("first_name,Share,SHARE,member\n".into(), &["columns 2 and 3"]),
        ("\n".into(), &["no header"]),
        (AS_JSON.replace("\"2\"", "null"), &["row 2, field `share`", "t.csv:2:"]),
        (AS_JSON.replace("\"Ann\"", "7"), &["row 1, field `first_name`: `7` is not `string`"]),
        ("[\n{,}]".into(), &["E0111", "t.csv:2:2"]),
    ];
    let folder = folder(PEOPLE);
    for (content, parts) in faults {
        folder.write("t.csv", content);
        folder.lsh("run p.lsh --arg people=t.csv").says(2, parts);
    }
    folder.write("t.csv", b"first_name,share,member\nZo\xeb,1,true\n");
    folder.lsh("run p.lsh --arg people=t.csv").says(2, &["save it as UTF-8"]);
    folder.lsh("run p.lsh --arg people=t.xlsx").says(2, &["save the sheet as CSV"]);
}

fn read(program: &Program, arguments: Arguments, format: Format) -> Result<String, Error> {
    let mut out = Vec::new();
    program.gate(&Data::from_triples([])).with_arguments(arguments).pass()?.write_result(format, &mut out)?;
    Ok(String::from_utf8_lossy(&out).into())
}

#[test]
fn json_keeps_every_digit_and_takes_value_objects() {
    let program = check("param x : { n : decimal, at : node, on : date, name : text list } list; x");
    let json = concat!(
        r#"[{"n":0.1000000000000000000001,"at":"urn:x","#,
        r#""on":{"@value":"2024-01-31","@type":"http://www.w3.org/2001/XMLSchema#date"},"#,
        r#""name":["5",{"@value":"a","@language":"en"}]}]"#,
        "\n"
    );
    assert_eq!(
        read(&program, Arguments::new().with_text("x", json), Format::Json).ok().as_deref(),
        Some(json)
    );
}

#[test]
fn what_lsh_writes_is_read_back() {
    let program = check("param x : { a : string option, n : int option, tags : string list } list; x");
    let pieces = ["a", "é", " ", ",", ";", "\"", "\n", "[", "1", "n"];
    for seed in cases(100) {
        let mut rng = Rng::with_seed(seed);
        let mut rows = Vec::new();
        for _ in 0..rng.usize(..4) {
            let text: String = (0..rng.usize(1..5)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let fields = [
                ("a", Value::from(rng.bool().then(|| text.clone()))),
                ("n", Value::from(rng.bool().then(|| rng.i64(..)))),
                ("tags", Value::from(vec![text; rng.usize(..3)])),
            ];
            rows.push(Value::Record(fields.map(|(name, value)| (name.into(), value)).into()));
        }
        for format in [Format::Csv, Format::Json] {
            let written =
                read(&program, Arguments::new().with("x", rows.clone()), format).expect("the rows fit");
            let again = read(&program, Arguments::new().with_text("x", &written), format);
            assert_eq!(again.map_err(|error| error.to_string()), Ok(written), "seed {seed}");
        }
    }
}

#[test]
fn a_damaged_table_gives_rows_or_an_error() {
    let pieces = [
        "\"", ",", ";", "\n", "\r", "é", "[", "]", "{", "}", ":", "\\", "sep=", "\\ud800", " ", "1e999",
        "\u{a0}",
    ];
    let files = tempfile::tempdir().expect("a folder");
    let program_path = files.path().join("p.lsh");
    let table_path = files.path().join("t");
    std::fs::write(&program_path, PEOPLE).expect("the folder is writable");
    let program = lambda_shacl::Compiler::default().check(program_path).expect("the program checks");
    let mut refused = 0;
    for seed in cases(1000) {
        let mut rng = Rng::with_seed(seed);
        let mut text = String::from(if rng.bool() { PLAIN } else { AS_JSON });
        for _ in 0..rng.usize(1..4) {
            let start = text.floor_char_boundary(rng.usize(..=text.len()));
            let end = text.ceil_char_boundary(start + rng.usize(..3));
            text.replace_range(start..end, pieces[rng.usize(..pieces.len())]);
        }
        std::fs::write(&table_path, &text).expect("the folder is writable");
        if let Err(error) = read(&program, Arguments::new().with_file("people", &table_path), Format::Json) {
            assert!(error.to_string().contains("[E011"), "seed {seed}: {text:?}\n{error}");
            refused += 1;
        }
    }
    assert!(refused > 0 && refused < cases(1000).count());
}
