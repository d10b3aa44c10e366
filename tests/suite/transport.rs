//! How lsh reaches an endpoint: TLS, proxies, headers, pauses, and what its messages leave out.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use flate2::write::GzEncoder;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::authority::{Authority, Identity, LOOPBACK};
use crate::mock::{Habits, Mock, reply};
use crate::support::{Folder, Output, command, finish, text};

const DATA: &str = ":ann a :Person ; :name 'Ann' .";
const SHAPES: &str = ":Person sh:targetClass :Person ; sh:property [ sh:path :name ; sh:minCount 1 ] .";
const CONFORMS: &[&str] = &["conforms"];

/// Validates the endpoint at `url`. lsh sees no variables but `variables`.
fn validate(url: &str, flags: &[&str], variables: &[(&str, &str)]) -> Output {
    let folder = Folder::new().with_turtle("shapes.ttl", SHAPES);
    let mut lsh = command(folder.path(), ["validate", "--shapes", "shapes.ttl", "--endpoint", url]);
    finish(lsh.args(flags).env_clear().envs(variables.iter().copied()), b"")
}

fn answering(answer: String) -> Mock {
    Mock::start(DATA, Habits::hook(move |_, _| Some(answer.clone())))
}

/// A server that stands before another. Its thread lasts as long as the tests do.
struct Front {
    address: SocketAddr,
    connections: Arc<AtomicUsize>,
}

impl Front {
    /// It listens on 127.0.0.2, because lsh never uses a proxy for 127.0.0.1.
    fn start(serve: impl Fn(TcpStream) -> io::Result<()> + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.2:0").expect("a port");
        let front = Self { address: listener.local_addr().expect("an address"), connections: Arc::default() };
        let connections = Arc::clone(&front.connections);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                connections.fetch_add(1, Ordering::SeqCst);
                // A client that refuses the certificate hangs up.
                let _ = serve(stream);
            }
        });
        front
    }

    /// Passes each request to an honest endpoint, and its reply through `change`.
    fn plain(change: impl Fn(&str, Vec<u8>) -> Vec<u8> + Send + 'static) -> Self {
        let mock = Mock::start(DATA, Habits::default());
        Self::start(move |mut stream| {
            let request = read_request(&mut stream)?;
            stream.write_all(&change(&request, ask(&mock, &request)?))
        })
    }

    fn with_tls(identity: &Identity) -> Self {
        let mock = Mock::start(DATA, Habits::default());
        let chain = vec![CertificateDer::from_pem_file(&identity.certificate).expect("a certificate")];
        let key = PrivateKeyDer::from_pem_file(&identity.key).expect("a key");
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let builder = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let config = builder.expect("the usual versions").with_no_client_auth().with_single_cert(chain, key);
        let config = Arc::new(config.expect("the key of the certificate"));
        Self::start(move |stream| {
            let connection = ServerConnection::new(Arc::clone(&config)).map_err(io::Error::other)?;
            let mut stream = StreamOwned::new(connection, stream);
            let request = read_request(&mut stream)?;
            stream.write_all(&ask(&mock, &request)?)?;
            stream.conn.send_close_notify();
            stream.flush()
        })
    }

    /// An HTTP proxy that connects to `target`, and to nothing else.
    fn proxy(target: SocketAddr) -> Self {
        Self::start(move |mut client| {
            if !read_request(&mut client)?.starts_with(&format!("CONNECT {target} ")) {
                return client.write_all(reply("403 Forbidden", "", "").as_bytes());
            }
            client.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
            tunnel(client, target)
        })
    }

    /// A SOCKS 5 proxy that connects to `target`, whatever it is asked for.
    fn socks_proxy(target: SocketAddr) -> Self {
        Self::start(move |mut client| {
            let mut greeting = [0; 2];
            client.read_exact(&mut greeting)?;
            client.read_exact(&mut vec![0; greeting[1].into()])?;
            client.write_all(&[5, 0])?;
            let mut request_for_ipv4 = [0; 10];
            client.read_exact(&mut request_for_ipv4)?;
            client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
            tunnel(client, target)
        })
    }

    fn url(&self, scheme: &str) -> String {
        format!("{scheme}://{}", self.address)
    }

    /// How many connections it has had since the last call.
    fn take_connections(&self) -> usize {
        self.connections.swap(0, Ordering::SeqCst)
    }
}

fn tunnel(mut client: TcpStream, target: SocketAddr) -> io::Result<()> {
    let mut server = TcpStream::connect(target)?;
    let mut from_client = client.try_clone()?;
    let mut to_server = server.try_clone()?;
    std::thread::spawn(move || io::copy(&mut from_client, &mut to_server));
    io::copy(&mut server, &mut client)?;
    client.shutdown(Shutdown::Both)
}

fn read_request(stream: &mut dyn Read) -> io::Result<String> {
    let mut reader = BufReader::new(stream);
    let mut request = String::new();
    while reader.read_line(&mut request)? > 2 {}
    let headers = request.to_lowercase();
    let length = headers.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    reader.take(length.unwrap_or(0)).read_to_string(&mut request)?;
    Ok(request)
}

