"""On real terrain along tracks, groups report the map's error and leave-one-out does not."""

import re
import runpy
import sys
from pathlib import Path

from matplotlib.image import imread

SCRIPT = Path(__file__).parents[2] / "examples" / "clustered_tracks.py"


def test_the_example_shows_the_difference_and_saves_its_figure(tmp_path, monkeypatch, capsys):
    figure = tmp_path / "new folder" / "tracks.png"
    monkeypatch.setattr(sys, "argv", [str(SCRIPT), str(figure)])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    errors = re.findall(r"CV error (\d+) m, true error (\d+) m", capsys.readouterr().out)
    plain, grouped = (int(claimed) / int(true) for claimed, true in errors)
    assert plain < 0.3
    assert 0.7 < grouped < 1.4
    assert imread(figure).std() > 0.1
