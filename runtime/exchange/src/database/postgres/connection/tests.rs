//! How the settings are resolved. Nothing here opens a connection.

use std::path::PathBuf;

use super::keyword::{DBNAME, Keyword, OPTIONS, PORT, SSLMODE, USER};
use super::*;

const DEFAULT_HOST: &str = "/default/sockets";

fn environment(variables: &[(&str, &str)]) -> Environment {
    let mut environment = Environment {
        login: Some("login".into()),
        default_host: DEFAULT_HOST.into(),
        ..Environment::default()
    };
    environment.variables.insert("PGSYSCONFDIR".into(), "/no/such/folder".into());
    for (name, value) in variables {
        environment.variables.insert(name.to_string(), value.to_string());
    }
    environment
}

fn settings(connection: &str, environment: &Environment) -> Settings {
    Settings::gather(connection, None, environment).unwrap_or_else(|cause| panic!("{connection}: {cause}"))
}

/// Why `connection` is refused before any attempt to connect.
fn refusal(connection: &str, variables: &[(&str, &str)]) -> String {
    let environment = environment(variables);
    match Settings::gather(connection, None, &environment) {
        Ok(settings) => Connector::new(&settings, &environment)
            .err()
            .unwrap_or_else(|| panic!("{connection} is accepted")),
        Err(cause) => cause,
    }
}

#[test]
fn both_kinds_of_string_are_parsed() {
    let cases: [(&str, &[(Keyword, &str)]); 9] = [
        ("postgresql://", &[]),
        (
            "postgres://a%40b:p%3A@h:1/d%20b",
            &[(USER, "a@b"), (PASSWORD, "p:"), (HOST, "h"), (PORT, "1"), (DBNAME, "d b")],
        ),
        ("postgresql://u:1/?0%@h", &[(USER, "u"), (PASSWORD, "1/?0%"), (HOST, "h")]),
        (
            "postgresql://h:1/d?user=a@b&ssl=true",
            &[(HOST, "h"), (PORT, "1"), (DBNAME, "d"), (USER, "a@b"), (SSLMODE, "require")],
        ),
        ("postgresql://[::1]:1,%2Fsockets", &[(HOST, "::1,/sockets"), (PORT, "1,")]),
        ("postgresql://h:1?host=a&host=b&port=2", &[(HOST, "a,b"), (PORT, "2")]),
        ("postgresql://?options=-c%20a=b", &[(OPTIONS, "-c a=b")]),
        (
            r" host = h password='a \' \\b'dbname=d\ b ",
            &[(HOST, "h"), (PASSWORD, r"a ' \b"), (DBNAME, "d b")],
        ),
        ("user='' port=1 port=2", &[(USER, ""), (PORT, "2")]),
    ];
    for (connection, expected) in cases {
        let expected =
            expected.iter().map(|(keyword, value)| (*keyword, value.as_bytes().to_vec())).collect();
        assert_eq!(syntax::parse(connection), Ok(expected), "{connection}");
    }
}

#[test]
fn the_string_comes_before_the_service_and_that_before_the_variables() {
    let home = tempfile::tempdir().expect("a folder");
    let services = "[other]\nuser=other\n\n[app]\r\n# a comment\r\nhost=service\r\nport=2\r\nport=9\r\n[next]\ndbname=next";
    std::fs::write(home.path().join(".pg_service.conf"), services).expect("room");
    let variables =
        [("PGSERVICE", "app"), ("PGHOST", "variable"), ("PGPORT", "3"), ("PGDATABASE", "d"), ("PGUSER", "u")];
    let environment = Environment { home: Some(home.path().into()), ..environment(&variables) };
    let settings = settings("host=string user=''", &environment);
    let values = [HOST, PORT, DBNAME, USER].map(|keyword| settings.text(keyword).expect("text"));
    assert_eq!(values, [Some("string"), Some("2"), Some("d"), None]);
}

