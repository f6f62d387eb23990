"""Methods: how one set of parameters becomes one model, by one system or by many."""

from rbftune._methods.base import Method
from rbftune._methods.dense import Dense
from rbftune._methods.patches.method import Patches
from rbftune._methods.subset.method import Subset

METHODS: dict[str, type[Method]] = {"dense": Dense, "patches": Patches, "subset": Subset}
