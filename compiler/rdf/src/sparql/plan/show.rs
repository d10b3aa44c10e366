//! A plan as text: a step on each line, in the order in which a row goes through them.

use super::{
    Aggregate, AggregateArgument, AggregateKind, HashJoin, JoinKind, Plan, Predicates, SlotKind, Sort, Step,
    Subquery,
};
use crate::Prefixes;
use crate::sparql::expression::{Comparison, Expr, Slot};
use crate::xsd::Operator;

impl Plan {
    pub fn show(&self, prefixes: &Prefixes) -> String {
        let mut printer = Printer { plan: self, prefixes, text: String::new(), renamed: Vec::new() };
        printer.pipeline(&self.root, 1);
        if self.is_ask {
            printer.line(1, "stop at the first row");
        }
        printer.text
    }
}

struct Printer<'a> {
    plan: &'a Plan,
    prefixes: &'a Prefixes,
    text: String,
    /// The results of aggregates. A parser makes up their names, and not the same ones each time.
    renamed: Vec<Slot>,
}

impl Printer<'_> {
    fn line(&mut self, depth: usize, line: &str) {
        self.text += &format!("{}{}\n", "  ".repeat(depth), line.trim_end());
    }

    fn pipeline(&mut self, steps: &[Step], depth: usize) {
        for step in steps {
            self.step(step, depth);
        }
    }

    fn block(&mut self, heading: &str, steps: &[Step], depth: usize) {
        self.line(depth, heading);
        self.pipeline(steps, depth + 1);
    }

    fn step(&mut self, step: &Step, depth: usize) {
        match step {
            Step::Scan(scan) => {
                self.line(depth, &format!("match {}{}", self.slots(&scan.triple), self.in_graph(scan.graph)));
            }
            Step::Path(search) => {
                let path = search.path.show(&|predicates| match predicates {
                    Predicates::Only(predicate) => self.slot(*predicate),
                    Predicates::AllBut(excluded) => format!("!({})", self.slots(excluded).replace(' ', "|")),
                });
                let ends = [search.subject, search.object].map(|end| self.slot(end));
                self.line(
                    depth,
                    &format!("search {} {path} {}{}", ends[0], ends[1], self.in_graph(search.graph)),
                );
            }
            Step::SearchTripleTerms(search) => {
                let term = &search.term;
                self.line(
                    depth,
                    &format!("narrow {} by <<( {} )>>", self.slot(term.whole), self.slots(&term.parts)),
                );
            }
            Step::Unpack(term) => {
                self.line(
                    depth,
                    &format!("take {} apart as <<( {} )>>", self.slot(term.whole), self.slots(&term.parts)),
                );
            }
            Step::EachGraph(graph) => self.line(depth, &format!("each graph {}", self.slot(*graph))),
            Step::Values(values) => {
                let rows = lsh_diagnostic::count(values.rows.len(), "row");
                self.line(depth, &format!("values {} ({rows})", self.slots(&values.variables)));
            }
            Step::Filter(condition) => {
                self.line(depth, &format!("filter {}", self.expr(condition)));
                self.tests(condition, depth + 1);
            }
            Step::Bind(slot, value) => {
                self.line(depth, &format!("bind {} to {}", self.slot(*slot), self.expr(value)));
                self.tests(value, depth + 1);
            }
            Step::Union(branches) => {
                for (index, branch) in branches.iter().enumerate() {
                    self.block(if index == 0 { "either" } else { "or" }, branch, depth);
                }
            }
            Step::Optional(branch) => self.block("optional", branch, depth),
            Step::Subquery(subquery) => self.block("subquery", &subquery.pipeline, depth),
            Step::HashJoin(join) => self.block(&self.join_heading(join), &join.right.pipeline, depth),
            Step::Group(group) => {
                self.pipeline(&group.input, depth);
                let by = if group.keys.is_empty() { "all rows" } else { "by" };
                self.line(depth, &format!("group {by} {}", self.slots(&group.keys)));
                for aggregate in &group.aggregates {
                    self.aggregate(aggregate, depth + 1);
                }
            }
            Step::Sort(sort) => self.sort(sort, depth),
            Step::Distinct { input, columns } => {
                self.pipeline(input, depth);
                self.line(depth, &format!("distinct {}", self.slots(columns)));
            }
            Step::Slice { input, start, length } => {
                self.pipeline(input, depth);
                if *start > 0 {
                    self.line(depth, &format!("skip {start}"));
                }
                if let Some(length) = length {
                    self.line(depth, &format!("stop after {length}"));
                }
            }
            Step::Parallel { input, .. } => self.block("on all cores", input, depth),
        }
    }

    fn join_heading(&self, join: &HashJoin) -> String {
        let Subquery { inputs, outputs, .. } = &join.right;
        let keys: Vec<Slot> = join.keys.iter().map(|&position| outputs[position]).collect();
        let mut heading = match &join.kind {
            JoinKind::Inner if keys.is_empty() => "product with".into(),
            JoinKind::Inner => format!("hash join on {}", self.slots(&keys)),
            JoinKind::Minus { .. } => format!("hash minus on {}", self.slots(&keys)),
            JoinKind::ByValue(equality) => {
                format!(
                    "look up {} by the value of {}",
                    self.expr(&equality.right),
                    self.expr(&equality.left)
                )
            }
        };
        if !inputs.is_empty() {
            let inputs: Vec<Slot> = inputs.iter().map(|input| input.to).collect();
            heading += &format!(", built for each {}", self.slots(&inputs));
        }
        heading
    }

    fn sort(&mut self, sort: &Sort, depth: usize) {
        self.pipeline(&sort.input, depth);
        let mut keys = Vec::new();
        for key in &sort.keys {
            keys.push(self.expr(&key.expression) + if key.is_descending { " descending" } else { "" });
        }
        let limit = sort.limit.map_or_else(String::new, |limit| format!(", keeping the first {limit}"));
        self.line(depth, &format!("sort by {}{limit}", keys.join(", ")));
        for key in &sort.keys {
            self.tests(&key.expression, depth + 1);
        }
    }

    fn aggregate(&mut self, aggregate: &Aggregate, depth: usize) {
        self.renamed.push(aggregate.result);
        let function = match aggregate.function {
            AggregateKind::Count => "COUNT",
            AggregateKind::Sum => "SUM",
            AggregateKind::Average => "AVG",
            AggregateKind::Min => "MIN",
            AggregateKind::Max => "MAX",
            AggregateKind::Sample => "SAMPLE",
            AggregateKind::Concat { .. } => "GROUP_CONCAT",
        };
        let distinct = if aggregate.is_distinct { "DISTINCT " } else { "" };
        let argument = match &aggregate.argument {
            AggregateArgument::Solution(_) => "*".into(),
            AggregateArgument::Value(value) => self.expr(value),
        };
        self.line(
            depth,
            &format!("bind {} to {function}({distinct}{argument})", self.slot(aggregate.result)),
        );
        if let AggregateArgument::Value(value) = &aggregate.argument {
            self.tests(value, depth + 1);
        }
    }

    /// The pipeline of each `EXISTS` in `expr`.
    fn tests(&mut self, expr: &Expr, depth: usize) {
        let plan = self.plan;
        expr.walk(&mut |part| {
            if let Expr::Exists(number) = part {
                self.block("EXISTS", &plan.tests[*number].pipeline, depth);
            }
        });
    }

    fn in_graph(&self, graph: Option<Slot>) -> String {
        graph.map_or_else(String::new, |graph| format!(" in {}", self.slot(graph)))
    }

    fn slot(&self, slot: Slot) -> String {
        match &self.plan.slots[slot] {
            SlotKind::Variable(name) if !self.renamed.contains(&slot) => format!("?{name}"),
            SlotKind::Variable(_) | SlotKind::Hidden => format!("_:{slot}"),
            SlotKind::Constant(term) => self.prefixes.show(term),
            SlotKind::Parameter(index) => format!("${}", index + 1),
        }
    }

    fn slots(&self, slots: &[Slot]) -> String {
        slots.iter().map(|&slot| self.slot(slot)).collect::<Vec<_>>().join(" ")
    }

    fn expr(&self, expr: &Expr) -> String {
        let operands: Vec<String> = expr.operands().iter().map(|operand| self.expr(operand)).collect();
        let infix = |operator: &str| format!("({})", operands.join(&format!(" {operator} ")));
        let call = |name: &str| format!("{name}({})", operands.join(", "));
        match expr {
            Expr::Slot(slot) => self.slot(*slot),
            Expr::Bound(slot) => format!("BOUND({})", self.slot(*slot)),
            Expr::Exists(_) => "EXISTS".into(),
            Expr::Not(_) => format!("!{}", operands[0]),
            Expr::Plus(_) => format!("+{}", operands[0]),
            Expr::Minus(_) => format!("-{}", operands[0]),
            Expr::And(_) => infix("&&"),
            Expr::Or(_) => infix("||"),
            Expr::Equal(_) => infix("="),
            Expr::Compare(Comparison::Less, _) => infix("<"),
            Expr::Compare(Comparison::LessOrEqual, _) => infix("<="),
            Expr::Compare(Comparison::Greater, _) => infix(">"),
            Expr::Compare(Comparison::GreaterOrEqual, _) => infix(">="),
            Expr::Arithmetic(Operator::Add, _) => infix("+"),
            Expr::Arithmetic(Operator::Subtract, _) => infix("-"),
            Expr::Arithmetic(Operator::Multiply, _) => infix("*"),
            Expr::Arithmetic(Operator::Divide, _) => infix("/"),
            Expr::In(_) => format!("({} IN ({}))", operands[0], operands[1..].join(", ")),
            Expr::SameTerm(_) => call("sameTerm"),
            Expr::If(_) => call("IF"),
            Expr::Coalesce(_) => call("COALESCE"),
            Expr::Call { function, .. } => call(&function.to_string()),
            Expr::Defined { name, .. } => call(&name.to_string()),
        }
    }
}
