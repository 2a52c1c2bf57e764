"""Linked code does what Python does with its modules, or else the linker refuses it."""

import importlib
import sys
import textwrap

import pytest

from pocketstep.bundle.linker import Linker, LinkError
from pocketstep.bundle.parts import divide_into_files


@pytest.fixture
def link(tmp_path, monkeypatch):
    """Write the package `toy`, link it as `linked`, and return the linked files' sources."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("builtins.const", lambda value: value, raising=False)

    def link(**modules):
        (tmp_path / "toy").mkdir()
        for name, text in modules.items():
            (tmp_path / "toy" / f"{name}.py").write_text(textwrap.dedent(text))
        linker = Linker({"toy": tmp_path / "toy"}, "")
        linker.load("toy.entry", ["main"])
        parts = divide_into_files(linker.modules, "toy.entry", "linked", ["main"], "_stamp")
        for name, part in parts.items():
            (tmp_path / f"{name}.py").write_text(part.source)
        importlib.invalidate_caches()
        return {name: part.source for name, part in parts.items()}

    yield link
    for name in [name for name in sys.modules if name.startswith(("toy", "linked"))]:
        del sys.modules[name]


# It takes the plain names first, so that those of each case have to change.
OTHER = """
    from math import floor
    LIMIT = const(10)
    size = count = 100
    def max(*values): return "not the built-in"
    def main(): return "not the entry's"
    def helper(): return "other", size, count, floor(1.5), max()
"""
CASES = {
    "a private class attribute as a default": """
        class Thing:
            _own = 1
            def get(self): return self._own
            def put(self): self._own = 2
        def case(): return Thing().get()
    """,
    "dispatch by getattr": """
        class Thing:
            def on_a(self): return "a"
        def case(): return getattr(Thing(), "on_" + "a")()
    """,
    "arguments by name": """
        def minus(left, right=0): return left - right
        def case(): return minus(right=1, left=5)
    """,
    "a built-in that another module hides": "def case(): return max(1, 2)",
    "a global statement": """
        count = 0
        def case():
            global count
            count += 1
            return count
    """,
    "a default that names the constant which its argument hides": """
        def case(LIMIT=LIMIT + 1): return LIMIT
    """,
    "a comprehension's variable": """
        size = 3
        def case(): return [size for size in range(size)], [LIMIT for LIMIT in "a"], size, LIMIT
    """,
    "an inner function's local": """
        size = 3
        def case():
            def inner(LIMIT):
                size = 4
                return size, LIMIT
            return inner(0), size, LIMIT, (lambda size: size)(7)
    """,
    "a class attribute named as a global": """
        size = 3
        class Thing:
            size = LIMIT = 4
            def get(self): return size, LIMIT
        def case(): return Thing.size, Thing.LIMIT, Thing().get()
    """,
    "an exception's name and an inner import": """
        size = 3
        def case():
            import math as count
            try: raise ValueError(1)
            except ValueError as size: return size.args, count.pi
    """,
    "one name imported from two places": """
        from math import ceil as floor
        def case(): return floor(1.5)
    """,
    "constants": """
        _K = const(-3)
        _SUM = LIMIT * 2 + _K
        _TEXT = const("12")
        def case(): return _K**2, _SUM, _TEXT, _K.real, f"{LIMIT:{LIMIT}}"
    """,
    "blocks that hold nothing": """
        class Empty:
            "Words."
            field: int
        def case():
            if Empty: "More words."
            else: ...
            left, right = 1, (2, "µ")
            return left, right
    """,
    "a call made for its effect": """
        seen = []
        def note(): seen.append(1)
        unused = note()
        def case(): return seen
    """,
}


@pytest.mark.parametrize("case", CASES)
def test_linked_code_gives_what_python_gives(link, case):
    text = textwrap.dedent(CASES[case])
    entry = f"from .other import LIMIT, helper\n{text}\ndef main(): return case(), helper()"
    link(other=OTHER, entry=entry)
    assert importlib.import_module("linked").main() == importlib.import_module("toy.entry").main()


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("def main(): return globals()['main']", "the name globals"),
        ("def main(): return helper", "the name helper"),  # only the other module has it
        ("import toy.other", "plain import"),
        ("from . import other", "does not define"),
        ("from .other import *", "does not define"),
        ("from math import *", "second meaning"),
        ("from .circle import a", "circular"),
        ("from .rebinds import total", "rebinds"),
        ("from .other import size; size = 1", "second meaning"),
        ("LIMIT = const(11)", "second meaning"),
        ("class Thing: LIMIT = LIMIT", "would hide"),
        ("from .other import helper as h\ndef main(helper): return h()", "would hide"),
        ("def main():\n    from .other import LIMIT", "on demand"),
    ],
)
def test_what_cannot_be_linked_is_refused_with_its_place(link, code, said):
    rebinds = "total = 0\ndef add():\n    global total\n    total += 1"
    entry = f"from .other import LIMIT\n{code}"
    with pytest.raises(LinkError, match=rf"\w+\.py, line \d: .*{said}"):
        link(other=OTHER, circle="from .entry import a", rebinds=rebinds, entry=entry)


def test_each_import_in_a_function_loads_only_what_it_needs(link):
    sources = link(
        base="def twice(value): return 2 * value\ndef never(): return 'unused'",
        common="state = []",
        left="""
            from .base import twice
            from .common import state
            def run():
                state.append(twice(1))
                return state
        """,
        right="""
            from .common import state
            from .entry import FIRST
            def run():
                from .left import run, twice
                return FIRST, state, run, twice(2)
        """,
        entry="""
            from .base import twice
            FIRST = twice(3)
            def main(side):
                if side == "left":
                    from .left import run
                else:
                    from .right import run
                return run()
        """,
    )
    assert "unused" not in "".join(sources.values())

    def loaded():
        return {name.removeprefix("linked_") for name in sources if name in sys.modules}

    main = importlib.import_module("linked").main
    assert loaded() == {"linked"}
    assert main("left") == [2]
    assert loaded() == {"linked", "common", "left"}
    first, state, run, four = main("right")
    assert (first, four) == (6, 4) and run() is state


def test_files_of_two_builds_do_not_load_together(link, tmp_path):
    sources = link(late="one = 1", entry="def main():\n    from .late import one")
    (tmp_path / "linked.py").write_text(sources["linked"].replace("_stamp", "_other"))
    with pytest.raises(ImportError, match="_stamp"):
        importlib.import_module("linked").main()
