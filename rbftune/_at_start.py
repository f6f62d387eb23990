"""In the `rbftune` command, make Ctrl-C quiet while the libraries load.

The package imports this first, since Python loads all of it before the command's own code.
"""

import os
import signal
import sys


def leave(*_: object) -> None:
    # Not an exception, which a library that is half loaded may swallow or turn into another.
    try:
        os.write(2, b"Interrupted.\n")
    finally:
        os._exit(130)


# What Python was told to run: the script, or the word after -m.
_PROGRAM = os.path.basename("".join(sys.orig_argv[-len(sys.argv) :][:1]))
_IS_COMMAND = _PROGRAM in ("rbftune", "rbftune.exe")
if _IS_COMMAND and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, leave)