fn ask(mock: &Mock, request: &str) -> io::Result<Vec<u8>> {
    let mut server = TcpStream::connect(mock.url.split('/').nth(2).expect("a host"))?;
    server.write_all(request.as_bytes())?;
    server.shutdown(Shutdown::Write)?;
    let mut answer = Vec::new();
    server.read_to_end(&mut answer)?;
    Ok(answer)
}

/// `answer` with its body compressed, less the last `lost_bytes` of that.
fn compressed(answer: &[u8], lost_bytes: usize) -> Vec<u8> {
    let (head, body) = str::from_utf8(answer).expect("text").split_once("\r\n\r\n").expect("a body");
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(body.as_bytes()).expect("room");
    let mut body = encoder.finish().expect("room");
    body.truncate(body.len() - lost_bytes);
    let lines: Vec<&str> = head.lines().filter(|line| !line.starts_with("Content-Length")).collect();
    let head =
        format!("{}\r\nContent-Encoding: gzip\r\nContent-Length: {}\r\n\r\n", lines.join("\r\n"), body.len());
    [head.into_bytes(), body].concat()
}

#[test]
#[ignore = "needs openssl"]
fn a_private_authority_is_trusted_once_it_is_named() {
    let authority = Authority::new("Ours");
    let root = authority.root().certificate;
    let front = Front::with_tls(&authority.issue("server", LOOPBACK));
    let url = front.url("https");

    validate(&url, &[], &[]).says(2, &["no trusted authority", "SSL_CERT_FILE"]);
    assert_eq!(front.take_connections(), 1, "a bad certificate is not worth another attempt");
    validate(&url, &[], &[("SSL_CERT_FILE", text(&root))]).says(0, CONFORMS);
    let folder = Folder::new().with("root.pem", crate::support::read(&root));
    validate(&url, &[], &[("SSL_CERT_DIR", text(folder.path()))]).says(0, CONFORMS);
    validate(&url, &[], &[("SSL_CERT_FILE", "missing.pem")])
        .says(2, &["no trusted authority", "missing.pem"]);
    let other = Authority::new("Ours");
    validate(&url, &[], &[("SSL_CERT_FILE", text(&other.root().certificate))])
        .says(2, &["no trusted authority"]);

    let proxy = Front::proxy(front.address);
    let trusting = |variable| [("SSL_CERT_FILE", text(&root)), variable];
    let proxy_url = proxy.url("http");
    validate(&url, &[], &trusting(("http_proxy", &proxy_url))).says(0, CONFORMS);
    assert_eq!(proxy.take_connections(), 0);
    validate(&url, &[], &trusting(("HTTPS_PROXY", &proxy_url))).says(0, CONFORMS);
    assert_ne!(proxy.take_connections(), 0);
}

#[test]
#[ignore = "needs openssl"]
fn a_certificate_must_be_current_and_for_the_host() {
    let authority = Authority::new("Ours");
    for (identity, cause) in [
        (authority.issue("elsewhere", "subjectAltName = DNS:elsewhere.example"), "not valid for name"),
        (authority.issue_for_days("expired", LOOPBACK, -1), "xpired"),
        (authority.root(), "CA:TRUE"),
    ] {
        let url = Front::with_tls(&identity).url("https");
        validate(&url, &[], &[("SSL_CERT_FILE", text(&authority.root().certificate))])
            .says(2, &["a certificate that lsh cannot accept", cause]);
    }
}

#[test]
fn the_scheme_chooses_the_proxy() {
    let endpoint = Front::plain(|_, answer| answer);
    let url = endpoint.url("http");
    let proxy = Front::proxy(endpoint.address);
    let proxy_url = proxy.url("http");
    for (variable, no_proxy, is_used) in [
        ("http_proxy", "", true),
        ("HTTP_PROXY", "", true),
        ("all_proxy", "other.example", true),
        ("https_proxy", "", false),
        ("HTTPS_PROXY", "", false),
        ("http_proxy", "other.example, 127.0.0.0/24", false),
    ] {
        validate(&url, &[], &[(variable, &proxy_url), ("no_proxy", no_proxy)]).says(0, CONFORMS);
        assert_eq!(proxy.take_connections() > 0, is_used, "{variable}, but not for {no_proxy}");
    }

    let socks = Front::socks_proxy(endpoint.address);
    validate(&url, &[], &[("ALL_PROXY", &socks.url("socks5"))]).says(0, CONFORMS);
    assert_ne!(socks.take_connections(), 0);
}

