"""Choosing the shape, the kernel and the tail, one after the other."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from rbftune import kernels
from rbftune._auto.candidate import ROUGH, Arena, Candidate, Spec
from rbftune._base.types import Array
from rbftune._base.work import Work
from rbftune._result import Alternative
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.shape import IGNORED

_RADIAL = (kernels.MaternC0(), kernels.MaternC4(), kernels.InverseMultiquadric())
_PRODUCTS = (kernels.MaternC0Product(), kernels.MaternC2Product())
_MOST_ROTATED_AXES = 3
_MOST_PRODUCT_AXES = 30
_MOST_SEPARATE_AXES = 200
_OWN_UNITS = 2.0  # nats by which scaled columns must beat the user's own units
_CLEARLY = 1.0  # standard errors by which a CV error must be lower to justify more parameters
_SURELY = 2.0  # the same, to overrule a model that was chosen on rows spread more widely
_CV_VOTE = 0.3  # the likelihood is the steadier judge, but trusts the model's assumptions


def _with_cv(candidate: Candidate) -> float:
    """A blend of the likelihood and the CV error, both in nats."""
    losses = candidate.fold_losses
    by_cv = len(losses) / 2 * np.log(losses.sum() + np.finfo(np.float64).tiny)
    return float((1 - _CV_VOTE) * candidate.merit + _CV_VOTE * by_cv)


@dataclass
class Contest:
    """Tunes candidates in one arena. Arguments named in `fixed` are the user's, and never vary."""

    arena: Arena
    fixed: Collection[str]
    work: Work
    check: Callable[[Scorer], None]
    tried: list[Candidate] = field(default_factory=list)

    def opening(self, spec: Spec, standard: Array) -> Candidate:
        """One ε: in the user's units, as on a map, or with every column scaled to its spread."""
        self.check(self.arena.scorer(spec))
        if "anisotropy" in self.fixed and spec.tuner.anisotropy != "none":
            spec = spec.but(anisotropy="none")
        elif "anisotropy" in self.fixed or "epsilon" in self.fixed:
            return self._tune([spec])[0]
        live = standard != IGNORED
        own = replace(spec, units=np.where(live, 1.0, IGNORED))
        if (ratio := standard[live].max() / standard[live].min()) < 1.3:
            return self._tune([own])[0]
        if ratio > 100 or live.sum() > _MOST_ROTATED_AXES:
            return self._tune([replace(spec, units=standard)])[0]
        as_given, scaled = self._tune([own, replace(spec, units=standard)])
        margin = _OWN_UNITS * self.arena.overlap * spec.tuner.criterion._in_nats
        return scaled if scaled.merit < as_given.merit - margin else as_given

    def run(self, first: Candidate, anisotropy: str) -> Candidate:
        """The winner. `anisotropy` is the user's, if that is fixed."""
        if first.best is None:
            first = self._best(first, self._other_kernels(first.spec, _RADIAL))
            if first.best is None:
                return first
        if anisotropy != "none":
            self.tried.clear()
            first = self._tune([first.spec.but(anisotropy=anisotropy)], first)[0]
        shaped = self._best(first, self._other_shapes(first.spec))
        leader = self._best(shaped, self._other_kernels(shaped.spec, _RADIAL + _PRODUCTS))
        if not isinstance(leader.spec.tuner.kernel, ROUGH):  # else the Gaussian has no chance
            leader = self._best(leader, self._other_kernels(leader.spec, [kernels.Gaussian()]))
        if leader is not shaped:
            leader = self._best(leader, self._other_shapes(leader.spec))
        if np.count_nonzero(leader.spec.units != IGNORED) > _MOST_ROTATED_AXES:
            # Many axes make many optima, and one that another kernel switched off stays off.
            again = [one.spec for one in self.ranked()[:2] if one.spec.tuner.anisotropy != "none"]
            leader = reduce(self._better, self._tune(again), leader)
        return leader

    def rematch(self, finalists: list[Candidate]) -> Candidate:
        """Tune another arena's best here, each from its own parameters."""
        leader = self._tune([finalists[0].spec], finalists[0], np.inf)[0]
        for other in finalists[1:]:
            leader = self._better(leader, self._tune([other.spec], other, leader.merit)[0])
        return leader

    def reshape(self, winner: Candidate) -> Candidate:
        """Settle another arena's winner here. A richer shape must help in patch after patch."""
        if winner.best is None:
            return winner
        specs = [winner.spec, *self._other_shapes(winner.spec)]
        leader, *richer = sorted(self._tune(specs, winner, settled=True), key=lambda c: c.size)
        for other in richer:
            if other.merit < leader.merit and (
                leader.merit == np.inf or other.fits_better_throughout(leader, _CLEARLY)
            ):
                leader = other
        return winner if leader.best is None else leader

    def finds_detail(self, first: Candidate, beyond: Candidate) -> bool:
        """Whether a model tuned here predicts these rows better than the winner on sparser ones."""
        if beyond.best is None:
            return True
        own = self._tune([first.spec], first)[0]
        sparse = replace(beyond, arena=self.arena)
        return own.best is not None and own.predicts_better(sparse, _SURELY)

    def compared_with(self, winner: Candidate) -> list[Alternative]:
        """The others, best first, with their CV errors over the winner's."""
        own = np.inf if winner.best is None else winner.fold_losses.sum()
        if not 0 < own < np.inf:
            return []
        return [
            Alternative(other.tuner(), float(np.sqrt(other.fold_losses.sum() / own)))
            for other in self.ranked()
            if other is not winner
        ]

    def finish(self, leader: Candidate) -> Candidate:
        """Give cross validation its vote, then try a linear tail and the thin-plate spline."""
        if leader.best is None:
            return leader
        if leader.spec.tuner.criterion._in_nats:
            leader = min(self.ranked()[:4], key=_with_cv)
        tuner = leader.spec.tuner
        trend = "degree" not in self.fixed and tuner.degree == 0 and tuner.coordinates != "lonlat"
        if trend and self.arena.admits(1):
            # Likelihoods compare only under one tail, so the tail itself is judged by CV.
            sloped = self._tune([leader.spec.but(degree=1)], leader)[0]
            spline = sloped
            axes = np.count_nonzero(leader.spec.units != IGNORED)
            if not {"kernel", "epsilon", "search"} & set(self.fixed) and axes <= _MOST_ROTATED_AXES:
                spline = self._best(sloped, [sloped.spec.but(kernel=kernels.ThinPlateSpline())])
            if spline is not sloped and not leader.predicts_better(spline, _CLEARLY / 2):
                leader = spline
            elif sloped.best is not None and sloped.predicts_better(leader, _CLEARLY):
                leader = sloped
        return leader

    def ranked(self) -> list[Candidate]:
        return sorted((c for c in self.tried if c.merit < np.inf), key=lambda c: c.merit)

    def _other_shapes(self, spec: Spec) -> list[Spec]:
        axes = np.count_nonzero(spec.units != IGNORED)
        if {"anisotropy", "epsilon"} & set(self.fixed) or not 1 < axes <= _MOST_SEPARATE_AXES:
            return []
        rotate = axes <= _MOST_ROTATED_AXES and spec.tuner.kernel._is_radial
        shapes = ("none", "axes", "full")[: 2 + rotate]
        return [spec.but(anisotropy=shape) for shape in shapes if shape != spec.tuner.anisotropy]

    def _other_kernels(self, spec: Spec, choices: Iterable[kernels.Kernel]) -> list[Spec]:
        if "kernel" in self.fixed:
            return []
        tuner, axes = spec.tuner, np.count_nonzero(spec.units != IGNORED)
        specs = [spec.but(kernel=kernel) for kernel in choices if kernel._is_radial]
        if 1 < axes <= _MOST_PRODUCT_AXES and tuner.coordinates != "lonlat":
            if tuner.anisotropy == "full" and not {"anisotropy", "epsilon"} & set(self.fixed):
                spec = spec.but(anisotropy="axes")
            specs += [spec.but(kernel=kernel) for kernel in choices if not kernel._is_radial]
        return specs

    def _best(self, holder: Candidate, specs: list[Spec]) -> Candidate:
        """Tune challengers from the holder's parameters, and return whoever leads then."""
        return reduce(self._better, self._tune(specs, holder, holder.merit), holder)

    def _better(self, leader: Candidate, challenger: Candidate) -> Candidate:
        # Without a likelihood there is no price for a parameter, so CV must vouch for it.
        priced = leader.spec.tuner.criterion._in_nats or challenger.size <= leader.size
        wins = challenger.merit < leader.merit and (
            priced or leader.merit == np.inf or challenger.predicts_better(leader, _CLEARLY)
        )
        return challenger if wins else leader

    def _tune(
        self,
        specs: list[Spec],
        like: Candidate | None = None,
        to_beat: float = np.inf,
        settled: bool = False,
    ) -> list[Candidate]:
        start = None
        if like is not None and like.best is not None:
            start = like.setup if settled else like.head_start
        spread = self.work if len(specs) > 1 else Work()
        for candidate in spread.map(self.arena.tune, [(spec, start, to_beat) for spec in specs]):
            self.tried.append(candidate)
            self.work.advance()
        return self.tried[len(self.tried) - len(specs) :]
