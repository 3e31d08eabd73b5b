"""Values as engineers type them: numbers and CIRCUIT, and the SPEC that a `Standard` is made from."""

from zmeter.notation.circuit import Circuit, parse_circuit
from zmeter.notation.numbers import NotationError, parse_number

__all__ = ["Circuit", "NotationError", "parse_circuit", "parse_number"]
