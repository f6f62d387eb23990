import pytest

from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.training import read_training


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text or bytes to a scratch file, which each call replaces."""
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def read(save):
    """`read_training` on given content, with the read options as plain keywords."""

    def read(content, **settings):
        names = settings.keys() & ReadOptions.__dataclass_fields__.keys()
        options = ReadOptions(**{name: settings.pop(name) for name in names})
        return read_training(save(content), options=options, **settings)

    return read