#[test]
fn what_is_not_named_has_a_default() {
    let environment = environment(&[]);
    let settings = settings("postgresql://", &environment);
    let mut connector = Connector::new(&settings, &environment).expect("valid settings");
    assert_eq!(connector.servers, [Server { host: DEFAULT_HOST.into(), address: None, port: 5432 }]);
    assert_eq!([connector.config.get_user(), connector.config.get_dbname()], [Some("login"); 2]);
    connector.password_file = PasswordFile::new("localhost:5432:login:login:found".into());
    assert_eq!(connector.password(&connector.servers[0]), Some("found".into()));
}

#[test]
fn hosts_addresses_and_ports_pair_up() {
    let environment = environment(&[("PGPORT", "7")]);
    let shown = |connection| -> Vec<String> {
        let servers = servers::servers(&settings(connection, &environment), &environment);
        servers.expect("valid lists").iter().map(Server::to_string).collect()
    };
    assert_eq!(shown("postgresql://a/d"), ["a (port 7)"]);
    assert_eq!(shown("postgresql://a:1,b/d"), ["a (port 1)", "b (port 5432)"]);
    assert_eq!(shown("host=a,"), ["a (port 7)", "/default/sockets (port 7)"]);
    assert_eq!(shown("hostaddr=192.0.2.1"), ["192.0.2.1 (port 7)"]);
}

#[test]
fn the_policy_follows_libpq_and_never_weakens_a_url() {
    use SslMode::{Prefer, Require, VerifyCa, VerifyFull};
    let home = tempfile::tempdir().expect("a folder");
    let default_file = home.path().join(".postgresql/root.crt");
    let check =
        |connection: &str, variables: &[(&str, &str)], mode, root_file: Option<PathBuf>, trusts_system| {
            let environment = Environment { home: Some(home.path().into()), ..environment(variables) };
            let policy = Policy::new(&settings(connection, &environment), &environment).expect("a policy");
            assert_eq!(
                (policy.mode, policy.root_file, policy.trusts_system),
                (mode, root_file, trusts_system),
                "{connection}"
            );
        };
    check("postgresql://h", &[], Prefer, None, false);
    check("postgresql://h", &[("PGSSLMODE", "require")], Require, None, false);
    check("postgresql://h", &[("PGREQUIRESSL", "1")], Require, None, false);
    check("postgresql://h", &[("PGSSLMODE", "verify-full")], VerifyFull, None, true);
    check("host=h sslmode=require", &[], Require, None, false);
    check("host=h sslrootcert=system", &[], VerifyFull, None, true);
    check("postgresql://h?sslmode=require", &[("PGSSLMODE", "disable")], VerifyFull, None, true);
    check("postgresql://h?channel_binding=require", &[], VerifyFull, None, true);
    check("postgresql://h?sslmode=require", &[("PGSSLROOTCERT", "system")], VerifyFull, None, true);
    check("postgresql://h?sslmode=require", &[("PGSSLROOTCERT", "ca")], VerifyFull, Some("ca".into()), false);
    check("postgresql://h?sslmode=require&sslrootcert=ca", &[], Require, Some("ca".into()), false);

    std::fs::create_dir(home.path().join(".postgresql"))
        .and_then(|()| std::fs::write(&default_file, ""))
        .expect("room");
    check("host=h sslmode=verify-ca", &[], VerifyCa, Some(default_file.clone()), false);
    check("host=h sslmode=verify-full", &[], VerifyFull, Some(default_file.clone()), false);
    check("postgresql://h?sslmode=verify-full", &[], VerifyFull, Some(default_file.clone()), true);
}

