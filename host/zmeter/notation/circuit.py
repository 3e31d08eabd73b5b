"""CIRCUIT: exact values joined by `+` (series), `//` (parallel, which binds tighter) and brackets."""

import cmath
import math
import re
from collections import deque
from dataclasses import dataclass, field

from zmeter.notation.escaping import quoted
from zmeter.notation.numbers import NotationError, tidy
from zmeter.notation.spec import Spec, parse_spec

MAX_NESTING = 50

_OPERATOR = re.compile(r"(//|\|\||[()]|(?<![0-9.][eE])\+)")
_EXAMPLE = "Write it like 10mH + 5, or (100nF + 0.1) // 1M."


@dataclass(frozen=True, slots=True)
class _Joined:
    parallel: bool
    branches: tuple["_Joined | Spec", ...]


@dataclass(frozen=True, slots=True)
class Circuit:
    """A two-terminal network. The impedance of an open and the admittance of a short are infinite."""

    text: str
    _root: _Joined | Spec = field(repr=False)

    def impedance(self, frequency: float) -> complex:
        return _immittance(self._root, 2 * math.pi * frequency, admittance=False)

    def admittance(self, frequency: float) -> complex:
        return _immittance(self._root, 2 * math.pi * frequency, admittance=True)

    def __str__(self) -> str:
        return self.text


def parse_circuit(text: str) -> Circuit:
    """From text such as `10mH + 5` or `(100nF + 0.1) // 1M`."""
    text = tidy(text)
    if re.search(r"±|\+/?-", text):
        raise NotationError(
            f"the circuit {quoted(text)} has a tolerance, but its values are exact. Leave it out."
        )
    tokens = deque(token.strip() for token in _OPERATOR.split(text) if token.strip())
    root = _series(text, tokens, 0)
    if tokens:
        raise NotationError(f"the circuit {quoted(text)} has a stray {quoted(tokens[0])}. {_EXAMPLE}")
    return Circuit(text, root)


def _series(text: str, tokens: deque[str], depth: int) -> _Joined | Spec:
    branches = [_parallel(text, tokens, depth)]
    while _take(tokens, "+"):
        branches.append(_parallel(text, tokens, depth))
    return _Joined(False, tuple(branches)) if len(branches) > 1 else branches[0]


def _parallel(text: str, tokens: deque[str], depth: int) -> _Joined | Spec:
    branches = [_branch(text, tokens, depth)]
    while _take(tokens, "//") or _take(tokens, "||"):
        branches.append(_branch(text, tokens, depth))
    return _Joined(True, tuple(branches)) if len(branches) > 1 else branches[0]


def _branch(text: str, tokens: deque[str], depth: int) -> _Joined | Spec:
    if _take(tokens, "("):
        if depth == MAX_NESTING:
            raise NotationError(f"the circuit has more than {MAX_NESTING} levels of brackets. Simplify it.")
        inner = _series(text, tokens, depth + 1)
        if not _take(tokens, ")"):
            raise NotationError(f"the circuit {quoted(text)} lacks a closing bracket. {_EXAMPLE}")
        return inner
    if not tokens or _OPERATOR.fullmatch(tokens[0]):
        place = f"before {quoted(tokens[0])}" if tokens else "at its end"
        raise NotationError(f"the circuit {quoted(text)} lacks a value {place}. {_EXAMPLE}")
    return parse_spec(tokens.popleft())


def _take(tokens: deque[str], operator: str) -> bool:
    found = bool(tokens) and tokens[0] == operator
    if found:
        tokens.popleft()
    return found


def _immittance(node: _Joined | Spec, omega: float, *, admittance: bool) -> complex:
    if isinstance(node, _Joined):
        is_admittance = node.parallel
        value = sum((_immittance(branch, omega, admittance=node.parallel) for branch in node.branches), 0j)
    else:
        is_admittance = node.unit in ("F", "S")
        value = _nominal(node) * (1j * omega if node.unit in ("F", "H") else 1)
    if is_admittance == admittance:
        return value
    return 0j if cmath.isinf(value) else 1 / value if value else complex(math.inf)


def _nominal(spec: Spec) -> complex:
    values = [part.value for part in spec.parts]
    return cmath.rect(*values) if spec.form == "polar" else complex(*values)
