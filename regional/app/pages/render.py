"""Fills a report's template. Text is always escaped, and figures are embedded, so that a page is one file."""

import base64
import io
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from regional.app.cli.terminal import figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def embedded(drawing: "Figure | bytes") -> str:
    """A figure, or the bytes of a PNG, as an address that holds the image itself."""
    if not isinstance(drawing, bytes):
        image = io.BytesIO()
        drawing.savefig(image, format="png", dpi=150)
        drawing = image.getvalue()
    return "data:image/png;base64," + base64.b64encode(drawing).decode("ascii")


def render_page(package: str, template: str, /, **context: Any) -> str:
    """Render a template that lies in `package`. It may extend page.html and import parts.html."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package, ""), PackageLoader("regional.app.pages", "")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(figure=figure, embedded=embedded)
    return environment.get_template(template).render(version=version("regional-flows"), **context)
