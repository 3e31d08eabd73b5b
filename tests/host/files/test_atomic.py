import pytest

from zmeter.errors import FileError
from zmeter.files.atomic import replacing, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "cal.json"
    write_text(path, "old Ω")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text(encoding="utf-8") == "old Ω"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["missing/cal.json", "."])
def test_an_unwritable_place_is_named(tmp_path, name):
    with pytest.raises(FileError, match=tmp_path.name):
        write_text(tmp_path / name, "text")
