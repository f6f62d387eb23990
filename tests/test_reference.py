"""docs/reference.md has a directive for every public name, or for a module that exports it."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import rbftune

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
FOUND = [module.name for module in pkgutil.walk_packages(rbftune.__path__, "rbftune.")]
PUBLIC_MODULES = ["rbftune", *(name for name in FOUND if "._" not in name)]


def shown(page):
    """The objects themselves, since one such as `Kernel` has two public names."""
    for path in re.findall(r"^::: (\S+)$", page, flags=re.M):
        yield (value := pkgutil.resolve_name(path))
        if inspect.ismodule(value):
            yield from (getattr(value, name) for name in value.__all__)


def left_out(module_name, page):
    module, covered = pkgutil.resolve_name(module_name), list(shown(page))
    return [name for name in module.__all__ if getattr(module, name) not in covered]


@pytest.mark.parametrize("module_name", PUBLIC_MODULES)
def test_every_public_name_is_in_the_reference(module_name):
    assert left_out(module_name, PAGE) == [], "Add a directive to docs/reference.md."


def test_a_missing_directive_is_noticed():
    assert left_out("rbftune", PAGE.replace("::: rbftune.load\n", "")) == ["load"]
    assert "Sera" in left_out("rbftune.inverses", PAGE.replace("::: rbftune.inverses\n", ""))
