"""One recording as an HTML page."""

from pocketstep.views.report.render import render_report

__all__ = ["render_report"]
