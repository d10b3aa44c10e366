//! How lsh connects to PostgreSQL, beside what `psql` does with the same settings.

use std::net::TcpListener;
use std::process::{Command, Stdio};

use super::cluster::{Cluster, PASSWORD, program, set_mode};
use super::{RR, rule};
use crate::authority::{Authority, LOOPBACK};
use crate::support::{Folder, Output, command, finish, read, text};

const ENCRYPTION: &str = "SELECT CASE WHEN ssl THEN 'encrypted' ELSE 'plain' END AS v FROM pg_stat_ssl WHERE pid = pg_backend_pid()";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Encrypted,
    Plain,
    Refused,
}

use Outcome::{Encrypted, Plain, Refused};

type Variables<'a> = &'a [(&'a str, &'a str)];

/// A user with a home folder. Its programs see no other variables than `HOME`, the server's host and port, and those
/// that a test gives, so they never try a default server.
struct User {
    home: Folder,
    port: String,
}

impl Outcome {
    fn of(output: &Output) -> Self {
        match output.status {
            0 if output.stdout.contains("encrypted") => Encrypted,
            0 if output.stdout.contains("plain") => Plain,
            2 => Refused,
            _ => panic!("{output:?}"),
        }
    }
}

impl User {
    fn new(port: u16) -> Self {
        Self { home: Folder::new(), port: port.to_string() }
    }

    fn run(&self, mut program: Command, variables: Variables<'_>) -> Output {
        let own = [
            ("HOME", text(self.home.path())),
            ("PGHOST", "127.0.0.1"),
            ("PGPORT", &self.port),
            ("PGDATABASE", "postgres"),
        ];
        finish(program.env_clear().envs(own).envs(variables.iter().copied()), b"")
    }

    /// Exports the column `v` of `query`.
    fn export(&self, query: &str, connection: &str, variables: Variables<'_>) -> Output {
        self.home.write("mapping.ttl", [crate::support::TURTLE, RR, &rule(query, ":s :p v")].concat());
        let arguments = ["exchange", "export", "--mapping", "mapping.ttl", "--db", connection];
        self.run(command(self.home.path(), arguments), variables)
    }

    fn lsh(&self, connection: &str, variables: Variables<'_>) -> Output {
        let output = self.export(ENCRYPTION, connection, variables);
        assert!(!output.stderr.contains("s3cret"), "{output:?}");
        output
    }

    fn psql(&self, query: &str, connection: &str, variables: Variables<'_>) -> Output {
        let mut psql = Command::new(program("psql"));
        psql.current_dir(self.home.path()).args(["-XAtw", "-d", connection, "-c", query]);
        psql.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        self.run(psql, variables)
    }

    /// Asserts that lsh does what `psql` does, and gives that.
    #[track_caller]
    fn both(&self, connection: &str, variables: Variables<'_>) -> Outcome {
        let ours = self.lsh(connection, variables);
        let theirs = self.psql(ENCRYPTION, connection, variables);
        assert_eq!(
            Outcome::of(&ours),
            Outcome::of(&theirs),
            "{connection} {variables:?}\n{ours:?}\n{theirs:?}"
        );
        Outcome::of(&ours)
    }

    fn write_private(&self, name: &str, content: impl AsRef<[u8]>) {
        self.home.write(name, content);
        set_mode(&self.home.path().join(name), 0o600);
    }
}

/// An authority, a server whose certificate it has signed, and a user who has its certificate as `ca.crt`.
fn setting() -> (Authority, Cluster, User) {
    let authority = Authority::new("Ours");
    let cluster = Cluster::start(&authority.issue("server", LOOPBACK), &authority.root().certificate);
    let user = User::new(cluster.port);
    user.home.write("ca.crt", read(authority.root().certificate));
    user.home.write("other.crt", read(Authority::new("Theirs").root().certificate));
    (authority, cluster, user)
}

/// The server, under a name that its certificate lacks.
const MISNAMED: &str = "host=elsewhere.example hostaddr=127.0.0.1";

