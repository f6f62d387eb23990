"""On real terrain along tracks, the score is the map's error and leave-one-out is not."""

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
    plain, score, true = map(int, re.findall(r": (\d+) m", capsys.readouterr().out))
    assert plain < 0.3 * true
    assert 0.7 < score / true < 1.4
    assert imread(figure).std() > 0.1
