"""Rule sets, shapes and data of the sizes at which a page must stay readable."""

PREFIXES = """PREFIX : <http://example.org/>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX owl: <http://www.w3.org/2002/07/owl#>
PREFIX sh: <http://www.w3.org/ns/shacl#>
"""

FIFTEEN_RULES = """
DATA { :zoo a :Closed }
RULE { ?a :next ?b } WHERE { ?leg :from ?a ; :to ?b }
RULE { ?b :next ?a } WHERE { ?a :next ?b }
RULE { ?a :reaches ?b } WHERE { ?a :next ?b NOT { ?b a :Closed } }
RULE { ?a :reaches ?c } WHERE { ?a :reaches ?b . ?b :reaches ?c }
RULE { ?a a :Stop } WHERE { ?a :next ?b }
RULE { ?a a :Closed } WHERE { ?a :works true }
RULE { ?a a :Open } WHERE { ?a a :Stop NOT { ?a a :Closed } }
RULE { ?a :degree ?n } WHERE { GROUP BY ?a { ?a :next ?b } [ ?n := COUNT(*) ] }
RULE { ?a a :Hub } WHERE { ?a :degree ?n . ?a a :Open FILTER(?n > 2) }
RULE { ?a a :Terminus } WHERE { ?a :degree 1 }
RULE { ?a :cutOffFrom ?b } WHERE { ?a :reaches ?c . ?b a :Stop NOT { ?a :reaches ?b } }
RULE { ?a :zone 1 } WHERE { ?a a :Stop NOT GROUND { ?a :zone ?zone } }
RULE { ?a :fare 2 } WHERE { ?a :zone 1 ; a :Open }
RULE { ?a :feeds ?hub } WHERE { ?a a :Terminus ; :reaches ?hub . ?hub a :Hub }
RULE { ?a a :Remote } WHERE { ?a a :Terminus NOT { ?a :feeds ?hub } }
"""
NETWORK = """
[] :from :quay ; :to :market . [] :from :market ; :to :park . [] :from :market ; :to :zoo .
:quay :zone 2 .
"""

HUNDRED_RULES = "".join(
    f"RULE {{ ?x a :Grade{n} }} WHERE {{ ?x a :Grade{n // 3} NOT {{ ?x a :Grade{n - 1} ; :waived true }} }}\n"
    for n in range(1, 101)
)
PUPIL = ":ann a :Grade0 ."

ONTOLOGY = """
:Student a owl:Class ; rdfs:subClassOf :Person . :Person a owl:Class . :Pet a owl:Class .
:knows a owl:ObjectProperty , owl:SymmetricProperty .
:bob a :Student . :tom a :Pet ; :knows :bob .
"""

SPREAD = "RULE { ?y a :Wet } WHERE { ?x a :Wet ; :drainsTo ?y }"
LONG_IRI = "<http://example.org/" + "a/long/name/" * 12 + "{}>"


def chain(levels, name=":n{}"):
    links = (f"{name.format(n)} :drainsTo {name.format(n + 1)} ." for n in range(levels))
    return f"{name.format(0)} a :Wet . " + " ".join(links)


SHAPES = """
:PersonShape a sh:NodeShape ; sh:targetClass :Person ;
  sh:rule [ a sh:SPARQLRule ; sh:construct "CONSTRUCT { $this :boss ?head } WHERE { $this :unit ?unit . ?unit :head ?head }" ] ;
  sh:property [ sh:path :name ; sh:minCount 1 ; sh:message "Everyone  needs a name" ] ;
  sh:property [ sh:path :age ; sh:maxInclusive 120 ; sh:severity sh:Warning ] ;
  sh:property [ sh:path :boss ; sh:class :Person ] ;
  sh:property [ sh:path :address ; sh:node :AddressShape ] .
:AddressShape sh:property [ sh:path :postcode ; sh:pattern "^[0-9]{4}$" ] .
"""
STAFF = """
:ann a :Person ; :name "Ann" ; :unit :lab ; :age 130 ; :address [ :postcode "12  A" ] .
:lab :head :robot .
""" + "".join(f":temp{n} a :Person ." for n in range(30))
