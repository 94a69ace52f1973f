"""``astro-iar survey``."""

from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from ..fitting.flags import Flag
from ..fitting.option_table import RUN_SURVEY
from ..io.text import read_named_numbers
from ..survey.resumable import Execution, reduce_to_file
from ..survey.settings import settings_of
from ..utils.errors import IARInputError, import_extra
from .advice import with_flags
from .options import options_of, progress_of

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_TO_CONNECT = 10


def run(command: Namespace) -> bool:
    """Write the catalogue; say whether any light curve could be fitted."""
    period = (
        read_by_id(command.periods, "period") if command.periods else command.period_column
    )
    options = options_of(command, period is not None)
    options["period"] = period
    settings = settings_of(RUN_SURVEY, options)
    overwrite = options.get("overwrite", False)
    with cluster_at(command.scheduler) as client:
        execution = Execution(options.get("n_jobs"), progress_of(options), client)
        tally = reduce_to_file(
            command.inputs, command.output, settings, overwrite, execution
        )
    print(f"Wrote {command.output}. {with_flags(str(tally))}")
    return tally.rows > tally.flags[Flag.FAILED]


def read_by_id(path: Path, what: str) -> dict[str, float]:
    """Read a table of each object's id and one number."""
    try:
        return read_named_numbers(path.read_bytes(), what)
    except (OSError, IARInputError) as error:
        raise IARInputError(f"{path}: {error}") from None


def cluster_at(address: str | None) -> AbstractContextManager["Client | None"]:
    """Connect to a Dask scheduler, if one was named."""
    if not address:
        return nullcontext()
    distributed = import_extra("distributed", "dask")
    try:
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise IARInputError(
            f"There is no Dask scheduler at {address} ({error}). Check the address, or "
            "leave --scheduler out to run here."
        ) from None