#[test]
#[ignore = "needs Debian's postgresql"]
fn each_sslmode_means_what_it_means_to_libpq() {
    let (_authority, cluster, user) = setting();
    for mode in ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] {
        for root in ["", "ca.crt", "other.crt"] {
            for name in ["either", "tls", "plain"] {
                user.both(&format!("postgresql://{name}@"), &[("PGSSLMODE", mode), ("PGSSLROOTCERT", root)]);
            }
            user.both(&format!("{MISNAMED} user=tls sslmode={mode} sslrootcert='{root}'"), &[]);
        }
    }
    let verify_full = [("PGSSLMODE", "verify-full")];
    assert_eq!(user.both("user=either", &[]), Encrypted);
    user.lsh("user=either", &verify_full).says(2, &["E0109", "sslrootcert"]);
    user.lsh(&format!("{MISNAMED} user=either sslrootcert=ca.crt"), &verify_full)
        .says(2, &["not for this host"]);
    assert_eq!(user.both(&format!("host={} user=either", text(cluster.sockets())), &verify_full), Plain);
    assert_eq!(
        user.both("user=either sslrootcert=ca.crt ssl_max_protocol_version=TLSv1.2", &verify_full),
        Encrypted
    );

    let system = [("SSL_CERT_FILE", "ca.crt")];
    user.lsh("user=either sslrootcert=system", &system).says(0, &["encrypted"]);
    user.lsh(&format!("{MISNAMED} user=either sslrootcert=system"), &system).says(2, &["not accepted"]);
    user.home.write(".postgresql/root.crt", read(user.home.path().join("ca.crt")));
    assert_eq!(user.both("user=either", &verify_full), Encrypted);
    user.home.write(".postgresql/root.crt", read(user.home.path().join("other.crt")));
    assert_eq!(user.both("user=either sslmode=require", &[]), Refused);

    cluster.execute("ALTER USER either SET default_transaction_read_only = on");
    assert_eq!(user.both("user=either sslmode=disable target_session_attrs=read-write", &[]), Refused);
    assert_eq!(user.both("user=either sslmode=disable target_session_attrs=prefer-standby", &[]), Plain);
}

#[test]
#[ignore = "needs Debian's postgresql"]
fn a_url_that_requires_tls_checks_the_certificate_and_the_host() {
    let (_authority, cluster, user) = setting();
    let trusting = [("SSL_CERT_FILE", "ca.crt")];
    let distrusting = [("SSL_CERT_FILE", "other.crt")];
    for has_unrelated_root_file in [false, true] {
        if has_unrelated_root_file {
            user.home.write(".postgresql/root.crt", read(user.home.path().join("other.crt")));
        }
        for mode in ["require", "verify-full"] {
            let url = format!("postgresql://either@127.0.0.1:{}/postgres?sslmode={mode}", cluster.port);
            user.lsh(&url, &trusting).says(0, &["encrypted"]);
            user.lsh(&url, &distrusting).says(2, &["certificate is not accepted"]);
            let misnamed = url.replace("127.0.0.1", "elsewhere.example") + "&hostaddr=127.0.0.1";
            user.lsh(&misnamed, &trusting).says(2, &["certificate is not accepted"]);
            user.lsh(&misnamed, &[("PGSSLROOTCERT", "ca.crt")]).says(2, &["not for this host"]);
        }
        user.lsh("postgresql://either@", &trusting).says(0, &["encrypted"]);
        user.lsh("postgresql://plain@", &distrusting).says(0, &["plain"]);
    }
}

#[test]
#[ignore = "needs Debian's postgresql"]
fn passwords_come_from_where_libpq_finds_them() {
    let (_authority, cluster, user) = setting();
    let strict = "user=scram sslmode=verify-full sslrootcert=ca.crt channel_binding=require";
    user.lsh(strict, &[]).says(2, &["it needs a password", "PGPASSWORD"]);
    assert_eq!(user.both(strict, &[("PGPASSWORD", PASSWORD)]), Encrypted);
    assert_eq!(user.both("user=scram", &[("PGPASSWORD", "s3cret")]), Refused);
    assert_eq!(user.both("postgresql://scram:s3cret%3A%5C%20%C3%A9@", &[("PGPASSWORD", "wrong")]), Encrypted);

    let lines = format!(
        "*:1:*:*:wrong\r\n127.0.0.1:{}:postgres:scram:s3cret\\:\\\\ é\r\n*:*:*:*:wrong\n",
        cluster.port
    );
    user.write_private(".pgpass", &lines);
    user.write_private("passwords", "*:*:*:*:wrong");
    assert_eq!(user.both(strict, &[]), Encrypted);
    assert_eq!(user.both(strict, &[("PGPASSWORD", "wrong")]), Refused);
    user.lsh(strict, &[("PGPASSFILE", "passwords")]).says(2, &["from the password file"]);

    user.home.write(".pg_service.conf", "[shop]\nuser=scram\nsslmode=disable\n");
    assert_eq!(user.both("service=shop", &[("PGSSLMODE", "require")]), Plain);
    let empty_folder = text(user.home.path());
    assert_eq!(user.both(&format!("host={empty_folder},127.0.0.1 user=scram"), &[]), Encrypted);

    set_mode(&user.home.path().join(".pgpass"), 0o644);
    assert_eq!(user.both(strict, &[]), Refused);
    user.lsh(strict, &[]).says(2, &["it needs a password", "chmod 600"]);
}

