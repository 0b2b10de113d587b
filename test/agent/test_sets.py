import pickle
from random import Random
from unittest import TestCase

from threadbox_agent.worker.saving import sets


def change(chance: Random, *values: set[object]) -> None:
    for _ in range(chance.randrange(200)):
        number, is_added = chance.randrange(60), chance.random() < 0.6
        for value in values:
            (value.add if is_added else value.discard)(number * 8 if number % 2 else f"label {number}")


class Sets(TestCase):
    def test_a_copy_has_the_same_order_now_and_after_the_same_changes(self) -> None:
        for seed in range(300):
            chance, original = Random(seed), set[object]()
            change(chance, original)
            copy, layout = pickle.loads(pickle.dumps((original, sets.layout_of(original))))
            if layout:
                sets.arrange(layout)
            self.assertEqual(list(copy), list(original), f"seed {seed}")
            change(chance, original, copy)
            self.assertEqual(list(copy), list(original), f"seed {seed}")
            self.assertEqual([copy.pop() for _ in list(copy)], [original.pop() for _ in list(original)])

    def test_members_whose_hashes_have_changed_can_still_be_found(self) -> None:
        original = {object() for _ in range(200)}
        while len(original) > 5:
            original.pop()
        copy, layout = pickle.loads(pickle.dumps((original, sets.layout_of(original))))
        sets.arrange(layout)
        self.assertEqual([member in copy for member in list(copy)], [True] * 5)
