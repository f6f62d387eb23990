from rbftune._auto import thresholds
from rbftune._auto.choice import Choice


def restart_the_best_two(choice: Choice) -> Choice:
    """Many axes make many optima, and one that another kernel switched off stays off."""
    if choice.leader.kind.units.axes <= thresholds.MOST_MAP_AXES:
        return choice
    kinds = [one.kind for one in choice.ranked()[:2] if one.kind.settings.anisotropy != "none"]
    return choice.with_tried(choice.tune(kinds, None))
