import rdflib

EX = rdflib.Namespace("http://example.org/")
PREFIX = f"PREFIX : <{EX}>\n"
FAMILY = f"""{PREFIX}
RULE {{ ?x :ancestor ?y }} WHERE {{ ?x :parent ?y }}
RULE {{ ?x :ancestor ?z }} WHERE {{ ?x :parent ?y . ?y :ancestor ?z }}
"""
PEOPLE = PREFIX + ":cy :parent :bea . :bea :parent :ada ."
ANCESTORS = {(EX.cy, EX.ancestor, EX.bea), (EX.cy, EX.ancestor, EX.ada), (EX.bea, EX.ancestor, EX.ada)}
COPY = PREFIX + "RULE { ?x :copy ?y } WHERE { ?x :p ?y }"
ENDLESS = PREFIX + "DATA { :a :n 0 } RULE { :a :n ?m } WHERE { :a :n ?n BIND(?n + 1 AS ?m) }"


def graph(turtle):
    return rdflib.Graph().parse(data=PREFIX + turtle, format="ttl")


def graph_of(triples):
    result = rdflib.Graph()
    result += triples
    return result
