"""Ctrl-C, kept from being lost or disguised where compiled code calls back into Python."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


def is_from_interrupt(error: BaseException | None) -> bool:
    """Say whether an exception is a KeyboardInterrupt, or was caused by one."""
    if error is None:
        return False
    return isinstance(error, KeyboardInterrupt) or is_from_interrupt(error.__cause__)


@contextmanager
def deferred_interrupts() -> Iterator[None]:
    """Raise the KeyboardInterrupt of a Ctrl-C only at the end, unless it is pressed twice.

    Within numba's compiler it can be lost in a callback from C, or leave half-filled tables
    that fail every later call.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    was_pressed = False

    def note(number: int, frame: FrameType | None) -> None:
        nonlocal was_pressed
        if was_pressed:
            raise KeyboardInterrupt
        was_pressed = True

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if was_pressed:
            raise KeyboardInterrupt from None
