"""The firmware of the zmeter LCR meter.

On a board all of it lives in about 100 KB of heap, and each name, string and function takes its share.
Hence the tables kept as text, and const().
"""

__version__ = "0.1.0"

if __debug__:  # false, and so left out, in what `zmeter deploy` compiles
    import gc

    if hasattr(gc, "mem_free") and gc.mem_free() + gc.mem_alloc() < 200_000:
        raise ImportError("as source the firmware is too large for this heap: install it with zmeter deploy")

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    Value = TypeVar("Value")


def const(value: "Value") -> "Value":
    """MicroPython's compiler folds `_NAME = const(...)` into the code, and drops what a false one guards."""
    return value
