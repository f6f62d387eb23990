"""Terminals, signals, folders, and what Windows does differently."""

import errno
import io
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import rbftune
from rbftune._cli import main, tune
from rbftune._cli.predictor import Predictor
from rbftune._report.plots import fonts

TUNE = "tune wells.csv --no-auto --epsilon 1 --save model"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize("arguments", ["tune", "predict"])
def test_a_missing_argument_is_a_usage_error(run, arguments):
    status, _, err = run(arguments)
    assert (status, "Missing argument" in err) == (2, True)


@pytest.mark.parametrize("control", ["\x1b[31m", "\x9b31m", "\x07", "\x7f", "\u202e"])
def test_control_characters_reach_files_but_no_terminal(run, wells, monkeypatch, control):
    wells.rename(columns={"east": f"e{control}"}).to_csv("wells.csv", index=False)
    shown = [run(TUNE), run(f"{TUNE} --json"), run(f"{TUNE} --coordinates lonlat --inputs 1")]
    assert control in run("predict model wells.csv").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    shown += [run("predict model wells.csv"), run("predict model --input-raster a=b")]
    assert [each.status for each in shown] == [0, 0, 2, 0, 2]
    assert not any(control in each.out + each.err for each in shown)


def test_names_in_any_script_are_drawn_in_a_font_that_has_them(wells, monkeypatch, caplog):
    monkeypatch.setattr(fonts, "_FALLBACKS", ("No Such Font", "STIXGeneral"))
    table = wells.set_axis(["\u2316", "λ\x1b", "depth"], axis=1)  # only STIX has the first
    result = rbftune.Tuner(epsilon=1).tune(table.iloc[:, :2], table.depth)
    figure = result.plot(Figure().subplots(1, 2))
    with warnings.catch_warnings(action="error"):
        figure.savefig(io.BytesIO(), format="png", dpi=20)
    assert {"\u2316", "λ\\x1b"} <= {text.get_text() for text in figure.findobj(Text)}
    assert not caplog.text


def test_a_character_that_no_font_has_is_no_warning_of_the_command(run, wells):
    wells.rename(columns={"east": "\u0378"}).to_csv("t", index=False)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert run("tune t --no-auto --epsilon 1 --plot fit.png").status == 0


def test_an_unwritable_folder_is_found_before_the_tuning(refused, monkeypatch):
    monkeypatch.setattr(tune, "read_training", failing(AssertionError))
    assert "Cannot write" in refused(TUNE + "l" * 300)
    # Modes do not bind the superuser.
    monkeypatch.setattr(Path, "touch", failing(PermissionError(errno.EACCES, "Permission denied")))
    assert "Cannot write model: Permission denied" in refused(TUNE)


def test_a_lack_of_memory_is_blamed_on_the_longer_side(refused, wells, monkeypatch):
    monkeypatch.setattr(tune, "tune", failing(MemoryError))
    wells.T.to_csv("wide.csv", index=False, header=False)
    assert "fewer rows" in refused("tune wells.csv")
    assert "3 rows of 39 input(s). Choose fewer columns" in refused("tune wide.csv")


def test_a_marker_that_matches_no_point_is_noted(run):
    run(TUNE)
    assert "'-777' matches no cell" in run("predict model wells.csv --missing=-777").err


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("output", ["map.csv", "map.tif"])
def test_a_signal_to_end_leaves_no_file(run, monkeypatch, name, output):
    run(TUNE)
    number = getattr(signal, name)
    # Calling the handler keeps a fault here from ending the test run.
    monkeypatch.setattr(Predictor, "__call__", lambda *_: signal.getsignal(number)(number, None))
    before = signal.signal(number, signal.SIG_DFL)
    status = run(f"predict model --cell 1 -o {output}").status
    assert signal.signal(number, before) is signal.SIG_DFL
    assert (status, sorted(os.listdir())) == (128 + number, ["model", "wells.csv"])


@posix
@pytest.mark.parametrize("program", [["-m", "rbftune"], ["bin/rbftune"], ["bin/other"]])
def test_an_interrupt_while_loading_is_quiet_in_the_command_alone(tmp_path, program):
    (tmp_path / "bin").mkdir()
    for name in ("rbftune", "other"):
        (tmp_path / "bin" / name).write_text("from rbftune._cli import main")
    (tmp_path / "numpy.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    done = subprocess.run(
        [sys.executable, *program, "plugins"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": f"{tmp_path}:{Path(rbftune.__file__).parents[1]}"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        capture_output=True,
    )
    if program == ["bin/other"]:
        assert done.stderr.endswith(b"KeyboardInterrupt\n")
    else:
        assert (done.returncode, done.stderr) == (130, b"Interrupted.\n")


@pytest.mark.parametrize(("platform", "status"), [("win32", 141), ("linux", 2)])
def test_a_closed_pipe_on_windows(run, monkeypatch, platform, status):
    run(TUNE)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys.stdout, "write", failing(OSError(errno.EINVAL, "Invalid argument")))
        assert run("predict model wells.csv").status == status


def test_windows_does_not_expand_arguments(monkeypatch):
    given = {}
    monkeypatch.setattr("rbftune._cli.app", lambda _, **options: given.update(options))
    main()
    assert given["windows_expand_args"] is False


def test_a_drive_that_numbers_every_file_zero(run, refused, monkeypatch):
    def numberless(*arguments, real=os.stat, **options):
        mode, _, *rest = real(*arguments, **options)
        return os.stat_result((mode, 0, *rest))

    run(TUNE)
    Path("out.csv").touch()
    monkeypatch.setattr(os, "stat", numberless)
    assert run("predict model wells.csv -o out.csv").status == 0
    assert "also an input" in refused("predict model wells.csv -o ./wells.csv")
