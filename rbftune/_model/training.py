"""How a model was made: its settings, and how the caller's rows became its nodes."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ValidationError

from rbftune._base import Array, Index, SettingsError, UnsupportedError
from rbftune._core import Nodes
from rbftune._data.chain_rule import table_of
from rbftune._data.dataset import Dataset
from rbftune._data.input_space import InputSpace
from rbftune._data.repeats import Given
from rbftune._data.sites import first_of_each
from rbftune._parts.part import Settings
from rbftune._storage.container import altered
from rbftune._storage.schema import Rows


@dataclass(frozen=True, eq=False)
class Training:
    settings: Any  # a tuner. From a file it is a dict, since its plugins may be missing, or None.
    kind: type[Settings]  # the tuner's class
    given: Given
    stand_in: Index  # these two are as in `Dataset`
    groups: Index | None
    X: Array  # a table of the rows that count
    gaps: Index  # the caller's rows in which its outputs were not measured

    @classmethod
    def of(cls, settings: Any, data: Dataset) -> "Training":
        gaps = np.flatnonzero(data.stand_in < 0)
        gaps = gaps if data.suspects is None else np.setdiff1d(gaps, data.suspects.rows)
        return cls(settings, type(settings), data.given, data.stand_in, data.groups, data.X, gaps)

    @cached_property
    def tuner(self) -> Any:
        if self.settings is None:
            raise UnsupportedError(
                "The model's file does not hold its tuner: it is from the first release, or a "
                "part has settings that do not survive JSON. Fit the model and save it again."
            )
        if isinstance(self.settings, self.kind):
            return self.settings
        try:
            return self.kind.model_validate(self.settings)
        except (SettingsError, ValidationError) as error:
            raise UnsupportedError(
                "The model's tuner cannot be rebuilt here. Install the plugins that it was "
                f"fitted with, or pass their classes to rbftune.register. ({error})"
            ) from None

    @cached_property
    def kept(self) -> Index:
        """The caller's rows that are neither outliers nor gaps."""
        return np.flatnonzero(self.stand_in >= 0)

    def node_of(self, nodes: int) -> Index:
        """For each row that counts. A method with fewer nodes has one for each site."""
        if nodes == len(self.X):
            return np.arange(nodes)
        site = self.given.site[self.kept][first_of_each(self.stand_in[self.kept])]
        return np.unique(site, return_inverse=True)[1]

    def spread(self, nodes: int) -> Any:
        """The sparse matrix that maps the caller's y to the nodes'. Copies share their weight."""
        from scipy.sparse import csr_array

        own, sigma = self.stand_in[self.kept], self.given.sigma
        least = np.ones(len(self.X))
        if sigma is not None:
            np.minimum.at(least, own, sigma[self.kept] / sigma.max())
        precision, node = 1 / np.maximum(least**2, 1e-150), self.node_of(nodes)
        share = precision / np.bincount(node, precision)[node] / np.bincount(own)
        return csr_array((share[own], (node[own], self.kept)), shape=(nodes, len(self.stand_in)))

    def described(self, space: InputSpace) -> dict[str, Any]:
        """Its entries in a file's header. What the nodes imply is left out."""
        (site, sigma, slack), out = self.given, np.flatnonzero(self.stand_in < 0)
        rows: dict[str, Any] = {"count": len(site), "gaps": self.gaps.tolist()}
        rows["outliers"] = np.setdiff1d(out, self.gaps).tolist()
        if site.max() + 1 < len(site):
            rows |= {"site": site.tolist(), "stand_in": self.stand_in.tolist()}
            rows["slack"] = slack.tolist() if slack.any() else None
            rows["sigma"] = None if sigma is None else sigma.tolist()
        if space.lonlat:
            rows["west"] = float(self.X[:, space.columns.axes[0]].min())
        groups = None if self.groups is None else self.groups.tolist()
        return {"tuner": _as_json(self.settings), "rows": Rows(**rows, groups=groups)}


def _as_json(settings: Any) -> Any:
    """None for settings that would come back as others."""
    if settings is None or isinstance(settings, dict):
        return settings
    try:
        found = json.loads(json.dumps(settings.model_dump(mode="json"), allow_nan=False))
    except ValueError:
        return None
    try:
        return found if type(settings).model_validate(found) == settings else None
    except ValueError:
        return found  # a part is not registered here, but it may be where the file is opened


def restore_training(
    settings: Any, kind: type[Settings], rows: Rows, space: InputSpace, nodes: Nodes
) -> Training:
    n, table = rows.count, table_of(space, nodes.points, rows.west)
    lists = [own for own in (rows.site, rows.stand_in, rows.slack, rows.sigma, rows.groups) if own]
    out = [*rows.outliers, *rows.gaps]
    numbers = [*out, *(rows.site or ()), *(rows.stand_in or ())]
    if (
        any(len(own) != n for own in lists)
        or max(numbers, default=0) >= n
        or bool(rows.site) != bool(rows.stand_in)
        or not (rows.site or n == len(nodes) + len(set(out)))
    ):
        raise altered("its rows do not match its points")
    sigma, slack = np.array(rows.sigma) if rows.sigma else None, np.array(rows.slack or np.zeros(n))
    if rows.site:
        site, stand_in = np.array(rows.site), np.array(rows.stand_in)
    else:
        kept = np.delete(np.arange(n), out)
        site, stand_in = np.full(n, -1), np.full(n, -1)
        site[kept], stand_in[kept] = (
            np.argsort(np.lexsort(nodes.points.T[::-1])),
            np.arange(len(kept)),
        )
        site[site < 0] = np.arange(len(kept), n)
        if (nodes.noise != 1).any():
            sigma = np.ones(n)
            sigma[kept] = np.sqrt(nodes.noise)
    count, groups = stand_in.max() + 1, np.array(rows.groups) if rows.groups else None
    given, gaps = Given(site, sigma, slack), np.array(rows.gaps, dtype=np.intp)
    training = Training(settings, kind, given, stand_in, groups, np.empty((count, 0)), gaps)
    whole = count and len(np.unique(stand_in[training.kept])) == count
    if not whole or (node := training.node_of(len(nodes))).max() + 1 != len(nodes):
        raise altered("its rows do not match its points")
    return replace(training, X=table[node])
