//! From rows of unknowns to a database: parents for its foreign keys, and a value for each unknown.

use std::ops::ControlFlow;

use lsh_rdf::{Index, IndexBuilder};
use rustc_hash::FxHashMap;

use super::instance::{Instance, Var};
use super::setting::Setting;
use super::sql::Catalogue;
use crate::database::{Attribute, Natural, Row, Table, Tuple};
use crate::export::{Emitter, Sink};

/// Parents can need parents without end.
const MAX_PARENTS: usize = 50;

/// A foreign key: the columns of one table, and those of another.
#[derive(Clone)]
pub struct Link {
    child: usize,
    parent: usize,
    columns: Vec<[usize; 2]>,
}

/// The foreign keys of all tables, whose parents join the catalogue.
pub fn links(catalogue: &mut Catalogue<'_>) -> Vec<Link> {
    let (mut links, mut child) = (Vec::new(), 0);
    while let Some(keys) = catalogue.tables.get(child).map(|it| it.foreign_keys.clone()) {
        for key in keys {
            let Ok(parent) = catalogue.find(&key.parent) else { continue };
            let table = &catalogue.tables[parent];
            let named: Vec<usize> = key.parent_columns.iter().filter_map(|it| table.position(it)).collect();
            let columns = Some(named)
                .filter(|it| !it.is_empty())
                .or_else(|| table.keys.first().cloned())
                .unwrap_or_default();
            links.push(Link {
                child,
                parent,
                columns: key.columns.iter().zip(columns).map(|(&a, b)| [a, b]).collect(),
            });
        }
        child += 1;
    }
    links
}

/// `instance` with a parent for each row that needs one.
pub fn with_parents(mut instance: Instance, tables: &[Table], links: &[Link]) -> Option<Instance> {
    for _ in 0..MAX_PARENTS {
        for (table, values) in instance.rows.clone() {
            tables[table]
                .attributes
                .iter()
                .zip(values)
                .for_each(|(it, var)| instance.about_mut(var).is_needed |= !it.is_nullable);
        }
        let is_orphan = |(link, (_, values)): &(&Link, &(usize, Vec<Var>))| {
            let is_parent = |(table, other): &(usize, Vec<Var>)| {
                *table == link.parent
                    && link.columns.iter().all(|&[a, b]| instance.are_equal(values[a], other[b]))
            };
            link.columns.iter().all(|&[a, _]| instance.about(values[a]).is_needed)
                && !instance.rows.iter().any(is_parent)
        };
        let mut children = links.iter().flat_map(|link| {
            instance.rows.iter().filter(|row| row.0 == link.child).map(move |row| (link, row))
        });
        let Some((link, values)) = children.find(is_orphan).map(|(link, row)| (link, row.1.clone())) else {
            return Some(instance);
        };
        // A row that nothing else has a say in can be its own parent, which ends the chain.
        let is_free = |&[a, _]: &[usize; 2]| {
            instance
                .rows
                .iter()
                .flat_map(|row| &row.1)
                .filter(|&&it| instance.are_equal(it, values[a]))
                .count()
                == 1
        };
        let is_added = instance.rows.iter().filter(|row| row.0 == link.child).count() > 2;
        let parent = if link.parent == link.child && is_added && link.columns.iter().all(is_free) {
            values.clone()
        } else {
            instance.add_row(link.parent, tables)
        };
        link.columns.iter().try_for_each(|&[a, b]| instance.equate(values[a], parent[b]))?;
        instance.chase(tables)?;
    }
    None
}

/// The value of this number, for a column that no hint serves. Text is digits if `as_digits`.
fn example(natural: Natural, number: usize, as_digits: bool) -> String {
    match natural {
        Natural::Boolean => (number % 2 == 1).to_string(),
        Natural::Date => format!("{}-01-01", 2000 + number),
        Natural::Time => format!("{:02}:{:02}:00", number / 60 % 24, number % 60),
        Natural::DateTime => format!("{}-01-01T00:00:00", 2000 + number),
        Natural::Binary => format!("{number:04X}"),
        Natural::Double => format!("{:E}", number as f64 + 0.5),
        Natural::String if !as_digits && number <= 26 => char::from(b'a' + number as u8 - 1).into(),
        _ => number.to_string(),
    }
}