#[test]
fn what_cannot_be_honoured_is_refused() {
    for (connection, cause) in [
        ("host=h sslmod=require", "did you mean `sslmode`?"),
        ("host=h sslmode=verify", "sslmode must be one of disable, allow"),
        ("host=h sslmode=verify-ca", "needs the authority's certificate"),
        ("host=h sslmode=require sslrootcert=system", "sslmode must be verify-full"),
        ("host=h sslmode=require sslrootcert=missing.crt", "`missing.crt`"),
        ("host=h sslmode=verify-full sslcrldir=lists", "sslcrldir is set, and lsh cannot"),
        ("host=h sslmode=require sslcrl=list", "without an sslrootcert"),
        ("host=h sslcertmode=require", "sslcertmode is set"),
        ("host=h require_auth=scram-sha-256", "require_auth is set"),
        ("host=/sockets requirepeer=postgres", "requirepeer is set"),
        ("host=h ssl_max_protocol_version=TLSv1.1", "neither TLSv1.2 nor TLSv1.3"),
        ("host=h sslnegotiation=direct", "at least require"),
        ("host=a,b port=1,2,3", "one for each host"),
        ("service=missing", "no service file has a section [missing]"),
        ("host=h password=s3cret s3cret", "has no `=`"),
        ("host=h password='s3cret", "never closed"),
        ("postgresql://u:s3cret@s3cret@h", "%40"),
        ("postgresql://u:s3cret/d", "port must be a number"),
    ] {
        let refusal = refusal(connection, &[]);
        assert!(refusal.contains(cause) && !refusal.contains("s3cret"), "{connection}: {refusal}");
    }
    assert!(refusal("postgresql://h", &[("PGGSSENCMODE", "require")]).starts_with("PGGSSENCMODE is set"));
}

#[test]
fn the_first_matching_line_has_the_password() {
    let lines = "\u{FEFF}\\:\\:1:1:d:u:six\r\n#h:1:d:u:comment\nh:1:d:u\n\\*:1:d:u:star\nh:1:d:u:a\\:b\\\\ :ignored\n*:*:*:u:any";
    let file = PasswordFile::new(lines.into());
    let password = |host, user| file.password(&Login { host, port: 1, database: "d", user });
    assert_eq!(password("::1", "u"), Some("six".into()));
    assert_eq!(password("h", "u"), Some("a:b\\ ".into()));
    assert_eq!(password("#h", "u"), Some("any".into()));
    assert_eq!(password("h", "other"), None);
}

#[test]
fn a_wildcard_stands_for_one_label() {
    assert!(certificate::matches_name(b"*.Example.org", "db.example.org"));
    assert!(!certificate::matches_name(b"*.example.org", "a.db.example.org"));
    assert!(!certificate::matches_name(b"*.example.org", "example.org"));
}

#[test]
fn no_mutation_makes_a_parser_panic() {
    let samples = [
        "postgresql://u:p%40@[::1]:1,h:2/d?sslmode=require&host=a&options=-c%20a=b",
        r"host=a,b port=1,2 password='a \' b' connect_timeout=1",
        "[app]\nhost=h\n# comment\nport=1\n",
        "h:1:d:u:a\\:b\n*:*:*:*:c\n",
    ];
    let insertions: Vec<char> = "@:/?&=%[],'\\ \n#*é0".chars().collect();
    let environment = environment(&[]);
    let mut accepted = 0;
    for seed in 0..4000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut characters: Vec<char> = samples[random.usize(..samples.len())].chars().collect();
        for _ in 0..random.usize(1..5) {
            let position = random.usize(..characters.len());
            if random.bool() {
                characters.remove(position);
            } else {
                characters.insert(position, insertions[random.usize(..insertions.len())]);
            }
        }
        let text: String = characters.into_iter().collect();
        if let Ok(settings) = Settings::gather(&text, None, &environment) {
            accepted += usize::from(servers::servers(&settings, &environment).is_ok());
        }
        accepted += usize::from(matches!(service::section(&text, "app"), Ok(Some(_))));
        let login = Login { host: "h", port: 1, database: "d", user: "u" };
        accepted += usize::from(PasswordFile::new(text.into()).password(&login).is_some());
    }
    assert!((400..3600).contains(&accepted), "{accepted} mutations are accepted");
}
