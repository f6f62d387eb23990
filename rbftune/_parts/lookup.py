"""Lets a part hold other parts by name, although the registry is built on top of the parts."""

from collections.abc import Callable
from typing import Any

from rbftune._parts.part import Part

# By `Tuner` argument. The registry fills it in when it is imported.
RESOLVERS: dict[str, Callable[[Any], Part]] = {}
