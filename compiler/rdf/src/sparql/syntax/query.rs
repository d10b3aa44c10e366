//! The four forms of a query.

use spargebra::Query;
use spargebra::algebra::{GraphPattern, QueryDataset};

use super::Result;
use super::parser::{Parser, WrittenVariable};
use super::select::{Aggregation, Duplicates, Projection, Selected};
use super::triples::Context;
use super::update::OPERATION_KEYWORDS;

pub const FORM_KEYWORDS: [&str; 4] = ["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"];

impl Parser<'_> {
    /// Reads the whole text as a query.
    pub fn query(&mut self) -> Result<Query> {
        self.prologue()?;
        self.aggregation = Some(Aggregation::default());
        if self.at_keyword("SELECT") {
            return self.select();
        }
        if self.eat_keyword("ASK")? {
            return self.ask();
        }
        if self.eat_keyword("CONSTRUCT")? {
            return self.construct();
        }
        if self.eat_keyword("DESCRIBE")? {
            return self.describe();
        }
        if self.at_any_keyword(&OPERATION_KEYWORDS) {
            return Err(self.error("this starts an update, and a query is expected"));
        }
        Err(self.expected("SELECT, ASK, CONSTRUCT or DESCRIBE"))
    }

    fn select(&mut self) -> Result<Query> {
        let (projection, duplicates) = self.select_clause()?;
        let dataset = self.dataset("FROM")?;
        let pattern = self.where_clause()?;
        let pattern = self.finish_query(pattern, projection, duplicates)?;
        Ok(Query::Select { dataset, pattern, base_iri: self.base.clone() })
    }

    fn ask(&mut self) -> Result<Query> {
        let dataset = self.dataset("FROM")?;
        let pattern = self.where_clause()?;
        let pattern = self.finish_query(pattern, Projection::Implicit, Duplicates::Kept)?;
        Ok(Query::Ask { dataset, pattern, base_iri: self.base.clone() })
    }

    fn construct(&mut self) -> Result<Query> {
        let written_template = if self.at("{") { Some(self.template(Context::Template)?) } else { None };
        let dataset = self.dataset("FROM")?;
        let (template, pattern) = match written_template {
            Some(template) => (template, self.where_clause()?),
            // In `CONSTRUCT WHERE { … }`, the triples are both the template and the pattern.
            None => {
                if !self.eat_keyword("WHERE")? {
                    return Err(self.expected("`{` or WHERE"));
                }
                let template = self.template(Context::Template)?;
                (template.clone(), GraphPattern::Bgp { patterns: template })
            }
        };
        let pattern = self.finish_query(pattern, Projection::Implicit, Duplicates::Kept)?;
        Ok(Query::Construct { template, dataset, pattern, base_iri: self.base.clone() })
    }

    fn describe(&mut self) -> Result<Query> {
        let projection =
            if self.eat("*")? { Projection::Implicit } else { Projection::Items(self.described()?) };
        let dataset = self.dataset("FROM")?;
        let has_pattern = self.at_keyword("WHERE") || self.at("{");
        let pattern = if has_pattern { self.where_clause()? } else { GraphPattern::default() };
        let pattern = self.finish_query(pattern, projection, Duplicates::Kept)?;
        Ok(Query::Describe { dataset, pattern, base_iri: self.base.clone() })
    }

    /// Reads the variables and IRIs of a DESCRIBE. The algebra has each IRI as the value of a fresh variable.
    fn described(&mut self) -> Result<Vec<Selected>> {
        let mut items = Vec::new();
        loop {
            if self.at_variable() {
                items.push(self.selected()?);
            } else if self.at_iri() && !self.at_keyword("FROM") {
                let name = WrittenVariable { variable: self.fresh_variable(), range: self.token.range() };
                items.push(Selected { name, expression: Some(self.iri()?.into()), reads: Vec::new() });
            } else if items.is_empty() {
                return Err(self.expected("a variable, an IRI or `*`"));
            } else {
                return Ok(items);
            }
        }
    }

    /// Reads the clauses that start with `keyword`, which is FROM in a query and USING in an update.
    pub fn dataset(&mut self, keyword: &str) -> Result<Option<QueryDataset>> {
        if !self.at_keyword(keyword) {
            return Ok(None);
        }
        let mut default = Vec::new();
        let mut named = Vec::new();
        while self.eat_keyword(keyword)? {
            let graphs = if self.eat_keyword("NAMED")? { &mut named } else { &mut default };
            graphs.push(self.iri()?);
        }
        Ok(Some(QueryDataset { default, named: Some(named) }))
    }
}
