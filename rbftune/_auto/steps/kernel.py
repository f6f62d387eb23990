from rbftune import kernels
from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.steps.shape import choose_shape
from rbftune._auto.tuned import ROUGH

_RADIAL = (kernels.MaternC0(), kernels.MaternC4(), kernels.InverseMultiquadric())
_PRODUCTS = (kernels.MaternC0Product(), kernels.MaternC2Product())


def find_solvable_kernel(choice: Choice) -> Choice:
    """Another kernel, if the first could not be solved at all."""
    if choice.leader.best is not None or not choice.task.is_open("kernel"):
        return choice
    return choice.challenged_by([choice.leader.kind.but(kernel=kernel) for kernel in _RADIAL])


def choose_kernel(choice: Choice) -> Choice:
    """Try the other kernels in the leader's shape, and the other shapes for a new leader."""
    task, before, kind = choice.task, choice.leader, choice.leader.kind
    if not task.is_open("kernel"):
        return choice
    kinds = [kind.but(kernel=kernel) for kernel in _RADIAL]
    if 1 < kind.units.axes <= thresholds.MOST_PRODUCT_AXES and not task.method.data.frame.lonlat:
        if kind.settings.anisotropy == "full" and task.is_open("anisotropy", "epsilon"):
            kind = kind.but(anisotropy="axes")
        kinds += [kind.but(kernel=kernel) for kernel in _PRODUCTS]
    choice = choice.challenged_by(kinds)
    if not isinstance(choice.leader.kind.settings.kernel, ROUGH):  # else the Gaussian has no chance
        choice = choice.challenged_by([choice.leader.kind.but(kernel=kernels.Gaussian())])
    return choice if choice.leader is before else choose_shape(choice)


def restart_the_best_two(choice: Choice) -> Choice:
    """Many axes make many optima, and one that another kernel switched off stays off."""
    if choice.leader.kind.units.axes <= thresholds.MOST_MAP_AXES:
        return choice
    kinds = [one.kind for one in choice.ranked()[:2] if one.kind.settings.anisotropy != "none"]
    return choice.with_tried(choice.tune(kinds, None))
