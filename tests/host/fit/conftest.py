import pytest

from zmeter.fit import arguments


@pytest.fixture(params=["best", "portable"])
def each_path(request, monkeypatch):
    """Runs a test on the vector path, where the processor has one, and on the portable path."""
    if request.param == "portable":
        monkeypatch.setattr(arguments, "portable", True)
