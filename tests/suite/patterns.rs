//! XPath patterns mean the same to the validator and the reasoner.

use fastrand::Rng;
use lsh_diagnostic::Verdict;
use lsh_reason::Reasoner;
use lsh_shacl::logic::Test;
use lsh_shacl::pattern::{Pattern, PatternError, State};
use lsh_shacl::{Formula, Logic, Theory};
use oxrdf::Term;
use oxrdf::vocab::xsd;

use crate::random::pick;
use crate::support::{Folder, cases};

/// Each row has a pattern, its flags, a text that matches and one that does not.
#[track_caller]
fn check(rows: &[(&str, &str, &str, &str)]) {
    for &(source, flags, matching, other) in rows {
        let pattern = Pattern::parse(source, flags).expect(source);
        assert_eq!(pattern.is_match(matching), Some(true), "{source} on {matching:?}");
        assert_eq!(pattern.is_match(other), Some(false), "{source} on {other:?}");
    }
}

#[test]
fn classes_follow_xpath() {
    check(&[
        ("^[a-z-[aeiou]]+$", "", "xyz", "axe"),
        ("^[^a-c-[x]]$", "", "d", "x"),
        ("^[a-z-[b-y-[m]]]$", "", "m", "n"),
        ("^[a--[a]]$", "", "-", "a"),
        (r"^[\w-[\d]]$", "", "é", "٣"),
        (r"^\w+$", "", "é+1", "a_b"),
        (r"^\s$", "", "\t", "\u{A0}"),
        (r"^\i\c*$", "", "a-1", "1a"),
        (r"^\p{Zl}\P{Zl}$", "", "\u{2028}a", "a\u{2028}"),
        (r"^\p{Cn}$", "", "\u{378}", "a"),
        (r"^\p{IsKatakana}+$", "", "コーヒー", "こ"),
        (r"^\p{IsGreek}\p{IsLatin-1Supplement}$", "", "λé", "ἀé"),
        (r"^\p{IsCJKUnifiedIdeographsExtensionB}$", "", "\u{20000}", "中"),
        (r"^\p{IsPrivateUse}\P{IsHighSurrogates}$", "", "\u{F0000}a", "aa"),
        ("^[^\u{D7FF}\u{E000}]$", "", "a", "\u{E000}"),
    ]);
    let categories = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";
    for name in categories.split(' ') {
        let pattern = Pattern::parse(&format!(r"\p{{{name}}}"), "").expect(name);
        assert_eq!(pattern.is_match("a"), Some(name == "L" || name == "Ll"), "{name}");
    }
}

#[test]
fn flags_follow_xpath() {
    check(&[
        ("^a.b$", "", "a b", "a\rb"),
        ("^a.b$", "s", "a\nb", "ab"),
        ("^a$", "", "a", "a\n"),
        ("^a$", "m", "b\na\n", "ba"),
        ("^$", "m", "a\n\nb", "a\n"),
        ("a b", "x", "ab", "a b"),
        (r"^a[ ]\ s{1, 2}#$", "x", "a \t#", "a s"),
        ("a. b", "qix", "A. B", "ax b"),
        (r"^\p{Lu}[\p{Lu}x]$", "i", "AX", "aA"),
        ("^[A-Z]$", "i", "\u{212A}", "é"),
        ("^[A-Z-[IO]]$", "i", "b", "o"),
        ("^[^Q]$", "i", "r", "q"),
        (r"^([md])[aeiou]\1$", "i", "Mum", "Mud"),
    ]);
}

#[test]
fn back_references_follow_xpath() {
    check(&[
        (r"^(a|b)\1$", "", "aa", "ab"),
        (r"^(a)?b\1$", "", "b", "ab"),
        (r"^(a)\11$", "", "aa1", "aa"),
        (r"^(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)\10$", "", "abcdefghijj", "abcdefghija0"),
        (r"^(a+?)\1*$", "", "aaa", "aab"),
    ]);
}

