import pytest
from hypothesis import given
from hypothesis import strategies as st

from zmeter.notation import NotationError, parse_number


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1k", "", 1e3),
        ("4k7", "Ω", 4700),
        ("4R7", "Ω", 4.7),
        ("100R", "Ω", 100),
        ("2n2F", "F", 2.2e-9),
        ("100nF", "F", 1e-7),
        ("100 nf", "F", 1e-7),
        ("5fF", "F", 5e-15),
        ("1\N{MICRO SIGN}F", "F", 1e-6),
        ("1\N{GREEK SMALL LETTER MU}F", "F", 1e-6),
        ("1uF", "F", 1e-6),
        ("1k\N{OHM SIGN}", "Ω", 1e3),
        ("1\N{NO-BREAK SPACE}k\N{GREEK CAPITAL LETTER OMEGA}", "Ω", 1e3),
        ("1 MOhm", "Ω", 1e6),
        ("1mohm", "Ω", 1e-3),
        ("1meg", "Ω", 1e6),
        ("10PΩ", "Ω", 1e16),
        ("1khz", "Hz", 1e3),
        ("1mHz", "Hz", 1e-3),
        ("2.5MS/s", "Hz", 2.5e6),
        ("\N{MINUS SIGN}20ns", "s", -2e-8),
        ("+.5E+3k", "", 5e5),
        ("0", "", 0),
    ],
)
def test_reads(text, unit, value):
    assert parse_number(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("", "", "not a number"),
        ("nan", "", "not a number"),
        ("inf", "", "not a number"),
        ("1 000", "", "not a number"),
        ("1.2k7", "", "not a number"),
        ("1,000", "", "decimal point"),
        ("10³", "", "unknown unit"),
        ("1kF", "Hz", "unknown unit 'kF'"),
        ("1e999", "", "out of range"),
        ("1e-999", "", "out of range"),
        ("1mhz", "Hz", "MHz"),
        ("10MH", "H", "mH"),
        ("100PF", "F", "pF"),
        ("100f", "F", "femto or farad"),
        ("1" * 10_001, "", "limit"),
    ],
    ids=lambda item: item[:12],
)
def test_refuses(text, unit, cause):
    with pytest.raises(NotationError, match=cause):
        parse_number(text, unit)


@given(st.floats(1e-29, 1e29))
def test_reads_what_python_prints(value):
    assert parse_number(repr(value)) == value
