"""Notes say what was decided. Warnings say what to act on, and reach any caller."""

import re
import string
import warnings

import numpy as np
import pytest
from fields import scattered

import rbftune
from rbftune._messages.sentences import SENTENCES

FIXED = {"epsilon": 2, "regularizer": {"name": "tikhonov", "lam": 1e-3}, "outliers": "confine"}
X, Y = scattered(80, noise=0.02)
SLIPPED = Y + 50 * (np.arange(80) == 7)


@pytest.mark.parametrize(
    "call", [rbftune.tune, rbftune.Tuner(**FIXED).tune, rbftune.Tuner(**FIXED).fit]
)
def test_each_warning_is_issued_once_at_the_callers_line(call):
    with pytest.warns(rbftune.TuningWarning) as caught:
        found = call(X, SLIPPED)
    assert tuple(str(own.message) for own in caught) == found.warnings
    assert [own.filename for own in caught] == [__file__]
    assert issubclass(rbftune.TuningWarning, UserWarning)


def test_unlike_units_and_repeated_places_are_only_noted():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = rbftune.tune(np.r_[X, X[:3]] * [1, 5000], np.r_[Y, Y[:3] + 0.01])
    assert not result.warnings
    assert "share their point" in result.notes[0]
    assert "spreads differ" in result.notes[1]


def test_an_input_is_called_slight_only_if_it_is():
    X, _ = scattered(100, 4)
    y = np.sin(4 * X[:, 0]) + X[:, 1] + 0.005 * X[:, 2]  # faint, but far above the error
    (note,) = rbftune.tune(X, y).notes
    assert note.startswith("The model hardly depends on column 3:")


@pytest.mark.parametrize("code", SENTENCES)
def test_a_sentence_is_plain_ascii_in_the_fields_own_words(code):
    words = "".join(text for text, *_ in string.Formatter().parse(SENTENCES[code]))
    assert words.isascii()
    assert not re.search(r"\b(nats?|bends?|shear)\b", words)
