"""Methods: how one set of parameters becomes one model, by one system or by many."""

from typing import TYPE_CHECKING, Literal

from rbftune._methods.base import Method
from rbftune._methods.dense import Dense
from rbftune._methods.patches.method import Patches
from rbftune._methods.subset.method import Subset

METHODS: dict[str, type[Method]] = {each.surface.method: each for each in (Dense, Patches, Subset)}

if TYPE_CHECKING:
    MethodName = str
else:
    MethodName = Literal[tuple(METHODS)]
