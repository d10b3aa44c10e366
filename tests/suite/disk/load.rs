//! Loads that outgrow their memory. With a buffer of one megabyte, a batch has about 150 quads and a chunk 1,500.

use std::collections::BTreeSet;
use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;
use flate2::write::GzEncoder;
use oxigraph::io::{RdfFormat, RdfParser, RdfSerializer};
use oxigraph::model::Dataset;
use oxigraph::model::dataset::CanonicalizationAlgorithm;
use oxigraph::store::Store;

use super::{dump, files, loaded, tamper, update};
use crate::endpoint::students;
use crate::support::{Folder, cases, command, finish, lsh_in, read, university};

const LOAD: &str = "store load --buffer 1 --store db --shapes shapes.ttl";

/// More than two chunks.
fn many() -> String {
    students(500)
}

/// N-Triples of more than the first blocks that the reader takes.
fn lines(number: usize) -> String {
    (0..number).map(|at| format!("<http://example.org/n{at}> <http://example.org/p> \"{at}\" .\n")).collect()
}

/// A folder without a store, and one with a small store.
fn both_kinds() -> [Folder; 2] {
    [university(), loaded()]
}

/// The quads of the store, or `None` if there is no store.
fn state(folder: &Folder) -> Option<BTreeSet<String>> {
    let output = folder.lsh("store dump --store db");
    if output.stderr.contains("no store there") {
        return None;
    }
    Some(output.success().lines().map(Into::into).collect())
}

fn dataset(folder: &Folder) -> Dataset {
    let text = folder.lsh("store dump --store db").success();
    let quads = RdfParser::from_format(RdfFormat::NQuads).for_slice(&text);
    let mut dataset: Dataset = quads.map(|quad| quad.expect("N-Quads")).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn names(folder: &Folder) -> BTreeSet<String> {
    let entries = folder.path().join("db").read_dir().into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().display().to_string()).collect()
}

fn tables(folder: &Folder) -> BTreeSet<String> {
    names(folder).into_iter().filter(|name| name.ends_with(".sst")).collect()
}

/// A sealed store has only what a change affects validated, and this change affects nothing.
fn is_sealed(folder: &Folder) -> bool {
    let writer = lambda_shacl::StoreFolder::new(folder.path().join("db")).writer().expect("a store");
    writer.update(&[("nothing", "INSERT DATA {}")]).expect("it conforms").validated == 0
}

/// Asserts that `attempt` leaves the store as it was, with no file of its own.
fn assert_leaves_no_trace(folder: &Folder, attempt: impl FnOnce()) {
    let before = state(folder);
    let tables_before = tables(folder);
    attempt();
    assert_eq!(state(folder), before);
    if before.is_none() {
        assert!(!folder.path().join("db").exists(), "{:?}", names(folder));
        return;
    }
    assert_eq!(tables(folder), tables_before);
    assert!(!names(folder).contains("lsh-staging"));
    assert!(is_sealed(folder));
}

fn start(folder: &Folder, arguments: &str) -> Child {
    command(folder.path(), format!("{LOAD} {arguments}").split(' ')).spawn().expect("lsh starts")
}

/// A load that has written chunks, and waits for the end of its standard input.
fn start_and_hold(folder: &Folder) -> Child {
    folder.write("lines.nt", lines(4000));
    let mut child = start(folder, "--data lines.nt --data -");
    // More than a pipe holds, so this ends only once it is reading.
    let input = child.stdin.as_mut().expect("a pipe");
    input.write_all((" ".repeat(2 << 20) + "<a:s> <a:p> <a:o> .").as_bytes()).expect("it reads");
    assert!(names(folder).contains("lsh-staging"));
    child
}

