"""Draw names in any script."""

from collections.abc import Iterable
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


def make_legible(figure: Figure, names: Iterable[str]) -> None:
    """Find an installed font for each character of the names, or else spell out its code."""
    usual = font_manager.findfont(font_manager.FontProperties())
    wanted = set("".join(names)) - {"\n"}
    foreign = lacking = wanted - _drawn(usual, wanted)
    if not foreign:
        return
    families = []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        regular = (font.weight, font.style, font.stretch) == (400, "normal", "normal")
        boxes = font.name.lstrip(".").startswith("Last")  # Last Resort has one for every character
        if lacking and regular and not boxes and (found := _drawn(font.fname, lacking)):
            families.append(font.name)
            lacking = lacking - found
    codes = {ord(character): ascii(character)[1:-1] for character in lacking}
    for text in figure.findobj(Text):
        if foreign.intersection(text.get_text()):
            text.set_text(text.get_text().translate(codes))
            text.set_fontfamily([*text.get_fontfamily(), *families])


def _drawn(path: str, characters: set[str]) -> set[str]:
    with suppress(OSError, RuntimeError):  # a font that is damaged, or cannot be scaled
        font = font_manager.get_font(path)
        return {
            each for each in characters if each.isprintable() and font.get_char_index(ord(each))
        }
    return set()
