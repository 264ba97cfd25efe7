"""Pages that open offline: one file with the style, the charts' data and plotly inside."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from podline.report.charts.drawn_plot import DrawnPlot

Figure = dict[str, Any]
"""A plotly figure as plain lists and dicts: `{"data": [...], "layout": {...}}`. `page.js` adds the house style.

Under "narrow" and "paper" it may hold changes to the layout for a phone and for print, by keys such as "xaxis.domain".
"""

# Told apart with any colour vision.
BLUE, ORANGE, GREEN, PURPLE, RED, SKY = "#1f66b0", "#e08214", "#12936f", "#8b5fb0", "#c23b32", "#74b3e3"
INK, GREY, PALE = "#1b2733", "#76828f", "#dfe4ea"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY)


@dataclass(frozen=True)
class Section:
    """A heading, then whichever of the rest is given. All of it is shown as plain text."""

    heading: str
    text: str = ""
    figures: Sequence[Figure] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    words: int = 1
    """The leading columns that hold text."""
    plots: Sequence[DrawnPlot] = ()


def chart_text(text: str) -> str:
    """A user's text for use inside a figure, where plotly would otherwise read tags and `%{...}` fields."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """A page of headings, charts and tables."""
    figures = {
        f"chart-{number}-{position}": figure
        for number, section in enumerate(sections)
        for position, figure in enumerate(section.figures)
    }
    return render_template("sections.html", figures, title=title, subtitle=subtitle, sections=sections)


def render_template(template: str, figures: Mapping[str, Figure], **context: object) -> str:
    """Fill a template that extends `base.html`. Each figure is drawn in the element whose id is its key."""
    page = _environment().get_template(template)
    return page.render(figures=figures, palette=PALETTE, plotly=get_plotlyjs() if figures else "", **context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("podline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
