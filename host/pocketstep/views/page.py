"""Builds an HTML page as one file that needs no network.

Each function escapes a `str` and passes `Html` through, so users' text cannot become markup.
"""

import html
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any

from pocketstep import __version__
from pocketstep.methods import NAMES

# Easy to tell apart with most kinds of colour blindness, and dark enough for thin lines.
COLORS = ["#2563eb", "#d97706", "#059669", "#db2777", "#7c3aed", "#0891b2", "#854d0e", "#64748b"]
METHOD_COLORS = dict(zip(NAMES, COLORS, strict=False))

# The browser itself refuses any request, whatever a script may try.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
_NUMBER = re.compile(r"[-+−]?\d.*|[-–]?")


class Html(str):
    """Markup, as opposed to text."""


def tag(name: str, *content: object, **attributes: object) -> Html:
    """Return an element. In an attribute's name, _ stands for - and a trailing one is dropped."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escape(value)}"'
        for key, value in attributes.items()
    )
    return Html(f"<{name}{written}>{''.join(map(_markup, content))}</{name}>")


def paragraph(*content: object, **attributes: object) -> Html:
    """Return a paragraph."""
    return tag("p", *content, **attributes)


def section(title: str, *content: object) -> Html:
    """Return a titled part of the page."""
    return tag("section", tag("h2", title), *content)


def folded(title: str, *content: object) -> Html:
    """Return content that opens on a click."""
    return tag("details", tag("summary", title), *content)


def cards(figures: Iterable[Sequence[str]]) -> Html:
    """Return headline figures, each a name, a value and, if wanted, a remark."""
    return tag(
        "dl",
        *(
            tag("div", tag("dt", name), tag("dd", value), *(tag("dd", text) for text in remarks))
            for name, value, *remarks in figures
        ),
        class_="cards",
    )


def table(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    """Return a table that scrolls if it must. Columns of numbers, but the first, align right."""
    rows = list(rows)
    kinds = [
        "number" if index and all(_NUMBER.fullmatch(str(row[index])) for row in rows) else "text"
        for index in range(len(heading))
    ]

    def line(name: str, cells: Sequence[object]) -> Html:
        return tag("tr", *(tag(name, c, class_=k) for c, k in zip(cells, kinds, strict=True)))

    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", line("th", heading)), body), class_="table")


def chart(
    traces: Sequence[Mapping[str, Any]], layout: Mapping[str, Any], height: int = 360
) -> Html:
    """Return a Plotly chart in the page's theme. Pass users' text in it through `label`."""
    figure = data({"traces": traces, "layout": layout})
    return tag("div", figure, class_="chart", style=f"height:{height}px")


def label(text: str) -> str:
    """Return `text` so that Plotly, which reads tags and templates in it, shows it as it is."""
    return html.escape(_encodable(text), quote=False).replace("%{", "%&#123;")


def data(value: object, **attributes: object) -> Html:
    """Return `value`, which may hold NumPy arrays, as JSON for a script to read."""
    # JSON has no NaN or infinity: the round trip turns them into null, which is a gap in a line.
    loose = json.dumps(value, default=lambda array: array.tolist())
    text = json.dumps(json.loads(loose, parse_constant=lambda _: None), separators=(",", ":"))
    return tag("script", Html(text.replace("<", "\\u003c")), type="application/json", **attributes)


def render(title: str, subtitle: str, content: Iterable[object], script: str | None = None) -> str:
    """Return the whole page. `script` names a file of this package to run after page.js."""
    main = [_markup(part) for part in content]
    scripts = [_asset("page.js"), *([_asset(script)] if script else [])]
    has_plots = bool(script) or any('<div class="chart"' in part for part in main)
    if has_plots:  # Plotly is 5 MB, which a page of tables does without
        scripts.insert(0, _plotly_script())
    head = tag(
        "head",
        Html('<meta charset="utf-8">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html('<link rel="icon" href="data:,">'),
        tag("title", f"{title} · pocketstep"),
        tag("style", Html(_asset("page.css"))),
    )
    top = tag(
        "header", tag("p", "pocketstep", class_="brand"), tag("h1", title), paragraph(subtitle)
    )
    no_script = tag("noscript", paragraph("The plots on this page need JavaScript."))
    footer = tag("footer", f"Made by pocketstep {__version__}. This file works offline.")
    # Joined once, not nested with `tag`: each copy of a long report takes 30 MB.
    return "".join(
        [
            f'<!doctype html>\n<html lang="en">{head}<body>{top}{no_script if has_plots else ""}',
            *("<main>", *main, "</main>", footer, data(COLORS, id="colors")),
            *(text for source in scripts for text in ("<script>", source, "</script>")),
            "</body></html>\n",
        ]
    )


def _markup(part: object) -> str:
    return part if isinstance(part, Html) else _escape(part)


def _escape(value: object) -> str:
    return html.escape(_encodable(str(value)))


def _encodable(text: str) -> str:
    """Replace what UTF-8 cannot hold: a file's name need not be valid Unicode."""
    return text.encode(errors="replace").decode()


def _plotly_script() -> str:
    """Return plotly.js, which the build copies here. A checkout never built takes Plotly's own."""
    try:
        return _asset("plotly.min.js")
    except FileNotFoundError:
        from plotly.offline import get_plotlyjs

        return str(get_plotlyjs())


def _asset(name: str) -> str:
    return files("pocketstep.views").joinpath(name).read_text(encoding="utf-8")
