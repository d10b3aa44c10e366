//! Groups in parentheses. In each function, `start` is the place of the `(`, which has been consumed.

use super::{Node, Parsed, Parser, Subsearch, invalid};

const SUBSEARCHES: [(&str, Subsearch); 5] = [
    ("?=", Subsearch::Ahead),
    ("?!", Subsearch::NotAhead),
    ("?<=", Subsearch::Behind),
    ("?<!", Subsearch::NotBehind),
    ("?>", Subsearch::Atomic),
];

impl Parser {
    pub(super) fn group(&mut self, start: usize) -> Parsed<Node> {
        for (opener, kind) in SUBSEARCHES {
            if self.eat(opener) {
                return Ok(Node::Subsearch(self.group_body(start)?.into(), kind));
            }
        }
        if self.eat("?<") || self.eat("?P<") {
            let name = self.group_name(">", start)?;
            self.group_names.insert(name, self.closed_groups.len() + 1);
            return self.capture(start);
        }
        if self.eat("?P=") {
            return self.named_reference(")", start);
        }
        if self.eat("?#") {
            self.take_while(|c| c != ')');
            self.close_group(start)?;
            return Ok(Node::Sequence(Vec::new()));
        }
        if self.eat("?") { self.group_with_flags(start) } else { self.capture(start) }
    }

    fn capture(&mut self, start: usize) -> Parsed<Node> {
        self.closed_groups.push(false);
        let number = self.closed_groups.len();
        let body = self.group_body(start)?;
        self.closed_groups[number - 1] = true;
        Ok(Node::Capture(body.into(), number))
    }

    /// `(?:a)`, `(?i:a)`, or `(?i)`, whose flags last to the end of the enclosing group.
    fn group_with_flags(&mut self, start: usize) -> Parsed<Node> {
        let outer_flags = self.flags;
        let mut is_on = true;
        loop {
            match self.next() {
                Some('s') => self.flags.dot_matches_all = is_on,
                Some('m') => self.flags.is_multiline = is_on,
                Some('i') => self.flags.ignores_case = is_on,
                Some('x') => {
                    self.flags.ignores_whitespace = is_on;
                    self.flags.allows_comments = is_on;
                }
                // In Java these ask for Unicode, which is always on.
                Some('u' | 'U') if is_on => {}
                Some('-') if is_on => is_on = false,
                Some(')') if self.position > start + "(?)".len() => return Ok(Node::Sequence(Vec::new())),
                Some(':') => break,
                _ => {
                    return invalid(
                        start,
                        "`(?` starts no known kind of group; one that does not capture is `(?:…)`",
                    );
                }
            }
        }
        let body = self.group_body(start)?;
        self.flags = outer_flags;
        Ok(body)
    }

    fn group_body(&mut self, start: usize) -> Parsed<Node> {
        let outer_flags = self.flags;
        let body = self.alternation()?;
        self.close_group(start)?;
        self.flags = outer_flags;
        Ok(body)
    }

    fn close_group(&mut self, start: usize) -> Parsed<()> {
        if self.eat(")") {
            Ok(())
        } else {
            invalid(start, "`(` is never closed; write `\\(` for the character")
        }
    }

    pub(super) fn group_name(&mut self, closer: &str, start: usize) -> Parsed<String> {
        let name = self.take_while(|c| c.is_alphanumeric() || c == '_');
        if name.is_empty() || !self.eat(closer) {
            return invalid(
                start,
                &format!("the name of a group has letters and digits, and then `{closer}`"),
            );
        }
        Ok(name)
    }
}
