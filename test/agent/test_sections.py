import io
from contextlib import suppress
from random import Random
from typing import Any
from unittest import TestCase

from threadbox_agent.worker.saving.choice import SPARE_PARTS, choose
from threadbox_agent.worker.saving.originals import Originals
from threadbox_agent.worker.saving.pickler import Pickler
from threadbox_agent.worker.saving.sections import OverBudget, Reader, Writer
from threadbox_agent.worker.saving.survey import Survey

ROOM = 1 << 28
ORIGINALS = Originals({"sys": {name: object() for name in ("stdin", "stdout", "stderr")}})


class Unloadable:
    def __reduce__(self) -> Any:
        return int, ("no number",)


def written(values: list[Any], limit: int = ROOM) -> bytes:
    file = io.BytesIO()
    writer = Writer(file, limit)
    pickler = Pickler(writer, ORIGINALS)
    with suppress(OverBudget):
        for value in values:
            pickler.write(value)
            writer.end_section()
    return file.getvalue()


def read(data: bytes, count: int) -> dict[int, Any]:
    reader, values = Reader(io.BytesIO(data), ROOM), {}
    with suppress(Exception):
        for place in range(count):
            if found := reader.read():
                values[place] = found[0]
    return values


class Sections(TestCase):
    def test_a_value_that_will_not_load_costs_only_itself_and_those_that_hold_it(self) -> None:
        for seed in range(200):
            chance, values, sound = Random(seed), list[Any](), {}
            for place in range(8):
                held = chance.sample(range(place), min(place, chance.randrange(3)))
                is_broken = chance.random() < 0.25
                texts = [f"text {place}", "common", range(place)]
                values.append([*(values[other] for other in held), Unloadable() if is_broken else 0, *texts])
                if not is_broken and all(other in sound for other in held):
                    sound[place] = held
            found = read(written(values), len(values))
            self.assertEqual(found, {place: values[place] for place in sound}, f"seed {seed}")
            for place, held in sound.items():
                for index, other in enumerate(held):
                    self.assertIs(found[place][index], found[other], f"seed {seed}")

    def test_the_limit_is_never_passed_and_what_came_before_it_loads(self) -> None:
        values = [list(range(size)) for size in (5, 50, 20)]
        for limit in range(len(written(values)) + 1):
            data = written(values, limit)
            self.assertLessEqual(len(data), limit)
            found = list(read(data, len(values)).values())
            whole = [value for count, value in enumerate(values, 1) if len(written(values[:count])) <= limit]
            self.assertIn(found, (whole, values[: len(whole) + 1]))


def chosen(max_bytes: int, **values: Any) -> list[str]:
    keyed = {(SPARE_PARTS if name == "_" else "variable", name): value for name, value in values.items()}
    found, _ = choose(keyed, Survey(ORIGINALS, max_bytes, ROOM), max_bytes, 600, lambda key: None)
    return sorted(name for _, name in found)


class Choice(TestCase):
    def test_the_smallest_values_are_kept(self) -> None:
        self.assertEqual(chosen(9000, large=bytes(7000), small=bytes(2000), medium=bytes(4000)), ["medium", "small"])

    def test_what_two_values_share_is_weighed_once(self) -> None:
        shared = bytes(6000)
        self.assertEqual(chosen(9000, one=[shared], other=[shared], third=b"x" * 7000), ["one", "other"])

    def test_the_last_result_gives_way_to_variables(self) -> None:
        self.assertEqual(chosen(9000, _=bytes(3000), named=bytes(7000)), ["named"])

    def test_what_cannot_be_saved_or_loaded_is_left_out(self) -> None:
        self.assertEqual(chosen(9000, stream=(n for n in "ab"), broken=Unloadable(), sound=1), ["sound"])
