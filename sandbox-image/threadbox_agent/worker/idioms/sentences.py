"""What the running cell will be told at its end. Warnings would not do, since cells filter them."""

from collections.abc import Callable

AT_END: set[Callable[[], None]] = set()
"""What else must be forgotten with the cell."""
MOST_LOOKS = 500
"""At one place in one cell, so that a long loop keeps its speed."""

_due: dict[str, None] = {}
_looks: dict[object, int] = {}


def say(sentence: str) -> None:
    _due[sentence] = None


def say_if[T](test: Callable[[T], object], subject: T, sentence: str) -> None:
    try:
        if sentence not in _due and test(subject):
            say(sentence)
    except Exception:
        # A row that misjudges another version's insides must not fail the user's code.
        return


def is_said(sentence: str) -> bool:
    return sentence in _due


def may_look(place: object) -> bool:
    _looks[place] = count = _looks.get(place, 0) + 1
    return count <= MOST_LOOKS


def take() -> list[str]:
    said = list(_due)
    _due.clear()
    _looks.clear()
    while AT_END:
        AT_END.pop()()
    return said
