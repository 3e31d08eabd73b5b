"""What a result's uncertainty leaves out because nobody stated it."""

from zmeter.errors import Notice
from zmeter.uncertainty.graph import in_order
from zmeter.uncertainty.quantity import Leaf, Quantity


def missing(result: Quantity) -> list[str]:
    """The names of the values in it that came with no uncertainty."""
    names = (q.name for q in in_order([result]) if isinstance(q, Leaf) and not q.input.stated)
    return list(dict.fromkeys(names))


def missing_warnings(result: Quantity) -> list[Notice]:
    return [
        Notice(
            "uncertainty_missing",
            f"No uncertainty is stated for {name!r}, so this part of the uncertainty is missing.",
        )
        for name in missing(result)
    ]
