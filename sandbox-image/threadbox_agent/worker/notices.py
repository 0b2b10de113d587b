"""What a restore or a rollback could not keep, in sentences for the logs."""

from collections.abc import Iterable

SHOWN = 5
LONGEST_NAME = 45


def about(sentence: str, names: Iterable[str]) -> list[str]:
    """The sentence with the names in place of its `{}`; nothing when there are no names."""
    unique = [name.encode(errors="replace").decode()[-LONGEST_NAME:] for name in dict.fromkeys(names)]
    more = f" and {len(unique) - SHOWN} more" if len(unique) > SHOWN else ""
    return [sentence.format(", ".join(unique[:SHOWN]) + more)] if unique else []
