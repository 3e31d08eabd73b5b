"""The names that programs may rely on are those in the manual, so none comes or goes by accident."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TABLE = re.findall(
    r"^\| `(zmeter[.\w]*)` \|(.*?)\|", (ROOT / "docs/interfaces.md").read_text("utf-8"), re.MULTILINE
)
PACKAGES = [f"zmeter.{path.parent.name}" for path in (ROOT / "host/zmeter").glob("*/__init__.py")]


@pytest.mark.parametrize("name", ["zmeter", *sorted(PACKAGES)])
def test_a_package_exports_what_the_manual_lists(name):
    package, listed = importlib.import_module(name), re.findall(r"`(\w+)`", dict(TABLE).get(name, ""))
    assert sorted(getattr(package, "__all__", [])) == sorted(listed)
    assert all(hasattr(package, each) for each in listed)
