"""Run a plan: on threads, on local processes, or on a Dask cluster."""

import os
from collections.abc import Callable, Container, Iterator
from concurrent.futures import BrokenExecutor
from functools import partial
from multiprocessing import current_process
from typing import TYPE_CHECKING, Any

import numpy as np

from ..utils.errors import IARInputError
from ..utils.parallel import end_with_parent, ordered_map, progress_bar, worker_count
from .batches import Columns, RawBatch, known_column
from .fitting import blank_columns, failed, fit_batch
from .items import Failure, Item, batch_of, packed
from .plan import Plan, Task
from .settings import Settings

if TYPE_CHECKING:
    from distributed import Client

# Below this many plain light curves, starting processes costs more than they save.
_WORTH_PROCESSES = 300
# More threads than this would queue for the light curves that a kernel leaves to Python.
_MOST_THREADS = 4
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


def join(
    parts: list[Columns], settings: Settings, kept: Container[str] | None = None
) -> Columns:
    """Stack results, or those that are ``kept``. A label is blank where it is absent."""
    results = {
        n: c for n, c in blank_columns(settings, 0).items() if kept is None or n in kept
    }
    if not parts:
        return {"id": np.empty(0, int)} | {
            n: c.astype(str) if c.dtype == object else c for n, c in results.items()
        }
    labels = dict.fromkeys(name for part in parts for name in part if name not in results)
    return {
        name: _stacked([_column_in(part, name) for part in parts], name in labels)
        for name in (*labels, *results)
    }


def _stacked(columns: list[np.ndarray], is_label: bool) -> np.ndarray:
    # numpy would join signed and unsigned names as floats.
    is_mixed = is_label and len({column.dtype.kind for column in columns}) > 1
    return np.concatenate([c.astype(str) for c in columns] if is_mixed else columns)


def _column_in(part: Columns, name: str) -> np.ndarray:
    """Return a column of some results, or a blank one if they lack that label."""
    blank = np.nan if name.startswith(known_column("")) else ""
    return part[name] if name in part else np.full(len(part["n"]), blank)


def run_task(settings: Settings, numbered: tuple[int, Task]) -> tuple[int, Columns, int]:
    """Do one piece of work; return its number, its results, and its share of the plan."""
    number, task = numbered
    return number, _results_of(task, settings), _share(task)


def _results_of(task: Task, settings: Settings) -> Columns:
    if isinstance(task, Failure):
        return failed(task.labels, task.error, settings)
    if isinstance(task, RawBatch):
        return fit_batch(task, settings)
    if (batch := packed(task, settings)) is not None:
        return fit_batch(batch, settings)
    parts = []
    for item in map(Item, *task):
        try:
            batch = batch_of(item, settings)
        except ImportError:
            raise
        except Exception as error:
            parts.append(failed(item.labels, error, settings))
        else:
            parts.append(fit_batch(batch, settings))
    return join(parts, settings)


def _share(task: Task) -> int:
    """Count a task's objects, as the size of a plan does."""
    if isinstance(task, Failure):
        return 0
    return len(task.objects) - 1 if isinstance(task, RawBatch) else len(task.ids)


def _threads_of(client: "Client") -> int:
    """Count a cluster's threads. One that has none yet must still be sent some work."""
    return max(sum(client.nthreads().values()), 2)


def run_plan(
    plan: Plan,
    settings: Settings,
    done: Container[int],
    n_jobs: int | None,
    progress: bool | None,
    client: Any,
) -> Iterator[tuple[int, Columns]]:
    """Yield the number and results of each task that is not ``done``, in order."""
    workers, executor, size_now = worker_count(n_jobs), None, None
    is_worth_processes = plan.size * settings.relative_cost >= _WORTH_PROCESSES
    if plan.is_batched:
        is_worth_processes = workers > _MOST_THREADS and plan.size >= 100 * _WORTH_PROCESSES
    if client is not None:
        if not hasattr(client, "get_executor"):
            raise IARInputError(
                f"client must be a dask.distributed Client, not {client!r}."
            )
        size_now = partial(_threads_of, client)
        workers, executor = size_now(), client.get_executor(pure=False)
    # The worker of another pool may not have processes of its own.
    elif workers > 1 and is_worth_processes and not current_process().daemon:
        from loky import get_reusable_executor

        executor = get_reusable_executor(
            workers, env=_ONE_THREAD, initializer=end_with_parent, initargs=(os.getpid(),)
        )

    def remaining(advance: Callable[[int], object]) -> Iterator[tuple[int, Task]]:
        for number, task in enumerate(plan.tasks):
            if number in done:
                advance(_share(task))
            else:
                yield number, task

    with progress_bar(plan.size, "objects", progress) as advance:
        results = ordered_map(
            partial(run_task, settings), remaining(advance), workers, executor, size_now
        )
        try:
            for number, columns, share in results:
                yield number, columns
                advance(share)
        except BrokenExecutor as error:
            raise RuntimeError(
                "A worker process died, perhaps for lack of memory."
            ) from error
