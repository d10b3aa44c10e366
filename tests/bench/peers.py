"""The peers' side of the benchmark, one job a process: `peers.py JOB FILE...`.

Each job imports its own library, so that no peer pays for another.
"""

import csv
import sys
from collections.abc import Callable

MAPLIB_RUNS = 5

ROSTER = """
PREFIX ex: <http://example.org/>
SELECT ?name ?university (COUNT(?course) AS ?courses)
WHERE { ?s a ex:Student ; ex:name ?name ; ex:studiesAt/ex:name ?university ; ex:takes ?course }
GROUP BY ?s ?name ?university
"""


def pyoxigraph_roster(data: str) -> None:
    import pyoxigraph

    store = pyoxigraph.Store()
    store.bulk_load(path=data)
    rows = store.query(ROSTER)
    assert isinstance(rows, pyoxigraph.QuerySolutions)
    out = csv.writer(sys.stdout)
    out.writerow(variable.value for variable in rows.variables)
    out.writerows([term.value for term in row] for row in rows)


def endpoint_csv(url: str, text: str = ROSTER) -> None:
    from urllib import parse, request

    query = request.Request(url, parse.urlencode({"query": text}).encode(), {"Accept": "text/csv"})
    with request.build_opener(request.ProxyHandler({})).open(query) as reply:
        sys.stdout.buffer.write(reply.read())


def convert(data: str, extension: str) -> None:
    """Writes the university graph in another syntax, with prefixes, as an export would have it."""
    import pyoxigraph

    prefixes = {"ex": "http://example.org/", "xsd": "http://www.w3.org/2001/XMLSchema#"}
    syntax = pyoxigraph.RdfFormat.from_extension(extension)
    pyoxigraph.serialize(pyoxigraph.parse(path=data), sys.stdout.buffer, syntax, prefixes=prefixes)


def shacl_validate(data: str, shapes: str) -> None:
    import shacl

    print(shacl.validate(data, shapes).conforms)


def shacl_rust_validate(data: str, shapes: str) -> None:
    import shacl_rust

    print(shacl_rust.validate_file(data, shapes, experimental_index=True)["conforms"])


def maplib_queries(data: str, *queries: str) -> None:
    """Prints a line of JSON for each query, with the medians of its runs after the first."""
    import json
    import statistics
    import time
    from pathlib import Path

    import maplib
    import polars

    model = maplib.Model()
    model.read(data, format="ntriples")
    for query in queries:
        text = Path(query).read_text()
        rows = model.query(text)
        assert isinstance(rows, polars.DataFrame)
        processor_seconds = []
        seconds = []
        for _ in range(MAPLIB_RUNS):
            processor_start = time.process_time()
            start = time.perf_counter()
            model.query(text)
            seconds.append(time.perf_counter() - start)
            processor_seconds.append(time.process_time() - processor_start)
        timing = {
            "rows": rows.height,
            "processor_seconds": statistics.median(processor_seconds),
            "seconds": statistics.median(seconds),
        }
        print(json.dumps(timing))


def rdflib_parse(*files: str) -> None:
    import rdflib

    graph = rdflib.Graph()
    for file in files:
        graph.parse(file)
    print(len(graph))


JOBS: dict[str, Callable[..., None]] = {
    "pyoxigraph": pyoxigraph_roster,
    "endpoint": endpoint_csv,
    "convert": convert,
    "shacl": shacl_validate,
    "shacl-rust": shacl_rust_validate,
    "maplib": maplib_queries,
    "rdflib": rdflib_parse,
}

if __name__ == "__main__":
    JOBS[sys.argv[1]](*sys.argv[2:])
