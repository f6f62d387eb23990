"""Parts that are made in a script, and what their settings guarantee."""

import numpy as np
import pytest
from pydantic import Field, field_validator

import rbftune
from rbftune import SettingsError, Tuner, register

CELL = """
import rbftune

@rbftune.register
class Mine(rbftune.Kernel):
    name = "mine"
    beta: float = {}

    def phi(self, t):
        return (1 + t * t) ** -self.beta
"""


def test_running_a_cell_again_replaces_the_class():
    notebook = {"__name__": "notebook"}
    exec(CELL.format(1), notebook)
    earlier = notebook["Mine"]()
    exec(CELL.format(2), notebook)
    assert Tuner(kernel="mine").kernel == notebook["Mine"](beta=2)
    assert Tuner(kernel=earlier).kernel.beta == 1


def test_another_class_cannot_take_a_name():
    exec(CELL.format(1), {"__name__": "notebook"})
    with pytest.raises(SettingsError, match=r"taken by notebook\.Mine"):
        exec(CELL.format(2), {"__name__": "script"})
    assert Tuner(kernel="mine").kernel.beta == 1


class Inherits(rbftune.kernels.Gaussian):
    def phi(self, t):
        return np.exp(-t)


class Impostor(Inherits):
    name = "gaussian"


class Nameless(rbftune.Kernel):
    def phi(self, t):
        return np.exp(-t)


@pytest.mark.parametrize(
    ("part", "reason"),
    [(Inherits, "inherits the name"), (Impostor, "is taken by"), (Nameless, "has no name")],
)
def test_a_class_that_would_be_saved_as_another_is_refused(part, reason):
    with pytest.raises(SettingsError, match=reason):
        register(part)
    with pytest.raises(ValueError, match=reason):
        Tuner(kernel=part())


@pytest.mark.parametrize("rubbish", [int, "gaussian", rbftune.kernels.Cubic(), rbftune.Kernel])
def test_register_refuses_rubbish(rubbish):
    with pytest.raises(SettingsError):
        register(rubbish)


def test_wrong_arguments_get_a_remedy():
    with pytest.raises(ValueError, match=r"Call the class: Cubic\(\)"):
        Tuner(kernel=rbftune.kernels.Cubic)
    with pytest.raises(ValueError, match="'sera' is a choice for inverse"):
        Tuner(cv="sera")


class Plain(rbftune.criteria.Mae):
    name = "plain"
    seed: int = 0
    either: int | float = 0
    flag: bool = False
    lambda_: float = Field(1.0, alias="lambda")

    @field_validator("seed")
    @classmethod
    def _buggy(cls, seed):
        return {}[seed] if seed == 13 else seed


def test_plain_numeric_settings_are_exact():
    part = Plain(seed=np.int64(2**62 + 1), either=np.int64(2), flag=np.True_)
    assert (part.seed, type(part.either), part.flag) == (2**62 + 1, int, True)
    for wrong in ({"seed": True}, {"lambda": True}, {"lambda": np.inf}, {"sead": 1}):
        with pytest.raises(ValueError, match=r"True or False|finite|Did you mean 'seed'"):
            Plain(**wrong)


def test_settings_survive_json_under_an_alias():
    register(Plain)
    tuner = Tuner(criterion={"name": "plain", "lambda": 3})
    assert Tuner.model_validate_json(tuner.model_dump_json()).criterion.lambda_ == 3


def test_a_crash_in_a_validator_is_a_value_error():
    register(Plain)
    with pytest.raises(ValueError, match="KeyError"):
        Tuner(criterion={"name": "plain", "seed": 13})


class Exponential:
    def phi(self, t):
        return np.exp(-t)


class Mixed(Exponential, rbftune.kernels.Gaussian):
    name = "mixed"


@pytest.mark.parametrize("part", [Inherits, Mixed])
def test_a_new_formula_does_not_keep_the_old_derivative(part):
    t = np.array([0.5, 2.0])
    np.testing.assert_allclose(part().dphi(t), -np.exp(-t), rtol=1e-8)
