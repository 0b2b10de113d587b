from random import Random
from typing import Any
from unittest import TestCase

import numpy
from threadbox_agent.worker.saving.memory import Claim, plan, span


class Memory(TestCase):
    def setUp(self) -> None:
        self.owner = numpy.zeros(1000, "uint8")

    def planned(self, *parts: Any, is_in_table: bool = False) -> tuple[int, set[int]]:
        return plan(Claim(self.owner, part, is_in_table) for part in parts)

    def test_a_views_span_is_what_numpy_says(self) -> None:
        for seed in range(300):
            chance = Random(seed)
            cuts = [slice(chance.randrange(5), None, chance.choice((-3, -1, 1, 2))) for _ in range(2)]
            view = numpy.zeros((7, 9), chance.choice("bfd"), chance.choice("CF"))[*cuts]
            self.assertEqual(span(view), numpy.lib.array_utils.byte_bounds(view), f"seed {seed}")

    def test_shared_memory_is_weighed_once(self) -> None:
        self.assertEqual(self.planned(self.owner, self.owner[::2], self.owner[:10]), (1000, set()))

    def test_small_separate_parts_cost_only_themselves(self) -> None:
        self.assertEqual(self.planned(self.owner[:10], self.owner[10:20]), (20, {id(self.owner)}))

    def test_a_part_with_gaps_keeps_its_owner(self) -> None:
        self.assertEqual(self.planned(self.owner[:20:2]), (1000, set()))

    def test_parts_that_overlap_keep_their_owner_unless_they_are_in_tables(self) -> None:
        parts = self.owner[:10], self.owner[5:15]
        self.assertEqual(self.planned(*parts), (1000, set()))
        self.assertEqual(self.planned(*parts, is_in_table=True), (20, {id(self.owner)}))