#[test]
fn forms_from_java_and_perl_are_read() {
    check(&[
        (r"^[^\/]+\/\p{IsBasicLatin}$", "", "é/a", "a/é"),
        ("^({)[a&&b]}$", "", "{&}", "{c}"),
        (r"^[]\w-.]+$", "", "]a-.", ","),
        ("^(?=.*b)(?!ab)", "", "cb", "ab"),
        ("(?<=^a+)b(?<!aab)", "", "ab", "aab"),
        ("^a(?i)b(?-i:c)d$", "", "aBcD", "aBCD"),
        ("^((?i)a)b$", "", "Ab", "AB"),
        ("(?x) a\\ b # c", "", "a b", "ab"),
        (r"\bb\B", "", "a bc", "a_bc"),
        (r"\A(?:\x41|\u0042|\x{43})\z", "", "C", "C\n"),
        (r"a\Z", "", "a\n", "a\nb"),
        (r"^(?<x>.)\k<x>(?#twice)$", "", "aa", "ab"),
        ("^(?>a|ab)c|^x*+x", "", "ac", "abc"),
        (r"^\p{Greek}\pL\p{Alpha}\p{Alnum}$", "", "ἀaa1", "aaa1"),
    ]);
}

#[test]
fn counts_of_any_size_work() {
    check(&[
        (r"^\w{1,255}$", "", &"é".repeat(255), &"é".repeat(256)),
        (r"^\p{L}{20000}$", "", &"a".repeat(20_000), &"a".repeat(19_999)),
        (r"^(\w{1,1000} ?){1,1000}$", "", &"a".repeat(1500), &("a".repeat(1500) + "!")),
        ("^(a?){4000000000}$", "", "aaa", "b"),
        ("^a{2,99999999999999999999999}$", "", "aaa", "a"),
    ]);
}

#[test]
fn faults_and_limits_are_told_apart() {
    let invalid = [
        "(",
        "a)",
        "[a",
        "[]",
        "[b-a]",
        r"[a-\d]",
        "[a-[b]c]",
        "*",
        "a**",
        "a{2}{3}",
        "a{3,2}",
        "a{1, 3}",
        "a{1",
        r"\",
        r"\q",
        r"\1(a)",
        r"(a\1)",
        r"\p{IsNowhere}",
        r"\p{L",
        "(?)",
        "(?z)",
        r"\xG0",
    ];
    for source in invalid {
        assert!(matches!(Pattern::parse(source, ""), Err(PatternError::Invalid(_))), "{source}");
    }
    assert!(Pattern::new("ab(c", "").is_err_and(|cause| cause.contains("at character 3")));
    let varied: String = ('\u{4E00}'..).take(10_001).collect();
    for source in ["(".repeat(101) + &")".repeat(101), "[a-".repeat(5000), "a".repeat(1_000_001), varied] {
        assert!(matches!(Pattern::parse(&source, ""), Err(PatternError::TooLarge(_))));
    }
    let explosive = Pattern::parse(r"^(a*)*\1b", "").expect("a pattern");
    assert_eq!(explosive.is_match(&"a".repeat(60)), None);
}

#[test]
fn diff_reasons_about_large_counts() {
    let shape = |pattern: &str| format!(":S sh:targetObjectsOf :v ; sh:pattern \"{pattern}\" .");
    let folder = Folder::new()
        .with_turtle("short.ttl", &shape(r"^\\w{1,200}$"))
        .with_turtle("long.ttl", &shape(r"^\\w{1,255}$"));
    folder.lsh("diff short.ttl long.ttl").success();
    folder.lsh("diff long.ttl short.ttl").says(1, &[&"a".repeat(201)]);
}

/// A pattern as the reference matcher sees it.
enum Regex {
    /// Its text, and the characters of `ALPHABET` that it matches.
    Class(&'static str, &'static str),
    Start,
    End,
    Sequence(Box<Regex>, Box<Regex>),
    Either(Box<Regex>, Box<Regex>),
    Repeat {
        body: Box<Regex>,
        min: usize,
        max: Option<usize>,
        is_reluctant: bool,
    },
    Ahead {
        body: Box<Regex>,
        must_match: bool,
    },
    /// A group, and at once a reference to it.
    Twice(Box<Regex>),
}

const ALPHABET: [char; 4] = ['a', 'é', '1', '\n'];
const CLASSES: [(&str, &str); 8] = [
    ("a", "a"),
    ("é", "é"),
    (r"\n", "\n"),
    (".", "aé1"),
    (r"\d", "1"),
    ("[^a]", "é1\n"),
    (r"[\w-[a-z]]", "é1"),
    (r"\P{IsBasicLatin}", "é"),
];

