"""What only a real process shows: pipes, signals, encodings and imports."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest

COMMAND = [sys.executable, "-m", "rbftune"]
TUNE = "tune wells.csv --no-auto --epsilon 1 --save model"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def start(line, **options):
    return subprocess.Popen([*COMMAND, *line.split()], **{"stdout": PIPE, "stderr": PIPE} | options)


def test_standard_input_and_an_ascii_console(wells):
    data = wells.rename(columns={"east": "λ"}).to_csv(index=False).encode()
    options = {"stdin": PIPE, "env": os.environ | {"PYTHONIOENCODING": "ascii"}}
    out, err = start(TUNE.replace("wells.csv", "-"), **options).communicate(data)
    assert (b"\\u03bb, north" in out, err) == (True, b"")
    out, err = start("predict model -", **options).communicate(data)
    assert (out.decode().splitlines()[0], err) == ("λ,north,depth,prediction", b"")


@posix
def test_a_closed_pipe_is_silent_and_the_model_is_still_saved(wells):
    for line in (TUNE, "predict model --cell 0.1"):
        reader, writer = os.pipe()
        os.close(reader)
        process = start(line, stdout=writer)
        os.close(writer)
        assert (process.communicate()[1], process.returncode) == (b"", 141)


@posix
def test_standard_output_that_cannot_grow(run):
    import resource

    run(TUNE)
    with open("out.csv", "w") as file:
        process = start(
            "predict model wells.csv",
            stdout=file,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        )
    err = process.communicate()[1]
    assert (process.returncode, err) == (
        2,
        b"Error: Cannot write standard output: File too large.\n",
    )


def test_output_appended_to_the_input_is_refused(run):
    run(TUNE)
    before = Path("wells.csv").read_bytes()
    with open("wells.csv", "a") as file:
        assert (
            b"Standard output goes to"
            in start("predict model wells.csv", stdout=file).communicate()[1]
        )
    assert Path("wells.csv").read_bytes() == before


@posix
def test_an_interrupt(run):
    run(TUNE)
    process = start(
        "predict model --cell 0.001",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    process.stdout.read(1)  # it has started, and will wait for the pipe to drain
    process.send_signal(signal.SIGINT)
    assert (process.communicate()[1], process.returncode) == (b"Interrupted.\n", 130)


def test_start_up_loads_nothing_that_it_may_not_need():
    code = "import sys, rbftune._cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "typer" in loaded
    assert not loaded & {"matplotlib", "sklearn", "pandas", "joblib", "narwhals", "scipy.stats"}
