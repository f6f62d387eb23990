from rbftune import kernels
from rbftune._auto import thresholds
from rbftune._auto.choice import Choice

_RADIAL = (kernels.MaternC0(), kernels.MaternC4(), kernels.InverseMultiquadric())
_ROUGH = (kernels.MaternC0(), kernels.MaternC0Product())
_PRODUCTS = (kernels.MaternC0Product(), kernels.MaternC2Product())


def find_solvable_kernel(choice: Choice) -> Choice:
    """Another kernel, if the first could not be solved at all."""
    if choice.leader.best is not None or not choice.task.is_open("kernel"):
        return choice
    return choice.challenged_by([choice.leader.kind.but(kernel=kernel) for kernel in _RADIAL])


def choose_kernel(choice: Choice) -> Choice:
    """Try the other kernels in the leader's shape."""
    task, kind = choice.task, choice.leader.kind
    if not task.is_open("kernel"):
        return choice
    kinds = [kind.but(kernel=kernel) for kernel in _RADIAL]
    if 1 < kind.units.axes <= thresholds.MOST_PRODUCT_AXES and not task.method.data.space.lonlat:
        if kind.settings.anisotropy == "full" and task.is_open("anisotropy", "epsilon"):
            kind = kind.but(anisotropy="axes")
        kinds += [kind.but(kernel=kernel) for kernel in _PRODUCTS]
    choice = choice.challenged_by(kinds)
    if choice.leader.kind.settings.kernel not in _ROUGH:  # else the Gaussian has no chance
        choice = choice.challenged_by([choice.leader.kind.but(kernel=kernels.Gaussian())])
    return choice
