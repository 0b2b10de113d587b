"""wordcloud draws with Pillow in a single font, and its own has only European letters."""

import functools
import importlib
from typing import Any

from . import coverage


def _best_font(characters: set[str], own: str) -> str:
    best, fewest = own, len(coverage.lacking(own, characters))
    for entry in coverage.fonts().values():
        if fewest and (count := len(coverage.lacking(entry.fname, characters))) < fewest:
            best, fewest = entry.fname, count
    return best


def adjust(module: Any) -> None:
    generate = module.WordCloud.generate_from_frequencies

    @functools.wraps(generate)
    def generate_with_glyphs(cloud: Any, frequencies: Any, *args: Any, **kwargs: Any) -> Any:
        importlib.import_module("matplotlib.font_manager")
        words = sorted(frequencies.items(), key=lambda item: item[1], reverse=True)[: cloud.max_words]
        characters = set(filter(coverage.needs_glyph, "".join(str(word) for word, _ in words)))
        # It calls itself with two of the words to find a size, and by then the font is chosen.
        if cloud.font_path == module.FONT_PATH:
            cloud.font_path = _best_font(characters, module.FONT_PATH)
        return generate(cloud, frequencies, *args, **kwargs)

    module.WordCloud.generate_from_frequencies = generate_with_glyphs
