//! A PostgreSQL server of one test's own, with TLS, on a free port of loopback and on a socket in its own folder.

use std::fs::Permissions;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::authority::Identity;
use crate::support::{Folder, text};

pub const PASSWORD: &str = "s3cret:\\ é";

/// Each user is named for the way in which it may connect.
const ACCESS: &str = "
local     all all                  trust
host      all either  127.0.0.0/8  trust
hostssl   all tls     127.0.0.0/8  trust
hostnossl all plain   127.0.0.0/8  trust
host      all scram   127.0.0.0/8  scram-sha-256
hostssl   all holder  127.0.0.0/8  cert
";

pub struct Cluster {
    folder: Folder,
    pub port: u16,
}

/// A program of the newest PostgreSQL that Debian has installed.
pub fn program(name: &str) -> PathBuf {
    let installed = Path::new("/usr/lib/postgresql").read_dir().expect("Debian's postgresql is installed");
    let versions = installed.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<u32>().ok());
    format!("/usr/lib/postgresql/{}/bin/{name}", versions.max().expect("a version")).into()
}

pub fn set_mode(path: &Path, mode: u32) {
    std::fs::set_permissions(path, Permissions::from_mode(mode)).expect("the file is ours");
}

fn run(command: &mut Command) {
    let output = command.output().expect("the program starts");
    assert!(output.status.success(), "{command:?}: {output:?}");
}

impl Cluster {
    /// The server has `identity`, and trusts the client certificates that `root` has signed.
    pub fn start(identity: &Identity, root: &Path) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").and_then(|it| it.local_addr()).expect("a port").port();
        let cluster = Self { folder: Folder::new().with("access", ACCESS), port };
        std::fs::copy(root, cluster.sockets().join("root.crt")).expect("a certificate");
        cluster.install(identity);
        run(cluster.as_owner("initdb").args("-D data -U admin -E UTF8 --locale C --no-sync".split(' ')));
        cluster.control("start");
        let users = ["either", "tls", "plain", "scram", "holder"];
        cluster.execute(&users.map(|user| format!("CREATE USER {user} PASSWORD '{PASSWORD}';")).concat());
        cluster
    }

    /// The folder of the server's Unix socket.
    pub fn sockets(&self) -> &Path {
        self.folder.path()
    }

    pub fn restart_with(&self, identity: &Identity) {
        self.install(identity);
        self.control("restart");
    }

    pub fn execute(&self, sql: &str) {
        let place = format!("host={} port={} user=admin dbname=postgres", text(self.sockets()), self.port);
        let mut client = postgres::Client::connect(&place, postgres::NoTls).expect("a connection");
        client.batch_execute(sql).expect("valid SQL");
    }

    /// PostgreSQL refuses to run as root.
    fn needs_other_owner() -> bool {
        Folder::new().path().metadata().expect("a folder").uid() == 0
    }

    fn install(&self, identity: &Identity) {
        std::fs::copy(&identity.certificate, self.sockets().join("server.crt")).expect("a certificate");
        std::fs::copy(&identity.key, self.sockets().join("server.key")).expect("a key");
        if Self::needs_other_owner() {
            run(Command::new("chown").arg("-R").arg("postgres").arg(self.sockets()));
        }
    }

    fn as_owner(&self, name: &str) -> Command {
        let mut command = Command::new(program(name));
        if Self::needs_other_owner() {
            command = Command::new("setpriv");
            command.args("--reuid postgres --regid postgres --clear-groups".split(' ')).arg(program(name));
        }
        command.current_dir(self.sockets());
        command
    }

    fn control(&self, action: &str) {
        let folder = text(self.sockets());
        let options = format!(
            "-F -h 127.0.0.1 -p {} -k {folder} --hba_file={folder}/access --ssl=on --ssl_ca_file={folder}/root.crt \
             --ssl_cert_file={folder}/server.crt --ssl_key_file={folder}/server.key",
            self.port
        );
        run(self.as_owner("pg_ctl").args([action, "-D", "data", "-l", "log", "-w", "-o", &options]));
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // This fails only if the server never started, which the test has reported.
        let _ = self.as_owner("pg_ctl").args(["stop", "-D", "data", "-m", "immediate"]).output();
    }
}
