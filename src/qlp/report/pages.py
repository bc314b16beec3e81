"""This module renders HTML pages from templates. A page opens offline, and fetches nothing."""

import base64
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, Any

from qlp.atomic import PathLike, write_text
from qlp.report.figures import render
from qlp.version import __version__

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.figure import Figure


def render_page(template: str, **values: Any) -> str:
    """A page from a template that extends ``base.html``. Every value is escaped.

    Templates have two filters of ours: ``figure | image`` is the ``src`` of an ``<img>``, and
    ``count | thousands`` sets commas. ``drawing_library()`` is the source of D3.
    """
    return _environment().get_template(template).render(version=__version__, **values)


def write_page(path: PathLike, template: str, **values: Any) -> None:
    """Render a page, and write it atomically."""
    write_text(path, render_page(template, **values))


def _image(figure: "Figure") -> str:
    """The figure as a data URL. Inside an ``<img>``, its ids and styles cannot clash with ours."""
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()


def _drawing_library() -> str:
    """The source of D3, with the notice that its licence requires in every copy."""
    from markupsafe import Markup

    notice = (resources.files("qlp.report") / "templates" / "d3-licence.txt").read_text("utf-8")
    source = (resources.files("xstatic.pkg.d3") / "data" / "d3.js").read_text("utf-8")
    return Markup(f"/*\n{notice}*/\n{source}")


@cache
def _environment() -> "Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qlp.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(image=_image, thousands="{:,}".format)
    environment.globals.update(drawing_library=_drawing_library)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