#[test]
fn a_large_load_gives_what_a_small_one_does() {
    let awkward =
        "_:x :p 007, [ :q ( 1 2 ) ] . :g { _:x :q <<( _:x :p 1.50 )>> . :s1 a :Person } _:g { :a :p _:g }";
    let data = format!("{awkward} {} _:x :p 7 . {}", many(), students(20));
    let loads = |buffer: usize| {
        let folder = university().with_turtle("many.trig", &data).with_turtle("other.ttl", "_:x :p 8 .");
        let mut reports = Vec::new();
        for files in ["many.trig --data other.ttl", "data.ttl --data many.trig"] {
            let output = folder
                .lsh(&format!("store load --buffer {buffer} --store db --shapes shapes.ttl --data {files}"));
            output.says(0, &["W0109", "2 literals", "becomes 7"]);
            reports.push(output.stdout);
            assert!(is_sealed(&folder) && !names(&folder).contains("lsh-staging"));
        }
        (reports, dataset(&folder))
    };
    let small = loads(1024);
    // With the larger of these, the data is one chunk of several batches.
    for buffer in [1, 8] {
        assert!(loads(buffer) == small, "{buffer}");
    }
}

#[test]
fn every_syntax_and_source_is_streamed() {
    let text = lines(12_000);
    let convert = |format| {
        let mut serializer = RdfSerializer::from_format(format).for_writer(Vec::new());
        for quad in RdfParser::from_format(RdfFormat::NTriples).for_slice(&text) {
            serializer.serialize_quad(&quad.expect("N-Triples")).expect("it has room");
        }
        serializer.finish().expect("it has room")
    };
    let mut packed = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(text.as_bytes()).expect("it has room");
    let (first, rest) = text.split_once('\n').expect("lines");
    let expected: BTreeSet<String> = text.lines().map(Into::into).collect();
    let json_ld = RdfFormat::from_extension("jsonld").expect("a format");
    let sources = university()
        .with("data.rdf", convert(RdfFormat::RdfXml))
        .with("data.jsonld", convert(json_ld))
        .with("data.nt.gz", packed.finish().expect("it has room"))
        .with("parts/first.nt", first)
        .with("parts/rest.nt", rest);
    for source in ["data.rdf", "data.jsonld", "data.nt.gz", "parts", "-"] {
        let line = format!("{LOAD} --data {source}");
        let arguments: Vec<&str> = line.split(' ').collect();
        lsh_in(sources.path(), &arguments, text.as_bytes()).says(0, &["12000 quads inserted"]);
        assert!(dump(&sources) == expected, "{source}");
        std::fs::remove_dir_all(sources.path().join("db")).expect("a store");
    }
}

#[test]
fn a_file_that_is_read_again_in_another_syntax_counts_once() {
    let start = "<http://a/b/../c> <a:p> \"01\"^^<http://www.w3.org/2001/XMLSchema#integer> .\n";
    let folder = university().with("turtle.nt", format!("{start}{}<a:s> a <a:C> .", lines(4000)));
    folder.lsh(&format!("{LOAD} --data turtle.nt")).says(0, &["4002 quads inserted", "rewrites 1 literal"]);

    // As Turtle, the relative IRI would be valid. The last line shows that the file is N-Quads.
    let text = format!("{start}<relative> <a:p> <a:o> .\n{}<a:s> <a:p> <a:o> <a:g> .", lines(4000));
    let folder = university().with("quads.nq", text);
    folder.lsh(&format!("{LOAD} --lenient --data quads.nq")).says(0, &["4002 quads inserted", "quads.nq:2"]);
}

#[test]
fn a_refused_load_says_where_and_leaves_no_trace() {
    // The statements start on the second line.
    let last = many().lines().count() + 2;
    let faults = [
        (":dan a :Person .", 1, "E0307"),
        ("[] a :Person .", 1, "E0307"),
        ("_:dan a :Person .", 1, "E0307"),
        (":s1 :age 1.50 .", 1, "E0307"),
        (":dan :name .", 2, "expected"),
    ];
    for (fault, status, cause) in faults {
        for folder in both_kinds() {
            let folder = folder.with_turtle("bad.ttl", &(many() + fault)).with("empty.ttl", "");
            assert_leaves_no_trace(&folder, || {
                let output = folder.lsh(&format!("{LOAD} --data empty.ttl --data bad.ttl"));
                output.says(status, &[cause, &format!("bad.ttl:{last}")]);
                assert!(status == 2 || output.stderr.contains("holds no triples"));
            });
        }
    }
    let folder = university().with("bad.nt", lines(4000) + "?");
    folder.lsh("store load --buffer 1 --store a/b/db --shapes shapes.ttl --data bad.nt").says(2, &["bad.nt"]);
    assert!(!folder.path().join("a").exists());
}