impl Regex {
    fn random(rng: &mut Rng, depth: usize, is_regular: bool) -> Self {
        let part = |rng: &mut Rng| Box::new(Self::random(rng, depth - 1, is_regular));
        let kinds = match (depth, is_regular) {
            (0, _) => 6,
            (_, true) => 16,
            (_, false) => 20,
        };
        match rng.u8(..kinds) {
            0..4 => {
                let (text, members) = CLASSES[rng.usize(..CLASSES.len())];
                Regex::Class(text, members)
            }
            4 => Regex::Start,
            5 => Regex::End,
            6..11 => Regex::Sequence(part(rng), part(rng)),
            11 => Regex::Either(part(rng), part(rng)),
            12..16 => {
                let min = rng.usize(..3);
                let max = rng.bool().then(|| min + rng.usize(..3));
                Regex::Repeat { body: part(rng), min, max, is_reluctant: rng.bool() }
            }
            16 | 17 => Regex::Ahead { body: part(rng), must_match: rng.bool() },
            _ => Regex::Twice(part(rng)),
        }
    }

    fn text(&self, groups: &mut usize) -> String {
        match self {
            Regex::Class(text, _) => (*text).into(),
            Regex::Start => "^".into(),
            Regex::End => "$".into(),
            Regex::Sequence(first, second) => first.text(groups) + &second.text(groups),
            Regex::Either(first, second) => format!("(?:{}|{})", first.text(groups), second.text(groups)),
            Regex::Repeat { body, min, max, is_reluctant } => {
                let max = max.map(|max| max.to_string()).unwrap_or_default();
                let atom = match **body {
                    Regex::Class(text, _) => text.into(),
                    _ => format!("(?:{})", body.text(groups)),
                };
                format!("{atom}{{{min},{max}}}{}", if *is_reluctant { "?" } else { "" })
            }
            Regex::Ahead { body, must_match } => {
                format!("(?{}{})", if *must_match { '=' } else { '!' }, body.text(groups))
            }
            Regex::Twice(body) => {
                *groups += 1;
                let number = *groups;
                format!(r"({})\{number}", body.text(groups))
            }
        }
    }
}

/// A plain backtracking matcher.
struct Reference {
    text: Vec<char>,
    is_multiline: bool,
}

impl Reference {
    /// Whether `regex` has a match from `at` whose end `rest` accepts.
    fn matches(&self, regex: &Regex, at: usize, rest: &dyn Fn(usize) -> bool) -> bool {
        let is_end = at == self.text.len();
        let follows_newline = self.text[..at].ends_with(&['\n']);
        match regex {
            Regex::Class(_, members) => !is_end && members.contains(self.text[at]) && rest(at + 1),
            Regex::Start => (at == 0 || self.is_multiline && follows_newline && !is_end) && rest(at),
            Regex::End if is_end => !(self.is_multiline && follows_newline) && rest(at),
            Regex::End => self.is_multiline && self.text[at] == '\n' && rest(at),
            Regex::Sequence(first, second) => self.matches(first, at, &|end| self.matches(second, end, rest)),
            Regex::Either(first, second) => self.matches(first, at, rest) || self.matches(second, at, rest),
            Regex::Repeat { body, min, max, .. } => {
                self.repeats(body, *min, max.unwrap_or(usize::MAX), at, rest)
            }
            Regex::Ahead { body, must_match } => self.matches(body, at, &|_| true) == *must_match && rest(at),
            Regex::Twice(body) => self.matches(body, at, &|end| {
                self.text[end..].starts_with(&self.text[at..end]) && rest(2 * end - at)
            }),
        }
    }

    fn repeats(&self, body: &Regex, min: usize, max: usize, at: usize, rest: &dyn Fn(usize) -> bool) -> bool {
        let again =
            |end| (min > 0 || end > at) && self.repeats(body, min.saturating_sub(1), max - 1, end, rest);
        min == 0 && rest(at) || max > 0 && self.matches(body, at, &again)
    }
}

fn random_text(rng: &mut Rng) -> String {
    (0..rng.usize(..6)).map(|_| ALPHABET[rng.usize(..ALPHABET.len())]).collect()
}

