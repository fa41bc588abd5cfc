"""Runs SRL, SHACL and SPARQL rules on RDF.

>>> import sparule
>>> result = sparule.infer("TRANSITIVE(<urn:in>)", b"<urn:a> <urn:in> <urn:b> . <urn:b> <urn:in> <urn:c> .")
>>> result.serialize(format="nt")
b'<urn:a> <urn:in> <urn:c> .\\n'
"""

from ._answers import Explanation, Proof, ProofFailure, ProofStep, QuerySolution, QuerySolutions
from ._dataset import Dataset, Quad
from ._endpoint import Endpoint, infer_on_endpoint, pull
from ._errors import (
    DeniedError,
    Diagnostic,
    Error,
    ExpectationError,
    IllFormedError,
    IoError,
    LimitError,
    ParseError,
    RuleWarning,
    StratificationError,
    UsageError,
)
from ._graph import Graph
from ._inference import Inference, RuleStatistics, infer, query, why
from ._maintainer import Consequences, Maintainer, Rerun
from ._native import VERSION
from ._plan import Plan, PlanQuery, PlanStep, explain, translate
from ._rules import Rules
from ._shacl import Report, Shapes, ValidationResult
from ._shapes import Association, Validation, validate
from ._sql import Progress, infer_on_sql, load_ntriples, write_ntriples
from ._terms import BlankNode, Literal, NamedNode, Term, Triple
from ._update import OperationStatistics, UpdatedDataset, update

__version__: str = VERSION
__all__ = [
    "Association",
    "BlankNode",
    "Consequences",
    "Dataset",
    "DeniedError",
    "Diagnostic",
    "Endpoint",
    "Error",
    "ExpectationError",
    "Explanation",
    "Graph",
    "IllFormedError",
    "Inference",
    "IoError",
    "LimitError",
    "Literal",
    "Maintainer",
    "NamedNode",
    "OperationStatistics",
    "ParseError",
    "Plan",
    "PlanQuery",
    "PlanStep",
    "Progress",
    "Proof",
    "ProofFailure",
    "ProofStep",
    "Quad",
    "QuerySolution",
    "QuerySolutions",
    "Report",
    "Rerun",
    "RuleStatistics",
    "RuleWarning",
    "Rules",
    "Shapes",
    "StratificationError",
    "Term",
    "Triple",
    "UpdatedDataset",
    "UsageError",
    "Validation",
    "ValidationResult",
    "explain",
    "infer",
    "infer_on_endpoint",
    "infer_on_sql",
    "load_ntriples",
    "pull",
    "query",
    "translate",
    "update",
    "validate",
    "why",
    "write_ntriples",
]