#[test]
#[ignore = "needs Debian's postgresql"]
fn certificates_are_judged_as_libpq_judges_them() {
    let (authority, cluster, user) = setting();
    let holder = authority.issue("holder", "");
    assert_eq!(user.both("user=holder", &[]), Refused);
    user.home.write(".postgresql/postgresql.crt", read(&holder.certificate));
    user.write_private(".postgresql/postgresql.key", read(&holder.key));
    assert_eq!(user.both("user=holder", &[]), Encrypted);
    set_mode(&user.home.path().join(".postgresql/postgresql.key"), 0o644);
    user.lsh("user=holder", &[]).says(2, &["chmod 600"]);
    std::fs::remove_dir_all(user.home.path().join(".postgresql")).expect("the folder is ours");

    let verify = |host: &str| {
        user.both(
            &format!("host={host} hostaddr=127.0.0.1 user=either sslmode=verify-full sslrootcert=ca.crt"),
            &[],
        )
    };
    let impostor = Authority::new("Ours");
    for (identity, host, expected) in [
        (authority.issue("version1", ""), "version1", Encrypted),
        (authority.issue("common", "basicConstraints = CA:FALSE"), "common", Encrypted),
        (authority.issue("overruled", "subjectAltName = DNS:other"), "overruled", Refused),
        (authority.issue("wild", "subjectAltName = DNS:*.db.example"), "a.db.example", Encrypted),
        (authority.root(), "Ours", Encrypted),
        (authority.issue_for_days("expired", "", -1), "expired", Refused),
        (impostor.issue("forged", ""), "forged", Refused),
        (impostor.root(), "Ours", Refused),
    ] {
        cluster.restart_with(&identity);
        assert_eq!(verify(host), expected, "{host}");
        assert_eq!(verify("elsewhere.example"), Refused);
        assert_eq!(user.both("user=either sslmode=require", &[]), Encrypted);
    }

    let server = authority.issue("revoked", LOOPBACK);
    cluster.restart_with(&server);
    let with_list = format!("{MISNAMED} user=either sslmode=verify-ca sslrootcert=ca.crt");
    assert_eq!(user.both(&with_list, &[("PGSSLCRL", text(&authority.revoke(&[&holder])))]), Encrypted);
    assert_eq!(user.both(&with_list, &[("PGSSLCRL", text(&authority.revoke(&[&server])))]), Refused);
}

#[test]
#[ignore = "needs Debian's postgresql"]
fn the_session_keeps_its_settings_and_values_keep_their_forms() {
    let (_authority, cluster, user) = setting();
    cluster.execute(
        "ALTER DATABASE postgres SET TimeZone = 'Europe/Berlin'; ALTER DATABASE postgres SET DateStyle = 'German';
         ALTER DATABASE postgres SET extra_float_digits = -10; ALTER DATABASE postgres SET bytea_output = 'escape';",
    );
    let export = |value: &str, variables: Variables<'_>| {
        let line = user.export(&format!("SELECT {value} AS v"), "user=either", variables).success();
        line.split('"').nth(1).expect("a literal").to_owned()
    };
    let late = "timestamptz '2024-02-29 23:30:00.5+00'";
    for (value, lexical) in [
        (late, "2024-02-29T23:30:00.5Z"),
        (&format!("{late}::date"), "2024-03-01"),
        (&format!("{late}::timestamp"), "2024-03-01T00:30:00.5"),
        ("timestamptz '1800-01-01 00:00:00'", "1799-12-31T23:06:32Z"),
        ("timestamptz '0044-03-15 12:00:00+00 BC'", "0044-03-15 12:00:00+00 BC"),
        ("timestamptz '-infinity'", "-infinity"),
        ("date '01.02.2024'", "2024-02-01"),
        ("pi()", "3.141592653589793E0"),
        ("real '0.1'", "1.0E-1"),
        ("real '-Infinity'", "-INF"),
        ("float8 'NaN'", "NaN"),
        ("bytea 'az'", "617A"),
    ] {
        assert_eq!(export(value, &[]), lexical, "{value}");
    }
    assert_eq!(export("real '128.015625'", &[("PGOPTIONS", "-c extra_float_digits=1")]), "1.2801562E2");
    let as_text = format!("concat_ws(' ', {late}, pi(), bytea 'az')");
    for variables in
        [&[][..], &[("PGTZ", "Asia/Tokyo"), ("PGDATESTYLE", "SQL, MDY")], &[("PGOPTIONS", "-c TimeZone=UTC")]]
    {
        let shown = user.psql(&format!("SELECT {as_text}"), "user=either", variables).success();
        assert_eq!(export(&as_text, variables), shown.trim_end());
    }
    user.lsh("user=either", &[("PGTZ", "Nowhere")]).says(2, &["PGTZ: invalid value"]);
}

#[test]
fn a_silent_server_is_given_up_on() {
    let silent = TcpListener::bind("127.0.0.1:0").expect("a port");
    let user = User::new(silent.local_addr().expect("an address").port());
    user.lsh("user=ann connect_timeout=1", &[]).says(2, &["E0109", "127.0.0.1 (port", "within 1 s"]);
}
