import contextlib
import re
import unittest
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any
from unittest import mock

from threadbox_agent.worker.idioms import failures, frequencies, releases
from threadbox_agent.worker.idioms.table import FILES, python

TABLE = "threadbox_agent.worker.idioms.table"


def all_releases() -> list[Any]:
    files = {file for library, files in FILES.items() if find_spec(library) for file in files}
    return [release for file in sorted(files) for release in import_module(f"{TABLE}.{file}").RELEASES]


class Table(unittest.TestCase):
    def test_every_row_finds_its_target_and_says_a_whole_sentence(self) -> None:
        rows: list[Any] = [*python.ROWS, *(row for release in all_releases() for row in release.rows)]

        def at_once(adjustments: dict[str, Any]) -> None:
            for module, adjust in adjustments.items():
                adjust(import_module(module))

        strict = {"suppress": lambda *_: contextlib.nullcontext(), "after_import": at_once}
        with mock.patch.multiple(releases, **strict):  # type: ignore[call-overload]
            for row in rows:
                row.install()
        for row in [*rows, *failures._rows]:
            self.assertRegex(getattr(row, "say", "None."), r"^[A-Z`].*\.$")
        for failure in failures._rows:
            self.assertLessEqual(len(set(re.findall(r"\\\d", failure.say))), re.compile(failure.pattern).groups)

    def test_an_earlier_version_gets_none_of_a_release(self) -> None:
        for version, count in [("2.2.3", 0), ("", 0), ("3.9.1", 0), ("3.10.0rc1", 1), ("10.0", 1)]:
            row = mock.Mock()
            releases.Release("3.10", "", row).install(SimpleNamespace(__version__=version))
            self.assertEqual(row.install.call_count, count, version)

    def test_a_frequency_keeps_its_multiples_and_its_anchor(self) -> None:
        names = frequencies.TIMES | frequencies.OFFSETS
        kept = [(same, same) for same in ("MS", "W-S", "15m", "15ms")]
        for old, new in [("2H30T", "2h30min"), ("A-MAR", "YE-MAR"), ("-1M", "-1ME"), ("m", "ME"), *kept]:
            self.assertEqual(frequencies.respell(old, names), new)
