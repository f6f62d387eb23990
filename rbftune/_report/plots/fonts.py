"""Draw names in any script."""

from collections.abc import Iterable

from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from matplotlib.text import Text

from rbftune._base.wording import printable

# matplotlib takes each character from the first family that has it. These cover what its own
# font lacks.
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans Devanagari", "Noto Sans Thai", "Droid Sans Fallback"),  # Linux
    *("Arial Unicode MS", "Hiragino Sans", "Apple SD Gothic Neo"),  # macOS
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),  # Windows
)


def make_legible(figure: Figure, names: Iterable[str]) -> None:
    """Give the texts that hold these names more fonts, and spell out control characters."""
    unusual = {each for each in "".join(names) if not " " <= each <= "~"}
    installed = sorted(set(get_font_names()).intersection(_FALLBACKS), key=_FALLBACKS.index)
    for text in figure.findobj(Text) if unusual else ():
        if unusual.intersection(text.get_text()):
            text.set_text(printable(text.get_text()))
            text.set_fontfamily([*text.get_fontfamily(), *installed])
