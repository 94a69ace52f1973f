"""Write the manual's tables of fields and flags from the lists in the source."""

import re
from pathlib import Path

from astro_iar.fitting.flags import FLAG_RULES
from astro_iar.results.fields import COLUMN, FIELDS

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARK = ".. scripts/manual_tables.py writes this table."
UNITS = {
    "time": " (time unit)",
    "spread": " (unit of y)",
    "level": " (unit of y)",
    "rate": " (unit of y, over the root of the time unit)",
}


def stored():
    yield "Name", "Key", "Column", "Meaning", "Only with"
    for field in FIELDS:
        key = f"``{field.key}``" if field.key else ""
        column = "yes" if field.places & COLUMN else ""
        meaning = field.meaning + UNITS.get(field.kind, "")
        yield f"``{field.name}``", key, column, meaning, field.when.words


def flags():
    yield "Flag", "Value", "When", "What to do"
    for flag, doubt in FLAG_RULES.items():
        yield f"``{flag.name}``" + " *" * doubt.warns, flag.value, doubt.when, doubt.cure


TABLES = {"stored": (stored, "22, 13, 8, 39, 18"), "flags": (flags, "24, 7, 39, 30")}


def rewritten(name):
    rows, widths = TABLES[name]
    options = (":header-rows: 1", f":widths: {widths}", ":delim: |", "")
    lines = (*options, *(" | ".join(map(str, row)) for row in rows()))
    table = "".join(f"   {line}".rstrip() + "\n" for line in lines)
    before, after = (DOCS / f"{name}.rst").read_text("utf-8").split(MARK)
    after = re.sub(r"(?s)^.*?csv-table::.*?\n(?=\S)", "", after, count=1)
    return f"{before}{MARK}\n\n.. csv-table::\n{table}\n{after}"


if __name__ == "__main__":
    for name in TABLES:
        (DOCS / f"{name}.rst").write_text(rewritten(name), "utf-8")
