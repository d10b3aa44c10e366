//! Ten published sets of shapes, with their data.

use std::path::{Path, PathBuf};

use crate::support::{ENGINES, Folder, files_in, lsh, public_data, read, text};

/// Where lsh and `expected.tsv`, which is pySHACL's opinion, part: the data file, whether the hierarchy
/// is added, and the number of results by the standard.
const SETTLED: &[(&str, bool, usize)] = &[
    // rdflib takes four ISO 8601 forms that XSD does not allow, such as "20090621T0545Z", for valid
    // dateTimes, and rewrites three of them so that they match the pattern too.
    ("dataset-iso8601.ttl", false, 53),
    // pySHACL timed out, so these counts are lsh's own. Most are points whose class this Brick release does
    // not put under brick:Point; the rest are misplaced brick:hasLocation and brick:isPartOf links.
    ("rice_brick.ttl", true, 59),
    ("soda_brick.ttl", true, 59),
    // pySHACL stops at a sequence path of one step. With that property shape removed it gives these counts.
    ("constraint-invalid.annotation-invalidRanges.ttl", false, 9),
    ("constraint-invalid.annotation-keyDimensions.ttl", false, 10),
    ("constraint-invalid.annotation-missingValue.ttl", false, 9),
    ("constraint-invalid.annotation-mixedConstraints.ttl", false, 9),
    ("constraint-invalid.annotation-tooManyValues.ttl", false, 10),
    ("constraint-valid.annotation.ttl", false, 8),
    // pySHACL stops at a property shape without a path, and at components without validators, which the
    // standard says to ignore. With those removed it gives these counts.
    ("catalog-dcat-valid.ttl", false, 15),
    ("dataset-dcat-literal-license.ttl", false, 12),
    ("dataset-dcat-valid.ttl", false, 2),
    ("dataset-schema-missing-publisher-class.ttl", false, 13),
    ("dataset-schema-org-gouda-tijdmachine.ttl", false, 9),
    ("dataset-schema-org-invalid-sameas.ttl", false, 13),
    ("dataset-schema-org-multiple-alternate-names.ttl", false, 13),
    ("dataset-schema-org-valid.ttl", false, 11),
    ("datasets-dcat-valid.ttl", false, 12),
];

/// Each set's folder and shapes files.
pub fn sets() -> Vec<(PathBuf, Vec<PathBuf>)> {
    let root = public_data("real-shapes");
    let with_shapes = |set: PathBuf| {
        (
            set.clone(),
            if set.join("shapes").is_dir() {
                files_in(&set.join("shapes"), "ttl")
            } else {
                vec![set.join("shapes.ttl")]
            },
        )
    };
    let sets: Vec<_> = files_in(&root, "").into_iter().filter(|set| set.is_dir()).map(with_shapes).collect();
    assert_eq!(sets.len(), 10);
    sets
}

