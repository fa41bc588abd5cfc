#!/usr/bin/env python3
"""Run an ontology's SHACL rules on itself and a model, beside shifty. Exits 1 if their triples differ.

Without a model, one of about 30,000 triples is generated for ASHRAE 223P.
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random

from pyoxigraph import NamedNode, Quad, RdfFormat, parse, serialize
from timer import SPARULE, print_table, take_turns

S223 = "http://data.ashrae.org/standard223#"
PROLOGUE = f"""PREFIX : <{S223}> PREFIX b: <urn:building/> PREFIX qudt: <http://qudt.org/schema/qudt/>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
b:celsius qudt:hasQuantityKind b:temperature . b:percent qudt:hasQuantityKind b:ratio, b:humidity .
"""
# Those of its connection, medium and default rules.
MUST_BE_DERIVED = ["connected", "connectedTo", "connectsFrom", "hasMedium", "hasObservationLocation", "hasAspect"]
IMPORTS = NamedNode("http://www.w3.org/2002/07/owl#imports")
SHIFTY = """
from pathlib import Path
import shifty
print(shifty.infer(Path('ontology.nt').read_bytes() + Path('model.nt').read_bytes()).inferred_ntriples)
"""


def equipment(rng: Random, name: str, kind: str, *, has_medium: bool = True) -> Iterator[str]:
    """Describe a device with an inlet and an outlet, linked in any of the ways that the standard allows."""
    yield f"{name} a :{kind} ."
    for end in ["Inlet", "Outlet"]:
        point = f"{name}-{end}"
        yield f"{point} a :{end}ConnectionPoint ."
        links = [f"{name} :hasConnectionPoint {point}", f"{name} :cnx {point}", f"{point} :isConnectionPointOf {name}"]
        yield rng.choice(links) + " ."
        if has_medium:
            yield f"{point} :hasMedium :Fluid-Air ."


def duct(rng: Random, source: str, sinks: list[str]) -> Iterator[str]:
    """Connect one outlet to some inlets."""
    yield f"{source}-duct a :Duct ; :hasMedium :Fluid-Air ."
    for point in [f"{source}-Outlet", *(f"{sink}-Inlet" for sink in sinks)]:
        yield rng.choice([f"{source}-duct :cnx {point} .", f"{point} :connectsThrough {source}-duct ."])


def zone(rng: Random, unit: str) -> Iterator[str]:
    """Describe a terminal unit with its parts, the room that it serves, and a sensor."""
    yield from equipment(rng, unit, "SingleDuctTerminal")
    yield from equipment(rng, f"{unit}-damper", "Damper", has_medium=False)
    yield from equipment(rng, f"{unit}-coil", "HeatingCoil", has_medium=False)
    yield from equipment(rng, f"{unit}-room", "DomainSpace")
    yield from duct(rng, f"{unit}-damper", [f"{unit}-coil"])
    yield from duct(rng, unit, [f"{unit}-room"])
    yield f"""{unit} :contains {unit}-damper, {unit}-coil .
        {unit}-damper-Inlet :mapsTo {unit}-Inlet . {unit}-coil-Outlet :mapsTo {unit}-Outlet .
        {unit}-zone a :Zone ; :hasDomain :Domain-HVAC ; :hasDomainSpace {unit}-room .
        {unit}-sensor a :TemperatureSensor ; :observes {unit}-reading . {unit}-room :hasProperty {unit}-reading .
        {unit}-reading a :QuantifiableObservableProperty ; :hasSetpoint {unit}-setpoint ;
            qudt:hasUnit b:{rng.choice(["celsius", "percent"])} .
        {unit}-setpoint a :QuantifiableActuatableProperty ."""
    if rng.random() < 0.3:
        yield f'{unit}-sensor rdfs:label "Sensor" ; :hasObservationLocation {unit}-Outlet .'


def building(air_handlers: int) -> Iterator[str]:
    """Describe air handlers that each serve ten zones."""
    rng = Random(223)
    for number in range(air_handlers):
        coil, fan, units = f"b:coil-{number}", f"b:fan-{number}", [f"b:unit-{number}-{n}" for n in range(10)]
        yield from equipment(rng, coil, "CoolingCoil")
        yield from equipment(rng, fan, "Fan")
        yield from duct(rng, coil, [fan])
        yield from duct(rng, fan, units)
        for unit in units:
            yield from zone(rng, unit)


def write(quads: Iterator[Quad], path: Path) -> int:
    """Write N-Triples without the imports, which shifty would fetch, and count them."""
    kept = {quad: None for quad in quads if quad.predicate != IMPORTS}
    serialize(kept, path)
    return len(kept)


def unlabelled(path: Path) -> list[str]:
    """Read a result, without the labels of its blank nodes."""
    triples = {str(quad) for quad in parse(path=path, format=RdfFormat.N_TRIPLES, lenient=True)}
    return sorted(re.sub(r"_:\S+", "_:", triple) for triple in triples)


def main() -> None:
    """Time both, and compare their results."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ontology", type=Path)
    parser.add_argument("model", type=Path, nargs="?")
    parser.add_argument("--air-handlers", type=int, default=60)
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model = args.model or folder / "generated.ttl"
        if not args.model:
            model.write_text(PROLOGUE + "\n".join(building(args.air_handlers)))
        sizes = [
            write(parse(path=source, base_iri="urn:base/", lenient=True, rename_blank_nodes=True), folder / target)
            for source, target in [(args.ontology, "ontology.nt"), (model, "model.nt")]
        ]
        ours = [SPARULE, "infer", "ontology.nt", "model.nt", "--rules-as-data", "--format", "nt"]
        times = take_turns({"sparule": ours, "shifty": [sys.executable, "-c", SHIFTY]}, folder, args.runs)
        found, wanted = (unlabelled(folder / f"{engine}.out") for engine in times)
    if found != wanted:
        sys.exit(f"{len(found)} triples, but shifty has {len(wanted)}: {sorted(set(found) ^ set(wanted))[:5]}")
    idle = [name for name in MUST_BE_DERIVED if not any(f"<{S223}{name}>" in triple for triple in found)]
    if idle and not args.model:
        sys.exit(f"the model makes no rule derive {idle}")
    cells = [f"{each.seconds:.2f} s, {each.megabytes:.0f} MB" for each in times.values()]
    ratio = times["shifty"].seconds / times["sparule"].seconds
    heading = ["Ontology", "Model", "Inferred", "sparule", "shifty", "Speed-up"]
    print_table([heading, [args.ontology.stem, f"{sizes[1]:,}", f"{len(found):,}", *cells, f"{ratio:.1f}×"]])


if __name__ == "__main__":
    main()
