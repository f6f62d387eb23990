"""The errors that a user's data or settings can cause. All are `ValueError`s."""


class TuningWarning(UserWarning):
    """Each of a result's `warnings` is issued as one, once for a call."""


class RbfTuneError(ValueError):
    """Base class of every error caused by data, settings or files."""


class DataError(RbfTuneError):
    """The points, values or table cannot be used as given."""


class SettingsError(RbfTuneError):
    """A part, a setting or a combination of them is wrong."""


class UnsupportedError(SettingsError):
    """A part was asked for something that it does not offer, such as a sketch's likelihood."""


class UnsolvableError(RbfTuneError):
    """A linear system has no trustworthy solution. In a search, that candidate cannot win."""


class TooLargeError(RbfTuneError):
    """The work would not fit in memory, or a file is past a stated limit."""


class ModelFileError(RbfTuneError):
    """A saved model cannot be opened."""


class WorkerError(RbfTuneError):
    """A parallel worker died, so there is no result."""


class NoSuchOutputError(SettingsError, KeyError, IndexError):
    """For `result[key]`, it is what a dict or a list would raise, so that loops end."""

    __str__ = SettingsError.__str__


def unsolvable(reason: str, remedy: str) -> UnsolvableError:
    """An error with advice of its own, as a note, which then stands in for the general advice."""
    error = UnsolvableError(reason)
    error.add_note(remedy)
    return error


def explained(error: Exception) -> tuple[str, bool]:
    """The reason with any advice of its own, and whether there is any."""
    notes = getattr(error, "__notes__", ())
    return "; ".join([str(error), *notes]), bool(notes)
