import random
import re
from unittest import TestCase

from threadbox_agent.worker.display import markup

SHOWN = ("p", "div", "b", "span", "ul", "ol", "h2", "pre", "blockquote", "a", "my-card")
JUNK = ("<", ">", "</", "<table>", "<td rowspan=x>", "<tr>", "<li>", "<!--", "&", "\0", "\ud800", '"', "<img src=data:")


def page(rng: random.Random, words: list[str], depth: int) -> str:
    if depth == 0 or rng.random() < 0.3:
        words.append(f"w{len(words)}.")
        return words[-1] + rng.choice(("", " ", "\n", "<br>", "<script>w9999.</script>"))
    parts = [page(rng, words, depth - 1) for _ in range(rng.randint(1, 3))]
    if rng.random() < 0.2:
        cells = (f"<td colspan={rng.randint(0, 3)} rowspan={rng.randint(0, 3)}>{part}</td>" for part in parts)
        return "<table>" + "".join(f"<tr>{cell}</tr>" for cell in cells) + "</table>"
    tag = rng.choice(SHOWN)
    return f"<{tag}>{''.join(parts)}</{tag}>"


class Reading(TestCase):
    def test_every_visible_word_is_kept_in_order_and_no_tag_is(self) -> None:
        rng = random.Random(13)
        for _ in range(1000):
            words: list[str] = []
            source = page(rng, words, 4)
            text = markup.read(source).text
            self.assertEqual(re.findall(r"w\d+\.", text), words, source)
            self.assertNotRegex(text, "[<>\0-\4]", source)

    def test_broken_html_is_read_as_far_as_it_goes(self) -> None:
        rng = random.Random(13)
        for _ in range(1000):
            source = "start " + "".join(rng.choices((*JUNK, "a", "<p>", "</table>"), k=12))
            self.assertRegex(markup.read(source).text, "^start", ascii(source))
