#!/usr/bin/env bash
# Runs a command while Oxigraph, Virtuoso, Jena and PostgreSQL serve on loopback, for the tests that are otherwise ignored.
# Needs `oxigraph` (PyPI) on the PATH, and Debian's virtuoso-opensource-7-bin, libapache-jena-java, default-jdk-headless
# and postgresql.
set -euo pipefail

work=$(mktemp -d)
servers=()
stop() {
    kill "${servers[@]}" 2>/dev/null || true
    wait
    rm -rf "$work"
}
trap stop EXIT

free_port() {
    python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

# Waits until a command succeeds.
await() {
    for _ in $(seq 240); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.5
    done
    echo "no server answered: $*" >&2
    tail -n 20 "$work"/*.log >&2
    exit 1
}

oxigraph=127.0.0.1:$(free_port)
oxigraph serve --location "$work/oxigraph" --bind "$oxigraph" >"$work/oxigraph.log" 2>&1 &
servers+=($!)

virtuoso=127.0.0.1:$(free_port)
sql=127.0.0.1:$(free_port)
cat >"$work/virtuoso.ini" <<INI
[Parameters]
ServerPort = $sql
DisableUnixSocket = 1
NumberOfBuffers = 60000
MaxQueryMem = 1G
[HTTPServer]
ServerPort = $virtuoso
ServerThreads = 10
[SPARQL]
ResultSetMaxRows = 10000
MaxQueryExecutionTime = 60
INI
(cd "$work" && exec virtuoso-t +foreground +configfile virtuoso.ini) >"$work/virtuoso-t.log" 2>&1 &
servers+=($!)

jena=$(free_port)
jars=$(printf '/usr/share/java/%s.jar:' jena-{arq,base,core,iri,tdb2,dboe-{base,index,storage,trans-data,transaction}} \
    commons-{codec,compress,csv,io,lang3} dexx.collection gson guava http{client,core} jackson-{annotations,core,databind} \
    jakarta.json-api jsonld-java protobuf slf4j-{api,nop} thrift titanium-json-ld)
# The compiler is the linter too. Debian's jars name other jars that it does not install, hence `-path`.
javac -Xlint:all,-path -Werror -cp "$jars" -d "$work/jena" "$(dirname "$0")/jena/Front.java"
# Debian moves the Xerces classes in Jena to another package, and leaves their messages behind.
(cd "$work/jena" && jar xf /usr/share/java/jena-core.jar org/apache/jena/ext/xerces)
java -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -cp "$jars$work/jena:$work/jena/org/apache/jena/ext" Front "$jena" \
    >"$work/jena.log" 2>&1 &
servers+=($!)

# PostgreSQL refuses to run as root.
postgres=$(free_port)
bin=$(dirname "$(printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -V | tail -n 1)")
as_owner=()
mkdir "$work/postgres"
if [ "$(id -u)" = 0 ]; then
    chmod 711 "$work"
    chown postgres "$work/postgres"
    as_owner=(setpriv --reuid postgres --regid postgres --clear-groups)
fi
(
    cd "$work/postgres"
    "${as_owner[@]}" "$bin/initdb" -D . --username test --auth trust --encoding UTF8 --locale C --no-sync
    exec "${as_owner[@]}" "$bin/postgres" -D . -h 127.0.0.1 -p "$postgres" -k '' -F
) >"$work/postgres.log" 2>&1 &
servers+=($!)

await "$bin/pg_isready" --host 127.0.0.1 --port "$postgres"
await curl --fail --noproxy '*' "http://$oxigraph/query?query=ASK%7B%7D"
await curl --fail --noproxy '*' "http://$virtuoso/sparql?query=ASK%7B%7D"
await curl --fail --noproxy '*' "http://127.0.0.1:$jena/query?query=ASK%7B%7D"
# These are the credentials that every new Virtuoso database starts with.
isql-vt "$sql" dba dba 'exec=GRANT SPARQL_UPDATE TO "SPARQL";' >"$work/isql.log"

export LSH_TEST_OXIGRAPH=http://$oxigraph LSH_TEST_VIRTUOSO=http://$virtuoso LSH_TEST_JENA=http://127.0.0.1:$jena
export LSH_TEST_POSTGRES=postgresql://test@127.0.0.1:$postgres
"$@"
