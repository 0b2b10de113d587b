from types import SimpleNamespace
from unittest import TestCase

from threadbox_agent.worker import namespace, notices
from threadbox_agent.worker.saving.patches import targets


class Variables(TestCase):
    def test_the_shells_own_names_are_not_variables_until_a_cell_assigns_to_them(self) -> None:
        hidden = {"In": ["code"], "exit": object(), "_": ""}
        members = hidden | {"exit": 1, "total": 2, "_private": 3, "_": 4, "_12": 5, "__builtins__": {}}
        shell = SimpleNamespace(user_ns=members, user_ns_hidden=hidden)
        self.assertEqual(namespace.user_variables(shell), {"exit": 1, "total": 2, "_private": 3})
        self.assertEqual(namespace.unlisted_variables(shell), {"_": 4, "_12": 5})

    def test_reported_names_are_bounded_identifiers(self) -> None:
        self.assertEqual(namespace.reportable(["a b", "größe", "x" * 101, "1st", ""]), ["größe"])
        self.assertEqual(len(namespace.reportable(f"n{n}" for n in range(5000))), namespace.MAX_NAMES)


class Notices(TestCase):
    def test_nothing_is_said_about_nothing(self) -> None:
        self.assertEqual(notices.about("Lost: {}.", []), [])

    def test_names_appear_once_and_the_rest_are_counted(self) -> None:
        self.assertEqual(notices.about("Lost: {}.", "aabcdefg"), ["Lost: a, b, c, d, e and 2 more."])

    def test_any_name_makes_a_short_sentence_of_valid_text(self) -> None:
        (sentence,) = notices.about("{}", [f"{'x' * 5000}\udc80{{{n}}}" for n in range(99)])
        self.assertLess(len(sentence.encode()), 300)


class Assignments(TestCase):
    def test_what_a_cell_changes_is_read_from_its_text(self) -> None:
        for source, expected in {
            "Image.LIMIT = None": [(("Image", "LIMIT"), False)],
            "def later(): a.b.c += 1": [(("a", "b", "c"), False)],
            "del a.b": [(("a", "b"), False)],
            "a.b['key'] = 1": [(("a", "b"), True)],
            "a.b.update(c.d)": [(("a", "b"), True)],
            "setattr(a, 'b', 1)": [(("a", "b"), False)],
            "find().b = 1": [(("", "b"), False)],
            "x = a.b[0].get(1)": [],
        }.items():
            self.assertEqual(list(targets(source)), expected, source)
