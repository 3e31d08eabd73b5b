"""An impedance meter that knows how wrong it is."""

from importlib import import_module
from typing import TYPE_CHECKING

from zmeter.errors import FileError, InputError, Notice, ZmeterError

if TYPE_CHECKING:
    from zmeter.fit import fit_pair, fit_pairs, fit_sine

__version__ = "0.1.0"
__all__ = ["FileError", "InputError", "Notice", "ZmeterError", "fit_pair", "fit_pairs", "fit_sine"]


def __getattr__(name: str) -> object:
    """Imports NumPy and the kernel on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module("zmeter.fit"), name)
    return globals()[name]