#[test]
fn a_minor_load_has_only_what_it_affects_validated() {
    use lambda_shacl::{Data, FileLoader, StoreFolder};

    let folder = university()
        .with_turtle("many.ttl", &many())
        .with("good.nt", lines(300))
        .with_turtle("bad.ttl", &(lines(300) + "[] a :Person ."))
        .with_turtle("second.ttl", &(lines(300) + ":s1 :name 'Other' ."));
    folder.lsh(&format!("{LOAD} --data many.ttl")).success();
    for (file, blamed) in [("bad.ttl", "bad.ttl:302"), ("second.ttl", ":s1")] {
        assert_leaves_no_trace(&folder, || folder.lsh(&format!("{LOAD} --data {file}")).says(1, &[blamed]));
    }
    let store = StoreFolder::new(folder.path().join("db")).with_buffer(1 << 20);
    let data = Data::from_files(FileLoader::new(), [folder.path().join("good.nt")]);
    let change = store.writer().and_then(|writer| writer.add(&data, None)).expect("it conforms");
    assert_eq!((change.inserted, change.validated), (300, 0));

    tamper(&folder, "INSERT DATA { :s2 :name \"Other\" }");
    folder.lsh(&format!("{LOAD} --data good.nt")).says(1, &["E0307", ":s2"]);
}

#[test]
fn a_load_keeps_earlier_updates_and_other_peoples_files() {
    let folder = loaded().with("lines.nt", lines(4000)).with("db/notes.txt", "mine");
    update(&folder, "INSERT DATA { :carol :age 20 } ; DELETE WHERE { :bob :age ?age }").success();
    let mut expected = dump(&folder);
    expected.extend(lines(4000).lines().map(String::from));

    folder.write("db/lsh-staging/notes.txt", "mine");
    folder.lsh(&format!("{LOAD} --data lines.nt")).says(2, &["lsh-staging/notes.txt"]);
    std::fs::remove_file(folder.path().join("db/lsh-staging/notes.txt")).expect("it is still there");

    folder.lsh(&format!("{LOAD} --data lines.nt")).says(0, &["4000 quads inserted"]);
    assert!(dump(&folder) == expected);
    assert_eq!(read(folder.path().join("db/notes.txt")), "mine");
    assert_eq!(names(&folder).iter().filter(|name| name.starts_with("MANIFEST")).count(), 1);
    Store::open(folder.path().join("db")).expect("a store").validate().expect("its indexes agree");
}

#[test]
fn nobody_else_writes_during_a_load() {
    for folder in both_kinds() {
        let mut child = start_and_hold(&folder);
        folder.lsh(&format!("{LOAD} --data data.ttl")).says(2, &["one writer at a time"]);
        assert!(Store::open(folder.path().join("db")).is_err());
        drop(child.stdin.take());
        assert!(child.wait().expect("it ends").success());
    }
    let folder = loaded().with("lines.nt", lines(4000));
    let _other = Store::open(folder.path().join("db")).expect("a store");
    folder.lsh(&format!("{LOAD} --data lines.nt")).says(2, &["another program is writing"]);
}

#[test]
#[cfg(unix)]
fn ctrl_c_leaves_no_trace() {
    for folder in both_kinds() {
        assert_leaves_no_trace(&folder, || {
            let mut child = start_and_hold(&folder);
            let _input = child.stdin.take();
            let kill = Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status();
            assert!(kill.expect("there is a shell").success());
            assert_eq!(child.wait().expect("it ends").code(), Some(130));
        });
    }
}

