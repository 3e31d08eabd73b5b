"""The ways in which people and spreadsheets save one comma-separated table."""

import re


def _quote_all(text):
    return re.sub(r"[^,\n]+", r'"\g<0>"', text)


def _after_line(number, addition):
    def change(text):
        lines = text.split("\n")
        return "\n".join([*lines[:number], addition, *lines[number:]])

    return change


WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: ("Mesure à 23 °C\n" + text.replace("Ω", "ohm")).encode("cp1252"),
    "old line ends": lambda text: text.replace("\n", "\r"),
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: _quote_all(text).replace(".", ","),
    "quotes": _quote_all,
    "spaces": lambda text: text.replace(",", " , "),
    "trailing separators": lambda text: text.replace("\n", ",\n") + ",,,\n,,,\n",
    "title": lambda text: "Run 7, bench 2\nOperator,Ann\nTemperature,23.1\n\n" + text,
    "empty row of units": _after_line(1, "-,-,-"),
    "separator line": lambda text: "sep=,\n" + text,
    "blank row": _after_line(2, ""),
    "row of spaces": _after_line(2, "   "),
    "comment": _after_line(2, "# lid closed"),
    "upper case": str.upper,
    "lower case": str.lower,
    "typographic minus": lambda text: text.replace("-", "−"),
    "column of words": lambda text: text.replace("\n", ",note\n"),
}


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
