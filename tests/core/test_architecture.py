"""What is loaded, which way imports point, and that parts know each other only by interface."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from random_problems import example

import rbftune
from rbftune import Tuner

PACKAGE = Path(rbftune.__file__).parent
KINDS = ["kernels", "regularizers", "inverses", "cv", "searches", "criteria"]
BUILT_IN = {
    name: (kind, cls)
    for kind in KINDS
    for name in getattr(rbftune, kind).__all__
    if hasattr(cls := getattr(getattr(rbftune, kind), name), "name")
}
LAYERS = [
    {"_base"},
    {"_core", "_parts"},
    set(KINDS),
    {"_methods", "_model"},
    {"_tuning", "_api"},
    {"_auto"},
    {"_cli", "sklearn"},
]


def modules(*names):
    for name in names:
        for path in [*PACKAGE.glob(f"{name}.py"), *PACKAGE.glob(f"{name}/**/*.py")]:
            yield name, path, ast.parse(path.read_text(encoding="utf-8"))


def test_importing_and_tuning_load_neither_matplotlib_nor_scikit_learn():
    code = (
        "import sys, rbftune; rbftune.Tuner().tune([0, 1, 2, 4], [1, 2, 0, 1]); "
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "scipy" in loaded
    assert not loaded & {"matplotlib", "sklearn"}


@pytest.mark.parametrize("level", range(len(LAYERS) - 1))
def test_imports_point_one_way(level):
    above, imported = set().union(*LAYERS[level + 1 :]), set()
    for _, path, tree in modules(*LAYERS[level]):
        for node in tree.body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("rbftune"):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                imported |= {(path.name, name.split(".")[1]) for name in names}
    assert imported
    assert not {pair for pair in imported if pair[1] in above}


def test_no_part_names_a_part_of_another_kind_or_compares_a_name():
    faults = []
    for kind, path, tree in modules(*KINDS, "_core"):
        foreign = {name for name, (own, _) in BUILT_IN.items() if own != kind}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                wrong = foreign & {alias.name for alias in node.names}
            elif isinstance(node, ast.Compare | ast.Match):
                tested = ast.walk(getattr(node, "subject", node))
                wrong = any(getattr(each, "attr", "") in ("name", "__name__") for each in tested)
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance":
                wrong = BUILT_IN.keys() & {getattr(each, "id", "") for each in ast.walk(node)}
            else:
                wrong = getattr(node, "attr", "") in foreign
            if wrong:
                faults.append(f"{path}:{node.lineno}")
    assert not faults


@pytest.mark.parametrize("class_name", BUILT_IN)
def test_a_part_under_another_name_gives_the_same_result(class_name):
    kind, cls = BUILT_IN[class_name]
    argument = {"searches": "search", "criteria": "criterion"}.get(kind, kind.removesuffix("s"))

    class Renamed(cls):
        name = "test_renamed"

    problem = example(20)
    first, second = (Tuner(**{argument: c()}).tune(problem.X, problem.y) for c in (cls, Renamed))
    assert [trial.score for trial in first.trials] == [trial.score for trial in second.trials]
    assert_array_equal(first.errors, second.errors)