#[test]
#[cfg(unix)]
fn a_full_disk_leaves_no_trace() {
    let mut rng = Rng::with_seed(0);
    let noise: String = std::iter::repeat_with(|| rng.alphanumeric()).take(2 << 20).collect();
    for folder in both_kinds() {
        folder.write("long.nt", format!("{}<a:s> <a:p> \"{noise}\" .\n", lines(4000)));
        assert_leaves_no_trace(&folder, || {
            // A limit on the size of a file makes a write fail as a full disk does.
            let script = format!("trap '' XFSZ; ulimit -f 1000; exec \"$0\" {LOAD} --data long.nt");
            let mut shell = Command::new("sh");
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_lsh")]).current_dir(folder.path());
            shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
            finish(&mut shell, b"").says(2, &["E0107", "File too large"]);
        });
    }
}

#[test]
fn a_kill_leaves_the_old_state_or_the_new() {
    for make in [university, loaded] {
        let prepare = || make().with_turtle("many.ttl", &students(300));
        let whole = prepare();
        let old = state(&whole);
        let begun = Instant::now();
        whole.lsh(&format!("{LOAD} --data many.ttl")).success();
        let duration = begun.elapsed();
        let new = state(&whole);
        for seed in cases(16) {
            let mut rng = Rng::with_seed(seed);
            let folder = prepare();
            let tables_before = tables(&folder);
            let mut child = start(&folder, "--data many.ttl");
            if seed % 2 == 0 {
                std::thread::sleep(duration.mul_f64(rng.f64()));
            } else {
                // The commit is short, so these kills wait for its first step.
                while tables(&folder) == tables_before && child.try_wait().expect("a child").is_none() {
                    std::thread::sleep(Duration::from_micros(100));
                }
                std::thread::sleep(Duration::from_micros(rng.u64(..5000)));
            }
            child.kill().and_then(|()| child.wait()).expect("it ends");

            let left = state(&folder);
            assert!(left == old || left == new, "seed {seed}");
            folder.lsh(&format!("{LOAD} --data many.ttl")).success();
            assert!(state(&folder) == new && !names(&folder).contains("lsh-staging"), "seed {seed}");
        }
    }
}

#[test]
fn the_files_of_both_states_can_lie_in_one_folder() {
    let folder = loaded().with("lines.nt", lines(4000));
    let old = (files(&folder), dump(&folder));
    folder.lsh(&format!("{LOAD} --data lines.nt")).success();
    let new = (files(&folder), dump(&folder));
    for ((current, expected), (other, _)) in [(&old, &new), (&new, &old)] {
        let mixed = university();
        for (name, content) in new.0.iter().chain(&old.0) {
            mixed.write(&format!("db/{name}"), content);
        }
        mixed.write("db/CURRENT", &current["CURRENT"]);
        assert!(dump(&mixed) == *expected);
        assert!(!is_sealed(&mixed));
        assert!(dump(&mixed) == *expected);
        for table in tables(&mixed) {
            assert!(current.contains_key(&table) || !other.contains_key(&table), "{table} is left");
        }
    }
}

#[test]
fn a_dump_in_trig_has_the_prefixes_of_the_shapes() {
    let folder = loaded().with_turtle(
        "odd.ttl",
        "<http://example.org/a.> :p <http://example.org/-a/b>, <http://example.org/%20>, : .",
    );
    folder.lsh("store load --store db --data odd.ttl").success();
    let trig = folder.lsh("store dump --store db --format trig").success();
    assert!(trig.contains("@prefix : <http://example.org/> .") && trig.contains(":name \"Bob\""), "{trig}");
    let copy = university().with("dump.trig", trig);
    copy.lsh("store load --store db --shapes shapes.ttl --data dump.trig").success();
    assert_eq!(dump(&copy), dump(&folder));

    folder.write("db/lsh-shapes.ttl", "");
    folder.lsh("store dump --store db --format trig").says(0, &["<http://example.org/name> \"Bob\""]);
}
