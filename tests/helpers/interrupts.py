"""Ctrl-C for the tests that send it."""

import signal
from contextlib import contextmanager


@contextmanager
def ctrl_c_is_heard():
    """Listen for it, since a job that a script starts in the background would ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
