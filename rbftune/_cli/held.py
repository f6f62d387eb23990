"""Flags of the form NAME=VALUE, which give an input one value or a raster."""

from collections.abc import Sequence

import numpy as np

from rbftune._base import SettingsError, suggest
from rbftune._data.dates import as_days
from rbftune._io.tables.cells import name_key
from rbftune._model.fits import Fits
from rbftune._model.grids import input_names


def by_input(flag: str, kind: str, given: Sequence[str], names: Sequence[str]) -> dict[int, str]:
    """Each value, by the input that it is for."""
    values: dict[int, str] = {}
    for item in given:
        # Either side may hold an equals sign.
        name = next((each for each in names if item.startswith(f"{each}=")), item.partition("=")[0])
        if not (value := item[len(name) + 1 :]):
            raise SettingsError(f"{flag} takes NAME={kind}, not {item!r}.")
        found = [j for j, each in enumerate(names) if each == name]
        found = found or [j for j, each in enumerate(names) if name_key(each) == name_key(name)]
        if len(found) != 1:
            raise SettingsError(f"The model has no input {name!r}. {suggest(name, names)}")
        if found[0] in values:
            raise SettingsError(f"{flag} gives {name!r} twice. Keep one.")
        values[found[0]] = value
    return values


def held_inputs(fit: Fits, given: Sequence[str] | None) -> dict[int, float]:
    """Those of --set, as a table holds them."""
    names, columns, found = input_names(fit.inputs, fit.space.inputs), fit.space.columns, {}
    for j, text in by_input("--set", "VALUE", given or (), names).items():
        if j in columns.labels:
            if (code := columns.codes(j, np.array([text], dtype=object))[0]) < 0:
                raise SettingsError(
                    f"--set gives {names[j]!r} the label {text!r}, which the model was not trained "
                    f"on. Its labels are {columns.spelled(j)}."
                )
            found[j] = float(code)
        elif j in columns.dates:
            (found[j],) = as_days(np.array([text], dtype=object), f"For --set, {names[j]}")
        else:
            try:
                found[j] = float(np.asarray_chkfinite(float(text)))
            except ValueError:
                raise SettingsError(
                    f"--set needs a number for {names[j]!r}, not {text!r}."
                ) from None
    return found
