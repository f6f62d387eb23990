import os
import sys

import pytest

from rbftune._base.atomic import atomic_write
from rbftune._base.errors import SettingsError

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.csv"
    path.write_text("old")
    return path


def write(path, **settings):
    with atomic_write(path, **settings) as file:
        file.write("new")


def test_the_file_changes_only_at_the_end(old):
    with atomic_write(old, binary=True) as file:
        file.write(b"new")
        file.flush()
        assert old.read_text() == "old"
    assert old.read_text() == "new"
    assert list(old.parent.iterdir()) == [old]


def test_an_interruption_leaves_no_trace(old):
    with pytest.raises(KeyboardInterrupt), atomic_write(old):
        raise KeyboardInterrupt
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


@posix
def test_permissions_are_the_usual_ones_or_the_old_ones(old):
    new = old.with_name("new.csv")
    write(new)
    assert new.stat().st_mode == old.stat().st_mode
    old.chmod(0o640)
    write(old)
    assert old.stat().st_mode & 0o777 == 0o640


@posix
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_never_overwritten(old, link):
    alias = old.with_name("alias.csv")
    link(old, alias)
    for output, source in [(old, old), (alias, old), (old, alias)]:
        with pytest.raises(SettingsError, match="also an input"):
            write(output, inputs=[source])
    assert old.read_text() == "old"


def test_redirected_standard_input_is_an_input(old, monkeypatch):
    with old.open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        with pytest.raises(SettingsError, match="also an input"):
            write(old, inputs=["-"])


@posix
def test_links_and_pipes_are_written_through(old):
    link, pipe = old.with_name("link"), old.with_name("pipe")
    link.symlink_to(old)
    write(link)
    assert link.is_symlink()
    assert old.read_text() == "new"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write(pipe)
        assert reader.read() == "new"


def test_paths_that_cannot_be_files(tmp_path):
    for path in (tmp_path, tmp_path / "absent" / "out.csv"):
        with pytest.raises(SettingsError, match="folder"):
            write(path)
