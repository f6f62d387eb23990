"""Whether a sketched search chose well, judged by a few exact scores."""

from dataclasses import replace

import numpy as np

from rbftune._tuning.objective import Recorder
from rbftune._tuning.trial import Trial
from rbftune._wording import listing

_QUANTILES = (0.1, 0.35, 0.65, 0.9)
_MUCH_WORSE = 2.0


def sketch_choices(recorder: Recorder) -> tuple[Trial, ...]:
    """The trial that each of several sketches would have chosen alone."""
    ranked = recorder.ranked()
    if not ranked[0].sketched:
        return ()
    scores = np.array([trial.scores for trial in ranked])
    by_sketch = scores.reshape(len(ranked), len(recorder.scorer.samples), -1).mean(axis=1)
    return (
        tuple(ranked[best] for best in by_sketch.argmin(axis=0)) if by_sketch.shape[1] > 1 else ()
    )


def about_sketch(recorder: Recorder, best: Trial) -> list[str]:
    if not best.sketched or len(recorder.trials) < 2:
        return []
    scorer = recorder.scorer
    exact = replace(scorer, setup=replace(scorer.setup, inverse=scorer.setup.exact_inverse))
    tried = sorted({tuple(trial.parameters.values()) for trial in recorder.trials})
    probes = {tried[round(quantile * (len(tried) - 1))] for quantile in _QUANTILES}
    chosen, *others = exact.trials([tuple(best.parameters.values()), *sorted(probes)])
    scored = [(trial.score, i) for i, trial in enumerate(others) if trial.score is not None]
    if chosen.score is None or not scored or chosen.score <= _MUCH_WORSE * min(scored)[0]:
        return []
    score, index = min(scored)
    better = listing([f"{name} = {value:.4g}" for name, value in others[index].parameters.items()])
    return [
        f"The sketch's choice is unreliable: its exact score is {chosen.score:.3g}, and {better} "
        f'scores {score:.3g}. Raise the sketch\'s ratio or size, or use inverse="exact".'
    ]
