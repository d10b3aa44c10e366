//! `lsh exchange check` and `export` on random settings, against the paper's chase of all small databases.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::databases::{Engine, rule};
use crate::support::cases;

const TABLES: usize = 2;
const PREDICATES: usize = 2;
const TYPES: usize = 3;
/// As a type, and as a constructor.
const LITERAL: usize = 3;
/// The small databases have up to this many rows, of this many different values.
const ROWS: usize = 4;
const VALUES: usize = 3;

/// A table, and two values or variables.
type Row = (usize, [usize; 2]);
/// A constructor, and a value or a variable.
type Node = (usize, usize);
/// A bit for each type.
type Types = usize;

#[derive(Clone, Copy, Debug)]
enum Head {
    Type(Node, usize),
    Triple(Node, usize, Node),
}

#[derive(Clone, Copy, Debug)]
struct Constraint {
    target: usize,
    is_required: bool,
    is_single: bool,
}

#[derive(Debug)]
struct Setting {
    /// For each table, whether each column is a key.
    keys: [[bool; 2]; TABLES],
    dependencies: Vec<(Vec<Row>, Head)>,
    constraints: [[Option<Constraint>; PREDICATES]; TYPES],
}

impl Setting {
    fn random(random: &mut Rng) -> Self {
        // Most clashes would otherwise be of a literal where a node is wanted.
        let is_tidy = random.u8(..3) > 0;
        let is_literal =
            |predicate, random: &mut Rng| if is_tidy { predicate == 0 } else { random.u8(..3) == 0 };
        let keys = std::array::from_fn(|_| [random.u8(..4) > 0, random.u8(..3) == 0]);
        let mut constraint = |predicate| {
            let target = if is_literal(predicate, random) { LITERAL } else { random.usize(..TYPES) };
            (random.u8(..4) > 0).then(|| Constraint {
                target,
                is_required: random.bool(),
                is_single: random.bool(),
            })
        };
        let constraints = std::array::from_fn(|_| std::array::from_fn(&mut constraint));
        let dependency = |at| {
            let mut body: Vec<Row> = vec![(random.usize(..TABLES), [0, 1])];
            body.extend(
                random.bool().then(|| (random.usize(..TABLES), [random.usize(..3), random.usize(..3)])),
            );
            let variables: Vec<usize> = body.iter().flat_map(|it| it.1).collect();
            let [subject, object] =
                [(); 2].map(|()| (random.usize(..2), variables[random.usize(..variables.len())]));
            let predicate = random.usize(..PREDICATES);
            let object = if is_literal(predicate, random) { (LITERAL, object.1) } else { object };
            (
                body,
                if at == 0 || random.u8(..5) == 0 {
                    Head::Type(subject, random.usize(..TYPES))
                } else {
                    Head::Triple(subject, predicate, object)
                },
            )
        };
        Self { keys, constraints, dependencies: (0..5).map(dependency).collect() }
    }

    fn sql(&self) -> String {
        let table = |(at, keys): (usize, &[bool; 2])| {
            let [a, b] = keys.map(|it| if it { "UNIQUE" } else { "" });
            format!("CREATE TABLE t{at} (c0 INTEGER NOT NULL {a}, c1 INTEGER NOT NULL {b});")
        };
        self.keys.iter().enumerate().map(table).collect()
    }

    fn mapping(&self) -> String {
        let map = |(body, head): &(Vec<Row>, Head)| {
            let (mut first, mut conditions) = (BTreeMap::new(), vec!["r0.c0 IS NOT NULL".to_owned()]);
            for (at, column, variable) in
                body.iter().enumerate().flat_map(|(at, row)| [0, 1].map(|it| (at, it, row.1[it])))
            {
                let name = format!("r{at}.c{column}");
                conditions.extend(
                    first.insert(variable, name.clone()).map(|earlier| format!("{earlier} = {name}")),
                );
            }
            let selected: Vec<String> =
                first.iter().map(|(variable, name)| format!("{name} AS v{variable}")).collect();
            let from: Vec<String> =
                body.iter().enumerate().map(|(at, row)| format!("t{} AS r{at}", row.0)).collect();
            let term = |(constructor, it): Node| {
                if constructor == LITERAL { format!("v{it}") } else { format!("f{constructor}/{{v{it}}}") }
            };
            let triple = match *head {
                Head::Type(node, ty) => format!("{} a :T{ty}", term(node)),
                Head::Triple(subject, predicate, object) => {
                    format!("{} :p{predicate} {}", term(subject), term(object))
                }
            };
            rule(
                &format!(
                    "SELECT {} FROM {} WHERE {}",
                    selected.join(", "),
                    from.join(", "),
                    conditions.join(" AND ")
                ),
                &triple,
            )
        };
        self.dependencies.iter().map(map).collect()
    }

