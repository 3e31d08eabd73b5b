"""Values as engineers type them: numbers, SPEC and CIRCUIT."""

from zmeter.notation.circuit import Circuit, parse_circuit
from zmeter.notation.numbers import NotationError, parse_number
from zmeter.notation.spec import Spec, Toleranced, parse_spec

__all__ = ["Circuit", "NotationError", "Spec", "Toleranced", "parse_circuit", "parse_number", "parse_spec"]
