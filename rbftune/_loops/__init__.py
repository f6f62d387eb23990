"""Compiled loops, as plain functions of arrays. They release the GIL and allocate nothing.

A covariance reaches them as data, a `Program`, so one compilation serves every kernel. Only
`program.py`, `tables.py` and `layout.py` load without numba; import the others where they are used.
"""

import os

CAN_COMPILE = os.environ.get("NUMBA_DISABLE_JIT", "0") in ("", "0")  # they cannot run uncompiled
