"""Turn the signals that end a process into exceptions, so that files and workers are cleared up."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from rbftune import _at_start


@contextmanager
def orderly_endings() -> Iterator[None]:
    with ExitStack() as stack:
        if signal.getsignal(signal.SIGINT) is _at_start.leave:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        for number in (
            signal.Signals if threading.current_thread() is threading.main_thread() else ()
        ):
            # One that is ignored, as under nohup, stays so.
            if number.name in ("SIGTERM", "SIGHUP") and signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, lambda number, _: sys.exit(128 + number))
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