#[test]
fn matching_agrees_with_plain_backtracking() {
    let mut matched = 0;
    for seed in cases(2000) {
        let rng = &mut Rng::with_seed(seed);
        let regex = Regex::random(rng, 4, seed % 2 == 0);
        let is_multiline = rng.bool();
        let source = regex.text(&mut 0);
        let pattern = Pattern::parse(&source, if is_multiline { "m" } else { "" }).expect(&source);
        let mut automaton = pattern.automaton();
        for _ in 0..20 {
            let text = random_text(rng);
            let reference = Reference { text: text.chars().collect(), is_multiline };
            let expected = (0..=reference.text.len()).any(|at| reference.matches(&regex, at, &|_| true));
            assert_eq!(pattern.is_match(&text), Some(expected), "seed {seed}: {pattern:?} on {text:?}");
            if let Some(automaton) = &mut automaton {
                let end = text.chars().try_fold(State::START, |state, c| automaton.next(state, c));
                assert_eq!(end.and_then(|end| automaton.accepts(end)), Some(expected), "seed {seed}");
            }
            matched += usize::from(expected);
        }
    }
    assert!((4..16).contains(&(matched / cases(2000).count())), "{matched}");
}

#[test]
fn the_reasoner_agrees_with_the_validator() {
    let (mut proved, mut refuted) = (0, 0);
    for seed in cases(300) {
        let rng = &mut Rng::with_seed(seed);
        let mut logic = Logic::default();
        let is_regular = seed % 4 != 0;
        let sources = [(); 2].map(|()| Regex::random(rng, 3, is_regular).text(&mut 0));
        let flags = pick(rng, &["", "m", "s", "i"]).to_string();
        let parse = |source: &String| Pattern::parse(source, &flags).expect(source);
        let [narrow, wide] = sources.each_ref().map(parse);
        let [sub, sup]: [Formula; 2] =
            sources.each_ref().map(|it| logic.test(Test::Pattern(parse(it).into())));
        let string = logic.exact_datatype(xsd::STRING);
        let sub = logic.and([string, sub]);
        let separates =
            |text: &str| narrow.is_match(text) == Some(true) && wide.is_match(text) == Some(false);
        match Reasoner::new(&mut logic, &Theory::default()).contains(sub, sup) {
            Verdict::Yes(_) => {
                assert!(!(0..200).any(|_| separates(&random_text(rng))), "seed {seed}: {sources:?}");
                proved += 1;
            }
            Verdict::No(example) => {
                assert!(matches!(&example.focus, Term::Literal(it) if separates(it.value())), "seed {seed}");
                refuted += 1;
            }
            Verdict::Unknown(reason) => assert!(!is_regular, "seed {seed}: {sources:?}: {reason}"),
        }
    }
    assert!(proved.min(refuted) * 10 > cases(300).count(), "{proved} {refuted}");
}

#[test]
fn mutated_patterns_are_read_or_refused() {
    let originals = [
        r"^(\p{Lu}[a-z-[aeiou]]{1,3}?|\d+)\1$",
        r"(?i:a|b)(?<n>\x41\u{42})\k<n>(?=c)(?<!d*)\b[^\]\w-]*+",
        r"(?x) a{2,} # b",
    ];
    let pieces: Vec<char> = r"\()[]{}^$|?*+-,.<>=!:#019pPkxuZRé ".chars().collect();
    let mut accepted = 0;
    for seed in cases(3000) {
        let rng = &mut Rng::with_seed(seed);
        let mut chars: Vec<char> = pick(rng, &originals).chars().collect();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..=chars.len());
            match rng.u8(..5) {
                0 => chars.truncate(at),
                1 | 2 if at < chars.len() => drop(chars.remove(at)),
                _ => chars.insert(at, pieces[rng.usize(..pieces.len())]),
            }
        }
        let source = String::from_iter(chars);
        match Pattern::parse(&source, pick(rng, &["", "x", "im"])) {
            Ok(pattern) => {
                assert!(pattern.is_match("Abé aAB12\n").is_some(), "seed {seed}: {source}");
                accepted += 1;
            }
            Err(error) => assert!(error.to_string().starts_with("at character"), "seed {seed}: {error}"),
        }
    }
    assert!(accepted * 10 > cases(3000).count(), "{accepted}");
}
