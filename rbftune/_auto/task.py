"""What the recipe is asked for: the user's fixed arguments, and defaults that suit them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._base import EPS, Array, SettingsError, Work, extent
from rbftune._covariances.shape import Units
from rbftune._data.area import MOST_AXES
from rbftune._data.dataset import Dataset
from rbftune._data.levels import Levels
from rbftune._methods.base import Method
from rbftune._methods.patches.method import suits_patches
from rbftune._methods.subset.features import MOST_CENTRES
from rbftune._parts.part import Parameter, changed
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.usable_slopes import rough_leaves
from rbftune.criteria import Likelihood
from rbftune.inverses import Exact
from rbftune.kernels import Kernel
from rbftune.regularizers import Tikhonov
from rbftune.searches import Adaptive

# What the recipe takes unless told otherwise, so that naming one of these changes nothing.
USUAL: dict[str, object] = {"regularizer": Tikhonov(lam="auto"), "criterion": Likelihood()}
USUAL |= {"search": Adaptive(), "inverse": Exact()}


@dataclass(frozen=True)
class Task:
    settings: TunerSettings  # the user's, over the recipe's defaults
    named: frozenset[str]  # the settings that the user gave
    fixed: frozenset[str]  # those that are not the usual ones, and any that the data rule out
    method: Method  # on outputs of equal spread
    standard: Units  # which give the axes equal spread
    span: tuple[float, float]  # of the values that will be fitted, of which these may be some
    targets: Array | None  # where predictions are wanted, as a table
    work: Work
    start: TunerSettings | None = None  # from whose numbers its one model is retuned
    across_gaps: bool = False  # whether the model is for points that are unlike the rows
    levels: Sequence[Levels] = ()  # of a design. Models are then judged on whole levels left out.
    one_parameter: bool = False  # whether the user's search takes no more

    @property
    def ends_sparse(self) -> bool:
        """Whether the user's inverse is sparse. It then tunes the winner, and no other model."""
        return self.settings.inverse.is_sparse

    @property
    def is_table(self) -> bool:
        """Of unlike columns, which a rotation or a spline does not suit."""
        return self.method.data.axes > MOST_AXES

    @property
    def is_large_map(self) -> bool:
        """Too large for one system, and of so few inputs that patches suit it."""
        return not self.method.is_one_system and suits_patches(self.method.data)

    @property
    def searches_freely(self) -> bool:
        """Whether the search can take any model on from where the recipe leaves it."""
        search, some = self.settings.search, Parameter("epsilon", 1e-3, 1e3, role="epsilon")
        return search.uses_start and not self.one_parameter and search.range_of(some) == (1e-3, 1e3)

    @property
    def has_slopes(self) -> bool:
        return self.method.data.slopes is not None

    def allows(self, kernel: Kernel) -> bool:
        if self.has_slopes and (rough_leaves(kernel) or not kernel.is_radial):
            return kernel == self.settings.kernel
        try:
            self.settings.inverse.check_parts(kernel, self.settings.regularizer)
        except SettingsError:
            return False
        return True

    def is_open(self, *names: str) -> bool:
        return self.fixed.isdisjoint(names)


def with_defaults(given: TunerSettings, named: Collection[str], data: Dataset) -> TunerSettings:
    if data.slopes is not None:
        method = "dense"
    elif suits_patches(data):
        method = "dense" if len(data) <= thresholds.DENSE_WITH_FEW_INPUTS else "patches"
    else:
        small = len(data) <= MOST_CENTRES
        method = "dense" if small or not given.regularizer.only_shifts else "subset"
    defaults = USUAL | {"method": method, "degree": max(0, given.kernel.min_degree)}
    return changed(given, **{key: value for key, value in defaults.items() if key not in named})


def task_for(
    settings: TunerSettings,
    named: Collection[str],
    method: Method,
    span: tuple[float, float],
    targets: Array | None,
    work: Work,
) -> Task:
    data = method.data
    fixed = frozenset(name for name in named if getattr(settings, name) != USUAL.get(name))
    weighed = replace(method, data=_weigh_outputs(data))
    if data.space.lonlat:
        fixed |= {"warp", "anisotropy"} if data.axes == 2 else {"warp"}
    standard = Units.standard(data.positions, data.space.lonlat)
    return Task(settings, frozenset(named), fixed, weighed, standard, span, targets, work)


def _weigh_outputs(data: Dataset) -> Dataset:
    """Give the outputs equal spread. One output keeps its units, so its trials' scores do too."""
    spread = data.y.std(axis=0)
    if not (varies := extent(data.y) > 16 * EPS * np.abs(data.y).max(axis=0)).any():
        return data
    common = np.clip(np.exp(np.log(spread[varies]).mean()), 1e-50, 1e50)  # squares must fit
    divisors = np.where(varies, spread / common, 1)
    alike = len(divisors) == 1 and np.isclose(divisors[0], 1)
    slopes = data.slopes and replace(data.slopes, values=data.slopes.values / divisors)
    return data if alike else replace(data, y=data.y / divisors, divisors=divisors, slopes=slopes)
