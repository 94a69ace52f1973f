"""Open a file as a table. Its content, not its name, tells its format."""

import gzip
import re
import threading
import warnings
from collections.abc import Collection
from io import BufferedReader, BytesIO
from itertools import count
from pathlib import Path

import numpy as np
from astropy.table import Table, vstack
from astropy.time import Time

from ..series.archives import MJD_ZERO
from ..series.layout import layout_of
from ..utils.errors import IARInputError
from .arrow import PARQUET_MARK, read_parquet
from .fields import decode
from .fits_tables import read_fits
from .keywords import stated_in
from .lightkurve_times import read_with_plain_times
from .text import read_text

MAX_TEXT_BYTES, MAX_BINARY_BYTES = 2**28, 2**32
_FITS_MARK, _GZIP_MARK = b"SIMPLE  =", b"\x1f\x8b"
_OTHER_MARKS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF file",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x93NUMPY": "a numpy array",
    b"ARROW1": "a Feather file",
    b"Obj\x01": "an Avro file",
    b"SQLite format": "a database",
}
# The warning filters are global, so two threads must not swap them at once.
_WARNINGS_LOCK = threading.Lock()


def read_table(path: Path, time: str | None, labels: Collection[str]) -> Table:
    """Read any supported file whole, or say in one line why it cannot be.

    ``time`` and ``labels`` are any columns that the user named for the times and objects.
    """
    try:
        # The readers warn of much that does not bear on a light curve's numbers.
        with _WARNINGS_LOCK, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _parse(_content(path), time, labels)
    except (IARInputError, ImportError):
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise IARInputError(
            f"{error.strerror}. Give the path of a file that can be read."
        ) from None
    except MemoryError:
        raise IARInputError("The file does not fit in memory. Split it.") from None
    except Exception as error:
        # Each reader has exceptions of its own, and all of them mean the same here.
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise IARInputError(
            f"The file could not be read ({detail}). If it is cut off, download it again; "
            "otherwise save it as CSV."
        ) from error


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        zipped = file.peek(2).startswith(_GZIP_MARK)
        stream: gzip.GzipFile | BufferedReader
        stream = gzip.GzipFile(fileobj=file) if zipped else file
        binary = stream.peek(9).startswith((PARQUET_MARK, _FITS_MARK))
        limit, size = MAX_BINARY_BYTES if binary else MAX_TEXT_BYTES, path.stat().st_size
        if zipped and path.is_file():
            # Measured without being kept, since a small file can unzip to any size.
            size = stream.seek(limit + 1)
            stream.seek(0)
        content = b"" if size > limit else stream.read(size or limit + 1)
    if max(size, len(content)) > limit:
        raise IARInputError(
            f"The file is larger than the limit of {limit // 2**20:,} MB for its format. "
            "Split it, or save it as Parquet and use astro-iar survey."
        )
    return bytes(content)


def _parse(content: bytes, time: str | None, labels: Collection[str]) -> Table:
    if content.startswith(_FITS_MARK):
        return read_fits(content)
    if content.startswith(PARQUET_MARK):
        return read_parquet(content, time)
    for mark, kind in _OTHER_MARKS.items():
        if content.startswith(mark):
            raise IARInputError(
                f"This is {kind}. Save the light curve as CSV, ECSV or FITS."
            )
    text = decode(content)
    head = text[:20_000].lstrip().lower()
    if not text.strip():
        raise IARInputError("The file is empty. Download or save it again.")
    if head.startswith("<") and "<votable" in head:
        return _read_votable(content, time)
    if re.match(r"<[!?a-z]", head) or "<html" in head:
        raise IARInputError(
            "This is a web page (HTML), perhaps a server's error message, and not a light "
            "curve. Download it again."
        )
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', head):
        raise IARInputError("This is JSON. Load it as a table, or save it as CSV.")
    if head.startswith("# %ecsv"):
        return read_with_plain_times(text, _read_ecsv)
    if re.search(r"^byte-by-byte description", head, re.MULTILINE):
        return Table.read(text.splitlines(), format="ascii.cds")
    if re.search(r"^\s*read +[st]err ", head, re.MULTILINE):
        return _read_qdp(text)
    lines = (
        line for line in text[:1_000_000].splitlines() if line.strip() and line[0] != "\\"
    )
    if next(lines, "").startswith("|") and not all(line.startswith("|") for line in lines):
        return _read_ipac(text.splitlines(), labels)
    return read_text(text, labels)


def _read_ecsv(text: str) -> Table:
    # astropy would take any word in a list of flags, even "False", for true.
    text = re.sub(r"""subtype: ["']?bool\[\w+\]["']?""", "subtype: json", text)
    return Table.read(text.splitlines(), format="ascii.ecsv")


def _read_ipac(lines: list[str], labels: Collection[str]) -> Table:
    keywords = [line for line in lines if line.startswith("\\")]
    header = next(line for line in lines if line.startswith("|"))
    rows = [line for line in lines if not line.startswith(("\\", "|"))]
    bars = [place for place, letter in enumerate(header) if letter == "|"]
    if any(row[bar : bar + 1].strip() for row in rows for bar in bars):
        # The format forbids this, and astropy would drop the digits under the bars.
        names = " ".join(name.strip().replace(" ", "_") for name in header.split("|"))
        table = read_text("\n".join([names, *rows, ""]), labels)
    else:
        table = Table.read(lines, format="ascii.ipac", guess=False)
    table.meta.update(stated_in(keywords))
    return table


def _read_votable(content: bytes, time: str | None) -> Table:
    from astropy.io.votable import parse

    document = parse(BytesIO(content), verify="ignore")
    first = document.get_first_table()
    table = first.to_table(use_names_over_ids=True)
    name = time or layout_of(tuple(table.colnames)).time
    reference = next((field.ref for field in first.fields if field.name == name), None)
    for system in document.iter_timesys():
        if reference == system.ID:
            origin, scale = system.timeorigin, str(system.timescale).lower()
            table.meta["time_zero"] = {"MJD-origin": MJD_ZERO, "JD-origin": 0.0}.get(
                origin, origin
            )
            table.meta["time_scale"] = scale if scale in Time.SCALES else None
    return table


def _read_qdp(text: str) -> Table:
    """Read a QDP file. Its blocks may be modes, bands or ratios, so they count as bands."""
    parts, lines = [], text.splitlines()
    title = re.search(r"(?im)^!\s*([hb]?m?jd)\s", text)
    for block in count():
        try:
            part = Table.read(lines, format="ascii.qdp", table_id=block)
        except IndexError:
            break
        errors = [np.abs(part[name]) for name in part.colnames if name.startswith("col2_")]
        data = {title[1] if title else "time": part["col1"], "rate": part["col2"]}
        if errors:
            data["rate_err"] = sum(errors) / len(errors)
            data["upper_limit"] = np.asarray((data["rate_err"] == 0) & (data["rate"] > 0))
        parts.append(Table(data | {"band": np.full(len(part), f"block {block + 1}")}))
    table = vstack(parts)
    if len(parts) == 1:
        del table["band"]
    table.meta = {"time_unit": "QDP has none"}
    return table