pub fn flags<'a>(flag: &'a str, files: &'a [PathBuf]) -> Vec<&'a str> {
    files.iter().flat_map(|file| [flag, text(file)]).collect()
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn every_set_loads_for_checking() {
    for (_, shapes) in sets() {
        let declarations: String = shapes.iter().map(|file| format!("shapes {:?};\n", text(file))).collect();
        Folder::new().with("main.lsh", declarations + "1").lsh("check main.lsh").says(0, &[]);
    }
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn results_agree_with_pyshacl_or_are_settled() {
    let mut settled = 0;
    for (set, shapes) in sets().into_iter().filter(|(set, _)| set.join("expected.tsv").exists()) {
        let classes: Vec<PathBuf> =
            shapes.iter().cloned().chain(Some(set.join("ontology.ttl")).filter(|it| it.exists())).collect();
        for line in read(set.join("expected.tsv")).lines().filter(|line| line.starts_with("data/")) {
            let cells: Vec<&str> = line.split('\t').collect();
            for (with_hierarchy, verdict, count) in [(false, cells[1], cells[2]), (true, cells[6], cells[7])]
                .into_iter()
                .filter(|it| !it.1.is_empty())
            {
                let (data, hierarchy) =
                    ([set.join(cells[0])], if with_hierarchy { &classes[..] } else { &[] });
                let report = lsh(&[
                    &["validate", "--format", "json"][..],
                    &flags("--shapes", &shapes),
                    &flags("--hierarchy", hierarchy),
                    &flags("--data", &data),
                ]
                .concat())
                .json();
                let results = report["results"].as_array().expect("results");
                assert!(!set.ends_with("brick") || report["skipped"] == serde_json::json!([]), "{line}");
                if let Some(&(.., ours)) =
                    SETTLED.iter().find(|it| data[0].ends_with(it.0) && it.1 == with_hierarchy)
                {
                    assert_eq!((results.len(), count == ours.to_string()), (ours, false), "{line}");
                    settled += 1;
                    continue;
                }
                assert_eq!(
                    [report["conforms"].to_string(), results.len().to_string()],
                    [verdict, count],
                    "{line}"
                );
                let violations = results
                    .iter()
                    .filter(|it| it["resultSeverity"] == "<http://www.w3.org/ns/shacl#Violation>")
                    .count();
                assert!(with_hierarchy || violations.to_string() == cells[3], "{line}");
            }
        }
    }
    assert_eq!(settled, SETTLED.len());
}

/// TopBraid gives these numbers too, as `tests/bench/brick.py` shows.
#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_rules_of_brick_apply_to_a_real_building() {
    let set = public_data("real-shapes/brick");
    let [shapes, building] = ["shapes.ttl", "data/rice_brick.ttl"].map(|name| set.join(name));
    let files = ["--shapes", text(&shapes), "--data", text(&building), "--data", text(&shapes)];
    let derived = lsh(&[&["rules", "--emit", "derived", "--format", "ntriples"][..], &files].concat());
    assert_eq!(derived.success().lines().count(), 13_736);
    let report = lsh(&[&["validate", "--rules", "--format", "json"][..], &files].concat()).json();
    assert_eq!(
        (report["results"].as_array().map(Vec::len), &report["skipped"]),
        (Some(437), &serde_json::json!([]))
    );
}

fn dcat_ap() -> (PathBuf, Vec<PathBuf>) {
    sets().into_iter().find(|(set, _)| set.ends_with("dcat-ap")).expect("DCAT-AP")
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn the_catalogue_example_runs_on_real_catalogues() {
    let (set, shapes) = dcat_ap();
    let datasets = [
        ("aeronomie", 25),
        ("biodiversity", 30),
        ("elia", 20),
        ("gent", 30),
        ("pensionstat", 16),
        ("statbel", 60),
    ];
    for (name, count) in datasets {
        let data = [set.join(format!("data/datagovbe-{name}.ttl"))];
        let run = |engine| {
            lsh(&[
                &["run", "examples/dcat/catalogue.lsh", "--format", "json", "--engine", engine][..],
                &flags("--shapes", &shapes),
                &flags("--data", &data),
            ]
            .concat())
            .json()
        };
        let [from_index, from_store] = ENGINES.map(run);
        assert_eq!(from_index, from_store);
        let entries = from_index.as_array().expect("a list");
        assert_eq!(entries.len(), count);
        assert!(entries.iter().all(|it| it["title"].as_str().is_some_and(|title| !title.is_empty())));
        assert!(entries.iter().any(|it| it["publisher"].is_string() && it["distributions"] != 0));
    }
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn a_dataset_is_not_guaranteed_an_issue_date() {
    let (_, shapes) = dcat_ap();
    let folder = Folder::new().with(
        "main.lsh",
        "query { SELECT ?d WHERE { ?d a dcat:Dataset } } |> map (fun row -> row.d.dct:issued)",
    );
    let output = folder.lsh(&format!("check main.lsh {}", flags("--shapes", &shapes).join(" ")));
    output.says(
        1,
        &["a dcat:Dataset is not guaranteed a dct:issued", "row.d?.dct:issued", "has no `sh:minCount 1`"],
    );
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn mistakes_in_published_shapes_get_a_place_and_a_suggestion() {
    let root = public_data("real-shapes");
    let load =
        |file: &Path| lsh(&["validate", "--shapes", text(file), "--data", "examples/dcat/sample.ttl"]).stderr;
    let warnings = load(&root.join("science-on-schema/shapes.ttl"));
    assert!(
        warnings.contains("`sh:dataType` is not part of SHACL")
            && warnings.contains("shapes.ttl:")
            && warnings.contains("did you mean `sh:datatype`?"),
        "{warnings}"
    );
    assert!(load(&root.join("epo-ted/shapes.ttl")).contains("12 imports are not among the files given"));
}

#[test]
#[ignore = "needs the public data in LSH_DATA"]
fn a_missing_hierarchy_is_suggested() {
    let set = public_data("real-shapes/spdx3");
    let output = lsh(&[
        "validate",
        "--shapes",
        text(&set.join("shapes.ttl")),
        "--data",
        text(&set.join("data/example1.ttl")),
    ]);
    output.says(1, &["W0105", "pass `--hierarchy"]);
}