    /// A type is a class, or else a recursive shape.
    fn shapes(&self, as_classes: bool) -> String {
        let mut turtle = String::new();
        for (ty, constraints) in self.constraints.iter().enumerate() {
            turtle += &format!(":S{ty} sh:targetClass :T{ty} ; sh:nodeKind sh:IRI .\n");
            for (predicate, it) in constraints.iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?))) {
                let values = match it.target {
                    LITERAL => "sh:nodeKind sh:Literal".into(),
                    target if as_classes => format!("sh:class :T{target}"),
                    target => format!("sh:node :S{target}"),
                };
                let most = if it.is_single { "; sh:maxCount 1" } else { "" };
                turtle += &format!(
                    ":S{ty} sh:property [ sh:path :p{predicate} ; {values} ; sh:minCount {} {most} ] .\n",
                    u8::from(it.is_required)
                );
            }
        }
        turtle
    }

    fn allows(&self, rows: &[Row], new: Row) -> bool {
        rows.iter().all(|it| it.0 != new.0 || (0..2).all(|at| !self.keys[new.0][at] || it.1[at] != new.1[at]))
    }

    fn on(&self, types: Types, predicate: usize) -> impl Iterator<Item = Constraint> {
        (0..TYPES)
            .filter(move |ty| types >> ty & 1 == 1)
            .filter_map(move |ty| self.constraints[ty][predicate])
    }

    fn delta(&self, types: Types, predicate: usize) -> Types {
        self.on(types, predicate).fold(0, |all, it| all | 1 << it.target)
    }

    /// Whether a node of `types` can be given a new value of `predicate`, if it needs one.
    fn can_invent(&self, types: Types, predicate: usize, seen: &mut BTreeSet<Types>) -> bool {
        let next = self.delta(types, predicate);
        !self.on(types, predicate).any(|it| it.is_required)
            || !seen.insert(next)
            || next <= 1 << LITERAL && (0..PREDICATES).all(|it| self.can_invent(next, it, seen))
    }

    fn has_solution(&self, rows: &[Row]) -> bool {
        let (mut types, mut triples) = (BTreeMap::<Node, Types>::new(), BTreeSet::new());
        for (body, head) in &self.dependencies {
            let mut matches = vec![[None; 3]];
            for (table, variables) in body {
                let extend = |mut known: [Option<usize>; 3], row: &Row| {
                    (row.0 == *table
                        && (0..2).all(|at| *known[variables[at]].get_or_insert(row.1[at]) == row.1[at]))
                    .then_some(known)
                };
                matches = matches
                    .iter()
                    .flat_map(|&known| rows.iter().filter_map(move |row| extend(known, row)))
                    .collect();
            }
            for values in matches {
                let node = |(constructor, variable): Node| {
                    (constructor, values[variable].expect("a variable of the body"))
                };
                match *head {
                    Head::Type(it, ty) => *types.entry(node(it)).or_default() |= 1 << ty,
                    Head::Triple(subject, predicate, object) => {
                        _ = triples.insert((node(subject), predicate, node(object)))
                    }
                }
            }
        }
        let mut earlier = BTreeMap::new();
        while earlier != types {
            earlier = types.clone();
            for &(subject, predicate, object) in &triples {
                *types.entry(object).or_default() |=
                    self.delta(earlier.get(&subject).copied().unwrap_or(0), predicate);
            }
        }
        types.iter().all(|(&node, &types)| {
            let fits = |predicate| match triples.iter().filter(|it| (it.0, it.1) == (node, predicate)).count()
            {
                0 => self.can_invent(types, predicate, &mut BTreeSet::new()),
                count => count == 1 || !self.on(types, predicate).any(|it| it.is_single),
            };
            if node.0 == LITERAL {
                types & !(1 << LITERAL) == 0
            } else {
                types >> LITERAL == 0 && (0..PREDICATES).all(fits)
            }
        })
    }

    /// Whether `rows` have a solution with any few more, from the one numbered `first` on.
    fn all_have_solutions(&self, rows: &[Row], first: usize) -> bool {
        let mut more =
            (first..TABLES * VALUES * VALUES).filter(|&it| rows.len() < ROWS && self.allows(rows, row(it)));
        self.has_solution(rows)
            && more.all(|it| self.all_have_solutions(&[rows, &[row(it)]].concat(), it + 1))
    }
}

fn row(number: usize) -> Row {
    (number / (VALUES * VALUES), [number / VALUES % VALUES, number % VALUES])
}

#[test]
fn check_agrees_with_chasing_all_small_databases() {
    let mut tally = BTreeMap::new();
    for seed in cases(150) {
        let random = &mut Rng::with_seed(seed);
        let setting = Setting::random(random);
        let database =
            Engine::Sqlite.setting(&setting.sql(), &setting.mapping(), &setting.shapes(random.bool()));
        let answer = database.check();
        let connection = rusqlite::Connection::open(&database.place).expect("the database opens");
        let stored = |table| {
            let mut query = connection.prepare(&format!("SELECT * FROM t{table}"))?;
            query
                .query_map([], |it| {
                    Ok((table, [it.get::<_, u32>(0)? as usize, it.get::<_, u32>(1)? as usize]))
                })?
                .collect()
        };
        let example: Vec<Vec<Row>> =
            (0..TABLES).map(stored).collect::<rusqlite::Result<_>>().expect("its rows");
        let is_right = if answer == "no" {
            !setting.has_solution(&example.concat())
        } else {
            setting.all_have_solutions(&[], 0)
        };
        assert!(is_right, "seed {seed}: {answer} for {setting:?}");
        *tally.entry(answer).or_insert(0) += 1;

        let mut rows = Vec::new();
        for new in (0..random.usize(1..7)).map(|_| row(random.usize(..TABLES * VALUES * VALUES))) {
            rows.extend(setting.allows(&rows, new).then_some(new));
        }
        let inserts: String =
            rows.iter().map(|(table, [a, b])| format!("INSERT INTO t{table} VALUES ({a}, {b});")).collect();
        database.execute(&format!("DELETE FROM t0; DELETE FROM t1; {inserts}"));
        let export = database.with_shapes(&["export", "-o", "out.nq"]);
        assert_eq!(
            export.status,
            i32::from(!setting.has_solution(&rows)),
            "seed {seed}: {rows:?} {export:?}"
        );
        if export.status == 0 {
            database.folder.lsh("validate --shapes shapes.ttl --data out.nq").success();
        }
    }
    println!("{tally:?}");
    assert!(tally.get("unknown").is_none_or(|it| it * 100 <= tally.values().sum()), "{tally:?}");
}
