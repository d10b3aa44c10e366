//! JSON as a tree that borrows its text, and knows where each value is.
//!
//! Each method gives `None` for text that is not valid, or is beyond the limits. The general parser then says why.

use std::borrow::Cow;

const MAX_DEPTH: usize = 64;
const MAX_STRING_BYTES: usize = 1 << 20;

pub(super) struct Json<'a> {
    pub kind: Kind<'a>,
    pub start: usize,
    pub end: usize,
}

pub(super) enum Kind<'a> {
    Null,
    Boolean(bool),
    /// The characters of a number, which have not been checked.
    Number(&'a str),
    String(Cow<'a, str>),
    Array(Vec<Json<'a>>),
    Object(Vec<Member<'a>>),
}

pub(super) struct Member<'a> {
    pub key: Cow<'a, str>,
    pub value: Json<'a>,
}

impl<'a> Json<'a> {
    pub fn as_str(&self) -> Option<&str> {
        if let Kind::String(text) = &self.kind { Some(text) } else { None }
    }

    pub fn members(&self) -> Option<&[Member<'a>]> {
        if let Kind::Object(members) = &self.kind { Some(members) } else { None }
    }

    /// The items of an array. Any other value stands for the array of itself.
    pub fn items(&self) -> &[Json<'a>] {
        if let Kind::Array(items) = &self.kind { items } else { std::slice::from_ref(self) }
    }
}

#[derive(Clone)]
pub(super) struct Parser<'a> {
    text: &'a str,
    offset: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0, depth: 0 }
    }

    /// Moves past white space, and gives the next byte.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.offset)? {
                b' ' | b'\n' | b'\r' | b'\t' => self.offset += 1,
                byte => return Some(byte),
            }
        }
    }

    /// Moves past `mark` if it comes next, and says whether it did.
    pub fn eat(&mut self, mark: u8) -> bool {
        let is_next = self.peek() == Some(mark);
        self.offset += usize::from(is_next);
        is_next
    }

    pub fn expect(&mut self, mark: u8) -> Option<()> {
        if self.eat(mark) { Some(()) } else { None }
    }

    /// Moves past `"name":` if it comes next, and says whether it did.
    pub fn eat_key(&mut self, name: &str) -> bool {
        let mut ahead = self.clone();
        let is_next = ahead.string().is_some_and(|key| key == name) && ahead.eat(b':');
        if is_next {
            *self = ahead;
        }
        is_next
    }

    /// Calls `read` for each of the items up to `closer`, which have commas between them.
    pub fn separated(&mut self, closer: u8, mut read: impl FnMut(&mut Self) -> Option<()>) -> Option<()> {
        if self.eat(closer) {
            return Some(());
        }
        loop {
            read(self)?;
            if !self.eat(b',') {
                return self.expect(closer);
            }
        }
    }

    pub fn value(&mut self) -> Option<Json<'a>> {
        let first = self.peek()?;
        let start = self.offset;
        if self.depth == MAX_DEPTH {
            return None;
        }
        self.depth += 1;
        let kind = match first {
            b'"' => Kind::String(self.string()?),
            b'[' => Kind::Array(self.array()?),
            b'{' => {
                self.offset += 1;
                Kind::Object(self.members()?)
            }
            _ => self.word(),
        };
        self.depth -= 1;
        Some(Json { kind, start, end: self.offset })
    }

    fn array(&mut self) -> Option<Vec<Json<'a>>> {
        self.expect(b'[')?;
        let mut items = Vec::new();
        self.separated(b']', |parser| {
            lsh_memory::reserve(&mut items, 1).ok()?;
            items.push(parser.value()?);
            Some(())
        })?;
        Some(items)
    }

    /// Reads the rest of an object.
    pub fn members(&mut self) -> Option<Vec<Member<'a>>> {
        let mut members = Vec::new();
        self.separated(b'}', |parser| {
            let key = parser.string()?;
            parser.expect(b':')?;
            lsh_memory::reserve(&mut members, 1).ok()?;
            members.push(Member { key, value: parser.value()? });
            Some(())
        })?;
        Some(members)
    }

    fn word(&mut self) -> Kind<'a> {
        let rest = &self.text[self.offset..];
        let length =
            rest.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte)).count();
        self.offset += length;
        match &rest[..length] {
            "null" => Kind::Null,
            "true" => Kind::Boolean(true),
            "false" => Kind::Boolean(false),
            other => Kind::Number(other),
        }
    }

    fn string(&mut self) -> Option<Cow<'a, str>> {
        self.expect(b'"')?;
        let start = self.offset;
        let bytes = self.text.as_bytes();
        let mut has_escape = false;
        loop {
            self.offset += bytes
                .get(self.offset..)?
                .iter()
                .position(|&byte| byte < b' ' || byte == b'"' || byte == b'\\')?;
            match bytes[self.offset] {
                b'"' => break,
                b'\\' => self.offset += 2,
                _ => return None,
            }
            has_escape = true;
        }
        self.offset += 1;
        if self.offset - start > MAX_STRING_BYTES {
            return None;
        }
        if has_escape {
            lsh_memory::charge(self.offset - start).ok()?;
            return serde_json::from_str(&self.text[start - 1..self.offset]).ok().map(Cow::Owned);
        }
        Some(self.text[start..self.offset - 1].into())
    }
}
