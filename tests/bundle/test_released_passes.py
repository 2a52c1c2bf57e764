"""Version 0.1.0 released `shrink` and `split`, so they work on though the bundler has left them."""

import sys
import textwrap

from pocketstep.bundle.linker import Linker
from pocketstep.bundle.shrink import shrink
from pocketstep.bundle.split import split

MODULES = {
    "base": """
        from math import floor
        _K = const(-3)
        LIMIT = const(10)
        def scale(value): return floor(value * _K**2)
        def unused(): return "never"
        class Base:
            def __init__(self): self._own = 1
            def own(self): return self._own
            def rare(self): return "rare", scale(self._own)
    """,
    "late": """
        from .base import scale as ninefold
        def scale(thing): return thing.rare(), ninefold(2)
    """,
    "entry": """
        from .base import LIMIT, Base
        _K = const(7)
        _SUM = LIMIT + _K
        class Thing(Base):
            def __init__(self, LIMIT):
                super().__init__()
                self._more = LIMIT
            def total(self): return self.own() + self._more + _SUM
        def main(talk):
            thing = Thing(100)
            if talk:
                from .late import scale
                return scale(thing)
            return thing.total()
    """,
}


def test_linked_code_does_what_its_modules_do_and_loads_the_rest_on_demand(tmp_path, monkeypatch):
    for name, text in MODULES.items():
        (tmp_path / f"{name}.py").write_text(textwrap.dedent(text))
    linker = Linker({"toy": tmp_path}, "toy_second")
    linker.load("toy.entry")
    shrink(linker.body)
    first, second = split(linker.body, "toy_first", "toy_second")
    assert "rare" not in first
    assert "never" not in first + second

    (tmp_path / "toy_first.py").write_text(first)
    (tmp_path / "toy_second.py").write_text(second)
    monkeypatch.syspath_prepend(tmp_path)
    main = __import__("toy_first").main
    assert main(False) == 118
    assert "toy_second" not in sys.modules
    assert main(True) == (("rare", 9), 18)
