import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice


def choose_slope_noise(choice: Choice) -> Choice:
    """Where the slopes' noise is felt, it may differ from one input to the next."""
    leader = choice.leader
    free = any(own.name == "gradient_lam" for own in leader.log.parameters)
    if not (free and choice.task.is_open("gradient_lam") and choice.task.searches_freely):
        return choice
    variances, lam = leader.slope_variances, leader.candidate.rescaling.gradient_lam
    used = variances > 0
    if used.sum() < 2 or (np.asarray(lam) <= thresholds.FELT_RIDGE * variances)[used].all():
        return choice
    return choice.challenged_by([leader.kind.but(gradient_lam="axes")])
