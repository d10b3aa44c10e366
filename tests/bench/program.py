"""Write a 200-line program against real shapes: `program.py SHAPES...`.

For each targeted class, the program queries the instances and reads their properties with the
strongest operator that the shapes allow, so every `.` and `?.` in it costs a proof.
"""

import itertools
import json
import sys
from collections.abc import Iterator

from rdflib import OWL, RDF, RDFS, SH, Graph, URIRef

LINES = 200
READS_PER_CLASS = 8


def operators(shapes: Graph, target: URIRef) -> dict[URIRef, str]:
    """How to read each property that the class or one of its superclasses constrains."""
    found: dict[URIRef, str] = {}
    classes = list(shapes.transitive_objects(target, RDFS.subClassOf))
    owners = classes + [shape for it in classes for shape in shapes.subjects(SH.targetClass, it)]
    for constraint in (it for owner in owners for it in shapes.objects(owner, SH.property)):
        path = shapes.value(constraint, SH.path)
        if not isinstance(path, URIRef):
            continue
        binding = shapes.value(constraint, SH.severity) in (None, SH.Violation)
        if binding and int(str(shapes.value(constraint, SH.minCount) or 0)) > 0:
            found[path] = "."
        elif binding and str(shapes.value(constraint, SH.maxCount)) == "1":
            found[path] = "." if found.get(path) == "." else "?."
        else:
            found.setdefault(path, "*.")
    return found


def reports(shapes: Graph) -> Iterator[list[str]]:
    implicit = set(shapes.subjects(RDF.type, SH.NodeShape)) & set(shapes.subjects(RDF.type, OWL.Class))
    targets = sorted(
        it for it in implicit | set(shapes.objects(None, SH.targetClass)) if isinstance(it, URIRef)
    )
    readable = [(target, reads) for target in targets if (reads := operators(shapes, target))]
    # Spread over the whole ontology; a small one is gone through again with its other properties.
    spread = readable[:: max(1, len(readable) // 30)]
    for number, (target, reads) in enumerate(itertools.cycle(spread)):
        ordered = sorted(reads.items(), key=lambda read: (read[1] == "*.", read[0]))
        start = number // len(spread) * READS_PER_CLASS % len(ordered)
        chosen = ordered[start : start + READS_PER_CLASS]
        yield [
            f"let read{number} (x : class <{target}>) = {{",
            *(f"  field{i} = x{operator}(<{path}>)," for i, (path, operator) in enumerate(chosen)),
            "  node = x };",
            f"let report{number} = query {{ SELECT ?x WHERE {{ ?x a <{target}> }} }}",
            f"  |> map (fun row -> read{number} row.x);",
        ]


def main(files: list[str]) -> None:
    shapes = Graph()
    for file in files:
        shapes.parse(file)
    lines = [f"shapes {json.dumps(file)};" for file in files]
    if (None, RDFS.subClassOf, None) in shapes:
        lines += [f"hierarchy {json.dumps(file)};" for file in files]
    for report in reports(shapes):
        lines += report
        if len(lines) >= LINES:
            break
    print("\n".join([*lines, "report0"]))


if __name__ == "__main__":
    main(sys.argv[1:])