#[test]
fn a_proxy_that_fails_is_named_and_not_bypassed() {
    let endpoint = Front::plain(|_, answer| answer);
    let refusing = Front::start(|mut client| {
        read_request(&mut client)?;
        client.write_all(reply("407 Proxy Authentication Required", "", "").as_bytes())
    });
    for (scheme, cause) in
        [("http", "through the proxy in http_proxy"), ("gopher", "http_proxy is not the URL")]
    {
        let proxy_url = format!("{scheme}://ann:s3cret@{}", refusing.address);
        let output = validate(&endpoint.url("http"), &[], &[("http_proxy", &proxy_url)]);
        output.says(2, &[cause]);
        assert!(!output.stderr.contains("s3cret"), "{output:?}");
    }
    assert_eq!(endpoint.take_connections(), 0);
}

#[test]
fn replies_may_be_compressed() {
    let whole = Front::plain(|request, answer| {
        assert!(request.to_lowercase().contains("accept-encoding: gzip"), "{request}");
        compressed(&answer, 0)
    });
    validate(&whole.url("http"), &[], &[]).says(0, CONFORMS);
    let cut = Front::plain(|_, answer| compressed(&answer, 12));
    validate(&cut.url("http"), &[], &[]).says(2, &["broke off", "tried 3 times"]);
}

#[test]
fn an_answer_that_timed_out_is_an_error_with_any_status() {
    for status in ["200 OK", "206 Partial Content", "500 Internal Server Error"] {
        let mock = answering(reply(status, "X-SQL-State: S1TAT\r\n", "{\"boolean\": true}"));
        validate(&mock.url, &[], &[]).says(2, &["only part of the answer"]);
    }
}

#[test]
fn retry_after_may_be_a_date() {
    let busy = |until: &str| {
        let headers =
            format!("Date: Sun, 06 Nov 1994 08:00:00 GMT\r\nRetry-After: Sun, 06 Nov 1994 {until} GMT\r\n");
        reply("429 Too Many Requests", &headers, "slow down")
    };
    let briefly = busy("08:00:01");
    let mock =
        Mock::start(DATA, Habits::hook(move |request, _| (request.number == 0).then(|| briefly.clone())));
    validate(&mock.url, &[], &[]).says(0, CONFORMS);

    let mock = answering(busy("09:00:00"));
    validate(&mock.url, &[], &[]).says(2, &["slow down", "a pause of 3600 s"]);
}

#[test]
fn a_403_shows_its_text_and_the_user_agent_can_be_set() {
    let page = "<html><style>p { color: red }</style><p>Please say <b>who</b> you are</p></html>";
    let mock = Mock::start(
        DATA,
        Habits::hook(move |request, _| {
            let is_known = request.headers.contains(": crawler/1 (ann@example.org)\r\n");
            (!is_known).then(|| reply("403 Forbidden", "Content-Type: text/html; charset=utf-8\r\n", page))
        }),
    );
    let agent = "crawler/1 (ann@example.org)";
    validate(&mock.url, &[], &[]).says(2, &["403 Forbidden: Please say who you are", "--user-agent"]);
    validate(&mock.url, &[], &[("LSH_ENDPOINT_TOKEN", "t0ken")])
        .says(2, &["to the credentials given: Please say who you are"]);
    validate(&mock.url, &[], &[("LSH_ENDPOINT_USER_AGENT", agent)]).says(0, CONFORMS);
    validate(&mock.url, &["--user-agent", agent], &[("LSH_ENDPOINT_USER_AGENT", "other")]).says(0, CONFORMS);
    validate(&mock.url, &["--user-agent", "two\r\nX-Lines: 1"], &[])
        .says(2, &["one line of printable ASCII"]);
}

#[test]
fn a_key_in_the_url_is_never_shown() {
    let echo = "s3cret%2Fkey s3cret/key key%3Ds3cret%252Fkey 0123456789abcdef0123";
    let json = "Content-Type: application/sparql-results+json\r\n";
    for answer in [
        reply("301 Moved", "Location: https://new.example/sparql?apikey=s3cret%2Fkey\r\n", ""),
        reply("302 Found", "Location: /login/s3cret%2fkey/0123456789abcdef0123\r\n", ""),
        reply("400 Bad Request", "", echo),
        reply("403 Forbidden", "Content-Type: text/html\r\n", &format!("<p>{echo} s3cret&#x2F;key")),
        reply("404 Not Found", "", echo),
        reply("200 OK", json, &format!("{{\"boolean\": \"{echo}\"}}")),
        format!("{echo}\r\n\r\n"),
    ] {
        let url = format!("{}/0123456789abcdef0123?apikey=s3cret%2Fkey", answering(answer).url);
        for format in ["text", "json", "sarif"] {
            let output = validate(&url, &["--format", format], &[]);
            output.says(2, &["/sparql/***"]);
            let shown = format!("{output:?}");
            assert!(!shown.contains("s3cret") && !shown.contains("abcdef"), "{shown}");
        }
    }

    let failing = Mock::start(":bob a :Person .", Habits::default());
    for format in ["text", "json", "sarif", "turtle"] {
        let output = validate(&format!("{}?apikey=s3cret", failing.url), &["--format", format], &[]);
        output.says(1, &["bob"]);
        assert!(!format!("{output:?}").contains("s3cret"), "{output:?}");
    }
}
