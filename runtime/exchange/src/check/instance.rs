//! A database whose values are unknowns, and what its keys force to be equal.

use crate::database::Table;

/// An unknown value. It stands for a lexical form, so it can be in columns of different types.
pub type Var = usize;

#[derive(Clone, Debug, Default)]
pub struct Unknown {
    /// The unknown that it has been merged into.
    merged: Option<Var>,
    pub constant: Option<String>,
    /// Whether it cannot be NULL.
    pub is_needed: bool,
    /// Whether it is used as a whole IRI.
    pub is_iri: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Instance {
    unknowns: Vec<Unknown>,
    /// A table, and a value for each of its columns.
    pub rows: Vec<(usize, Vec<Var>)>,
}

impl Instance {
    pub fn fresh(&mut self) -> Var {
        self.unknowns.push(Unknown::default());
        self.unknowns.len() - 1
    }

    pub fn add_row(&mut self, table: usize, tables: &[Table]) -> Vec<Var> {
        let values: Vec<Var> = tables[table].attributes.iter().map(|_| self.fresh()).collect();
        self.rows.push((table, values.clone()));
        values
    }

    /// Adds a copy of `other`, whose unknowns are then higher by the number returned.
    pub fn absorb(&mut self, other: &Instance) -> usize {
        let shift = self.unknowns.len();
        self.unknowns.extend(
            other.unknowns.iter().map(|it| Unknown { merged: it.merged.map(|it| it + shift), ..it.clone() }),
        );
        self.rows.extend(
            other.rows.iter().map(|(table, values)| (*table, values.iter().map(|it| it + shift).collect())),
        );
        shift
    }

    pub fn find(&self, mut var: Var) -> Var {
        while let Some(next) = self.unknowns[var].merged {
            var = next;
        }
        var
    }

    pub fn about(&self, var: Var) -> &Unknown {
        &self.unknowns[self.find(var)]
    }

    pub fn about_mut(&mut self, var: Var) -> &mut Unknown {
        let root = self.find(var);
        &mut self.unknowns[root]
    }

    /// Whether the two are one value, which is not NULL.
    pub fn are_equal(&self, a: Var, b: Var) -> bool {
        self.find(a) == self.find(b)
            || self.about(a).constant.is_some() && self.about(a).constant == self.about(b).constant
    }

    /// `None` if they are different constants.
    pub fn merge(&mut self, a: Var, b: Var) -> Option<()> {
        let (kept, gone) = (self.find(a).min(self.find(b)), self.find(a).max(self.find(b)));
        if kept != gone {
            let Unknown { constant, is_needed, is_iri, .. } = std::mem::replace(
                &mut self.unknowns[gone],
                Unknown { merged: Some(kept), ..Unknown::default() },
            );
            let own = &mut self.unknowns[kept];
            (own.is_needed, own.is_iri) = (own.is_needed || is_needed, own.is_iri || is_iri);
            if let Some(constant) = constant {
                (*own.constant.get_or_insert_with(|| constant.clone()) == constant).then_some(())?;
            }
        }
        Some(())
    }

    /// Supposes that SQL finds the two equal.
    pub fn equate(&mut self, a: Var, b: Var) -> Option<()> {
        self.about_mut(a).is_needed = true;
        self.merge(a, b)
    }

    pub fn fix(&mut self, var: Var, constant: String) -> Option<()> {
        let fixed = self.fresh();
        self.unknowns[fixed].constant = Some(constant);
        self.equate(var, fixed)
    }

    /// Makes one row of any two that agree on a key. `None` if they cannot be one.
    pub fn chase(&mut self, tables: &[Table]) -> Option<()> {
        loop {
            let is_twin = |&(first, second): &(usize, usize)| {
                let ((table, a), (other, b)) = (&self.rows[first], &self.rows[second]);
                table == other
                    && tables[*table]
                        .keys
                        .iter()
                        .any(|key| key.iter().all(|&at| self.are_equal(a[at], b[at])))
            };
            let mut pairs =
                (0..self.rows.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
            let Some((first, second)) = pairs.find(is_twin) else { return Some(()) };
            let (_, twin) = self.rows.remove(second);
            self.rows[first].1.clone().into_iter().zip(twin).try_for_each(|(a, b)| self.merge(a, b))?;
        }
    }
}
