"""What is loaded, that settings are declared once, and that parts meet only by interface."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest
from random_problems import example
from typer.main import get_command

import rbftune
from rbftune import Tuner
from rbftune._cli import app
from rbftune._methods import METHODS
from rbftune.sklearn import RBFRegressor

PACKAGE = Path(rbftune.__file__).parent
KINDS = ["kernels", "regularizers", "inverses", "cv", "searches", "criteria"]
BUILT_IN = {
    name: (kind, cls)
    for kind in KINDS
    for name in getattr(rbftune, kind).__all__
    if hasattr(cls := getattr(getattr(rbftune, kind), name), "name")
}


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


def test_nothing_tests_a_methods_name_or_a_solutions_type():
    faults = []
    for _, path, tree in modules("*"):
        for node in ast.walk(tree):
            if isinstance(node, ast.Compare):
                wrong = METHODS.keys() & {
                    getattr(each, "value", "")
                    for each in ast.walk(node)
                    if isinstance(each, ast.Constant)
                }
            else:
                tests_type = (
                    isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance"
                )
                wrong = tests_type and re.search(r"\wSolution|Surface", ast.unparse(node.args[1]))
            if wrong:
                faults.append(f"{path}:{node.lineno}")
    assert not faults


def test_each_setting_is_a_flag_and_a_parameter_of_the_estimator():
    flags = {flag for option in get_command(app).commands["tune"].params for flag in option.opts}
    assert {f"--{name}".replace("_", "-") for name in Tuner.model_fields} <= flags
    assert RBFRegressor().get_params().keys() == {*Tuner.model_fields, "n_jobs"}
    with pytest.raises(TypeError, match="kernal"):
        RBFRegressor(kernal="cubic")


def test_a_new_setting_reaches_the_summary_by_itself():
    class Extended(Tuner):
        flavour: str = "plain"

    problem = example(20)
    assert "Flavour" not in str(Extended().tune(problem.X, problem.y))
    assert "Flavour       sweet" in str(Extended(flavour="sweet").tune(problem.X, problem.y))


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
