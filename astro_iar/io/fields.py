"""Lines of text as rows of fields: the encoding, the separator and the quotes."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from ..series.cells import SPREADSHEET_ERROR, is_measurement
from ..utils.errors import IARInputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = ("#", "%", "\\", "//", "@")
_BLANK = ' \t,;|"\x1a\xa0\ufeff'
# A quoted text, a date with its time, or a word with any unit in brackets after it.
_WORD = re.compile(r'"([^"]*)"|(\d{4}-\d\d-\d\d \d\d?:\d\d\S*|\S+(?: [(\[][^)\]]*[)\]])?)')
_LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|$)")
# The lines over which one quoted field may run.
_LONGEST_FIELD = 20


def decode(content: bytes) -> str:
    """Decode a file by its byte-order mark, as UTF-8, or else as Western text."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:400]
    if encoding == "utf-8" and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Digits are the same in every such code page, so only labels could suffer.
        text = content.decode("cp1252", errors="replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:4000]):
        raise IARInputError(
            "This is neither text nor FITS nor Parquet. Save it as one of them."
        )
    return text


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its number. A quoted field may span lines."""
    lines = enumerate(_LINE.finditer(text), 1)
    for number, match in lines:
        line = match[1]
        if '"' in line:
            if '\\"' in line and line.replace('\\"', "").count('"') % 2 == 0:
                line = line.replace('\\"', "'")
            if line.count('"') % 2 and not is_comment(line):
                more = _rest_of_field(text, match.end())
                line = " ".join([line, *(m[1] for _, m in islice(lines, more))])
        if line.strip(_BLANK):
            yield number, line


def _rest_of_field(text: str, start: int) -> int:
    """Count the lines up to a closing quote; 0 if a row of data comes first."""
    for count, match in enumerate(islice(_LINE.finditer(text, start), _LONGEST_FIELD), 1):
        if re.match(r'"?\d{4,}[.,;\t]', match[1]):
            break
        if match[1].count('"') % 2:
            return count
    return 0


def is_comment(line: str) -> bool:
    """Say whether a line is a comment."""
    bare = line.lstrip()
    return bare.startswith(_COMMENT) and not SPREADSHEET_ERROR.match(bare)


def is_data(row: list[str]) -> bool:
    """Say whether a row could hold a time and a value."""
    return sum(map(is_measurement, row)) >= 2


def separator_of(lines: list[str]) -> str | None:
    """Return the mark that splits most lines into fields, or None for white space."""
    for mark in ("\t", ";", "|", ","):
        rows = [split(line, mark) for line in lines]
        if sum(len(row) > 1 for row in rows) <= len(rows) / 2:
            continue
        # Spaces between numbers mean that tabs only align, or that commas are decimal.
        spaced = sum(map(_has_spaced_numbers, rows))
        data = [row for row in rows if is_data(row)]
        filled = {tuple(k for k, cell in enumerate(row) if cell) for row in data}
        # Tabs that only align put the same number of fields in different places.
        aligned = mark == "\t" and len(filled) > 1 and len(set(map(len, filled))) == 1
        aligned = aligned and len(set(map(len, data))) > 1
        if not (aligned or (spaced > len(rows) / 2 and mark in "\t,")):
            return mark
    return None


def _has_spaced_numbers(row: list[str]) -> bool:
    """Say whether a cell holds several numbers, and is not just a name among decimals."""
    decimals = sum(bool(re.fullmatch(r"[-+]?\d+\.\d+", cell)) for cell in row)
    spaced = (cell for cell in row if re.fullmatch(r"[-+.,\de]+( +[-+.,\de]+)+", cell))
    return any(decimals < 2 or "." in cell for cell in spaced)


def split(line: str, separator: str | None) -> list[str]:
    """Return a line's fields."""
    if separator is None:
        if re.search(r'["(\[:]', line):
            return [a or b for a, b in _WORD.findall(line)]
        if "#" in line:
            line = SPREADSHEET_ERROR.sub("nan", line).partition("#")[0]
        return line.split()
    cells: Iterable[str] = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise IARInputError(
                f"This is not a table ({error}). Save it again as CSV."
            ) from None
    return list(map(str.strip, cells))
