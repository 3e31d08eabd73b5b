"""The commands that set the meter up, spelt as a Keysight E4980A spells them."""

from array import array

from zmeter_device import errors, scpi, values
from zmeter_device.errors import ScpiError
from zmeter_device.functions import FUNCTIONS
from zmeter_device.settings import APERTURES, AVERAGES_LIMIT, LIST_LIMIT
from zmeter_device.values import format_boolean, format_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from zmeter_device.firmware import Firmware


def _set_frequency(firmware: "Firmware", text: str) -> None:
    frequency = values.number(text, firmware.board.frequency_limits, "Hz")
    firmware.meter.tune(frequency)
    firmware.meter.settings.frequency = frequency


def _set_level(firmware: "Firmware", text: str) -> None:
    settings = firmware.meter.settings
    settings.level = values.number(text, firmware.board.level_limits, "V")
    firmware.meter.tune(settings.frequency)


def _set_function(firmware: "Firmware", text: str) -> None:
    names = [function[0] for function in FUNCTIONS]
    firmware.meter.settings.function = names.index(values.keyword(text, names))


def _set_range(firmware: "Firmware", text: str) -> None:
    settings = firmware.meter.settings
    settings.range = firmware.meter.best_range(values.number(text, (0.0, 1e12), "ohm"), 0.0)
    settings.auto_range = False


def _range(firmware: "Firmware") -> str:
    return format_number(firmware.board.references[firmware.meter.settings.range].resistance)


def _set_auto_range(firmware: "Firmware", text: str) -> None:
    firmware.meter.settings.auto_range = values.boolean(text)


def _set_aperture(firmware: "Firmware", time: str, count: "str | None" = None) -> None:
    settings = firmware.meter.settings
    aperture = [scpi.short_form(name) for name in APERTURES].index(values.keyword(time, APERTURES))
    if count is not None:
        settings.averages = values.integer(count, 1, AVERAGES_LIMIT)
    settings.aperture = aperture


def _aperture(firmware: "Firmware") -> str:
    settings = firmware.meter.settings
    return f"{scpi.short_form(APERTURES[settings.aperture])},{settings.averages}"


def _set_trigger_source(firmware: "Firmware", text: str) -> None:
    source = values.keyword(text, ("INTernal", "BUS", "HOLD", "EXTernal"))
    if source == "EXT":
        raise ScpiError(errors.HARDWARE_MISSING, "there is no trigger input")
    firmware.meter.settings.trigger_source = source


def _set_continuous(firmware: "Firmware", text: str) -> None:
    firmware.meter.settings.continuous = values.boolean(text)


def _set_page(firmware: "Firmware", text: str) -> None:
    firmware.meter.settings.page = values.keyword(text, ("MEASurement", "LIST"))


def _set_list(firmware: "Firmware", *texts: str) -> None:
    """A refused list leaves none behind: a driver that ignores errors would sweep the old one."""
    _clear_list(firmware)
    if len(texts) > LIST_LIMIT:
        raise ScpiError(errors.TOO_MUCH_DATA, f"a list holds at most {LIST_LIMIT} points")
    frequencies = array("d")
    for text in texts:
        frequencies.append(firmware.meter.tune(values.number(text, firmware.board.frequency_limits, "Hz")))
    firmware.meter.settings.list_frequencies = frequencies


def _clear_list(firmware: "Firmware") -> None:
    firmware.meter.settings.list_frequencies = array("d")


def _list(firmware: "Firmware") -> "Iterator[str]":
    for index, frequency in enumerate(firmware.meter.settings.list_frequencies):
        yield ("," if index else "") + format_number(frequency)


def _only(text: str, mnemonic: str) -> None:
    values.keyword(text, (mnemonic,))


def _no_bias(wanted: object) -> None:
    if wanted:
        raise ScpiError(errors.HARDWARE_MISSING, "there is no bias source")


def _no_current_source(firmware: "Firmware", text: str) -> None:
    raise ScpiError(errors.HARDWARE_MISSING, "the source sets a voltage, not a current")


COMMANDS: "tuple[scpi.Row, ...]" = (
    ("FREQuency[:CW] <hertz>", _set_frequency),
    (
        "FREQuency[:CW]?",
        lambda firmware: format_number(firmware.meter.tune(firmware.meter.settings.frequency)),
    ),
    ("VOLTage[:LEVel] <volt>", _set_level),
    ("VOLTage[:LEVel]?", lambda firmware: format_number(firmware.meter.settings.level)),
    ("CURRent[:LEVel] <ampere>", _no_current_source),
    ("CURRent[:LEVel]?", lambda _: values.NOT_A_NUMBER),
    ("FUNCtion:IMPedance[:TYPE] <function>", _set_function),
    ("FUNCtion:IMPedance[:TYPE]?", lambda firmware: FUNCTIONS[firmware.meter.settings.function][0]),
    ("FUNCtion:IMPedance:RANGe <ohm>", _set_range),
    ("FUNCtion:IMPedance:RANGe?", _range),
    ("FUNCtion:IMPedance:RANGe:AUTO <state>", _set_auto_range),
    ("FUNCtion:IMPedance:RANGe:AUTO?", lambda firmware: format_boolean(firmware.meter.settings.auto_range)),
    ("APERture <time>[,<averages>]", _set_aperture),
    ("APERture?", _aperture),
    ("TRIGger:SOURce <source>", _set_trigger_source),
    ("TRIGger:SOURce?", lambda firmware: firmware.meter.settings.trigger_source),
    ("INITiate[:IMMediate]", lambda _: None),  # the meter is always armed
    ("INITiate:CONTinuous <state>", _set_continuous),
    ("INITiate:CONTinuous?", lambda firmware: format_boolean(firmware.meter.settings.continuous)),
    ("DISPlay:PAGE <page>", _set_page),
    ("DISPlay:PAGE?", lambda firmware: firmware.meter.settings.page),
    ("LIST:FREQuency <hertz>...", _set_list),
    ("LIST:FREQuency?", _list),
    ("LIST:CLEar[:ALL]", _clear_list),
    ("LIST:MODE <mode>", lambda _, text: _only(text, "SEQuence")),
    ("LIST:MODE?", lambda _: "SEQ"),
    ("FORMat[:DATA] <format>", lambda _, text: _only(text, "ASCii")),
    ("FORMat[:DATA]?", lambda _: "ASC"),
    ("BIAS:STATe <state>", lambda _, text: _no_bias(values.boolean(text))),
    ("BIAS:STATe?", lambda _: "0"),
    ("BIAS:VOLTage[:LEVel] <volt>", lambda _, text: _no_bias(values.number(text, (-40.0, 40.0), "V"))),
    ("BIAS:VOLTage[:LEVel]?", lambda _: "0"),
    ("BIAS:RANGe:AUTO <state>", lambda _, text: _no_bias(values.boolean(text))),
    ("BIAS:RANGe:AUTO?", lambda _: "0"),
)