/// A different value for each unknown that must have one, as far as the types allow. Parents come first.
pub fn tuples(instance: &Instance, tables: &[Table], links: &[Link], as_digits: bool) -> Option<Vec<Tuple>> {
    let cells = || {
        instance.rows.iter().flat_map(|(table, values)| {
            values.iter().map(|&it| instance.find(it)).zip(&tables[*table].attributes)
        })
    };
    let mut values: FxHashMap<Var, String> =
        cells().filter_map(|(var, _)| Some((var, instance.about(var).constant.clone()?))).collect();
    for (var, _) in cells().filter(|&(var, _)| instance.about(var).is_needed) {
        if !values.contains_key(&var) {
            let columns: Vec<&Attribute> = cells().filter(|&(it, _)| it == var).map(|(_, it)| it).collect();
            let natural = columns.iter().filter_map(|it| it.natural).min().unwrap_or(Natural::String);
            let hints: Vec<String> = columns
                .iter()
                .flat_map(|it| it.hints.clone())
                .filter(|_| natural == Natural::String && !as_digits)
                .collect();
            let made = |number| {
                if instance.about(var).is_iri {
                    format!("http://example.org/{number}")
                } else {
                    example(natural, number, as_digits)
                }
            };
            let options: Vec<String> =
                if hints.is_empty() { (1..=values.len() + 1).map(made).collect() } else { hints };
            let unused = options.iter().find(|it| !values.values().any(|taken| taken == *it));
            values.insert(var, unused.unwrap_or(&options[var % options.len()]).clone());
        }
    }
    let tuple = |(table, row): &(usize, Vec<Var>)| Tuple {
        table: *table,
        values: row.iter().map(|&it| values.get(&instance.find(it)).cloned()).collect(),
    };
    in_order(instance.rows.iter().map(tuple).collect(), tables, links)
}

/// `None` unless the tuples keep all keys, and can be inserted one at a time.
pub fn in_order(mut tuples: Vec<Tuple>, tables: &[Table], links: &[Link]) -> Option<Vec<Tuple>> {
    let mut ordered: Vec<Tuple> = Vec::new();
    while !tuples.is_empty() {
        let has_parents = |tuple: &Tuple| {
            links
                .iter()
                .filter(|link| {
                    link.child == tuple.table && link.columns.iter().all(|&[a, _]| tuple.values[a].is_some())
                })
                .all(|link| {
                    ordered.iter().chain([tuple]).any(|it| {
                        it.table == link.parent
                            && link.columns.iter().all(|&[a, b]| tuple.values[a] == it.values[b])
                    })
                })
        };
        let next = tuples.remove(tuples.iter().position(has_parents)?);
        let shares = |other: &Tuple, key: &Vec<usize>| {
            key.iter().all(|&at| next.values[at].is_some() && next.values[at] == other.values[at])
        };
        if ordered
            .iter()
            .any(|it| it.table == next.table && tables[next.table].keys.iter().any(|key| shares(it, key)))
        {
            return None;
        }
        ordered.push(next);
    }
    Some(ordered)
}

/// Gives `sink` what the mapping exports from `tuples`. `None` if a row gives no valid term.
pub fn export(
    setting: &Setting<'_>,
    base: Option<&str>,
    tables: &[Table],
    tuples: &[Tuple],
    sink: Sink<'_>,
) -> Option<()> {
    for (scan, body, selected) in &setting.scans {
        // For each unknown of the body, its value so far, and a column that it was found in.
        type Match<'t> = FxHashMap<Var, (&'t Option<String>, &'t Attribute)>;
        let mut matches: Vec<Match<'_>> = vec![Match::default()];
        for (table, vars) in &body.rows {
            let extend = |known: &Match<'_>, tuple: &Tuple| {
                let agrees = |(var, value): (&Var, &Option<String>)| {
                    let (about, earlier) =
                        (body.about(*var), vars.iter().position(|it| body.find(*it) == body.find(*var)));
                    let is_consistent = known.get(&body.find(*var)).is_none_or(|it| it.0 == value)
                        && earlier.is_none_or(|at| tuple.values[at] == *value);
                    is_consistent
                        && (value.is_some() || !about.is_needed)
                        && (about.constant.is_none() || about.constant == *value)
                };
                tuple.table == *table && vars.iter().zip(&tuple.values).all(agrees)
            };
            let pairs = matches.iter().flat_map(|known| {
                tuples.iter().filter(move |it| extend(known, it)).map(move |it| (known, it))
            });
            matches = pairs
                .map(|(known, tuple)| {
                    let own = vars
                        .iter()
                        .map(|&it| body.find(it))
                        .zip(tuple.values.iter().zip(&tables[*table].attributes));
                    known.clone().into_iter().chain(own).collect()
                })
                .collect();
        }
        let mut emitter = Emitter::new(scan, base);
        for known in matches {
            let mut row = Row::default();
            for (value, attribute) in selected.iter().map(|&it| known[&body.find(it)]) {
                match value {
                    Some(value) => row.push(value, attribute.natural.unwrap_or(Natural::String)),
                    None => row.push_null(),
                }
            }
            _ = emitter.emit(&row, sink).ok()?;
        }
    }
    Some(())
}

pub fn graph(setting: &Setting<'_>, base: Option<&str>, tables: &[Table], tuples: &[Tuple]) -> Option<Index> {
    let mut builder = IndexBuilder::default();
    export(setting, base, tables, tuples, &mut |quad| {
        ControlFlow::Continue(_ = builder.insert(quad.triple, None))
    })?;
    Some(builder.build())
}
