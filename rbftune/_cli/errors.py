"""`rbftune tune --errors`: each row with how cross validation predicted it."""

import numpy as np

from rbftune._api import Result
from rbftune._cli.rows import RowOutput
from rbftune._io.formats import Format
from rbftune._io.tables.training import TrainingTable
from rbftune._model.layers import Layers


def write_errors(result: Result, table: TrainingTable, path: str, form: Format) -> list[str]:
    """Returns the notes."""
    fits = result.model._fits  # noqa: SLF001
    names, columns = zip(*table.cells, strict=True)
    added = Layers().names(fits, ["prediction", "error", "z_score"])
    crs = fits.space.system if form.driver else None
    places = table.X[:, fits.space.east_north(table.input_names)].astype(np.float64)
    values = np.column_stack([table.y - result.errors, result.errors, result.z_scores])
    with RowOutput(path, form, names, added, table.layer, crs).opened() as output:
        output.write(columns, values, table.lines - 1, places)
    return output.notes
