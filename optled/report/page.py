"""Self-contained HTML pages."""

import base64
import io
from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from optled import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, ORANGE, RED, GREEN, PINK, GREY = (
    "#0072b2",
    "#56b4e9",
    "#e69f00",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#808080",
)


def amount(value: float) -> str:
    """A cost or a count, with about four significant digits and no exponent."""
    if abs(value) >= 1000 or not value:
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}"


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package, ""), PackageLoader("optled.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["amount"] = amount
    environment.filters["percent"] = lambda share, digits=1: f"{share:.{digits}%}"
    return environment


def render(package: str, template: str, /, **values: Any) -> str:
    """Fill a template that lies in `package`. It may extend and include the shared ones."""
    return _environment(package).get_template(template).render(version=__version__, **values)


def png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150, bbox_inches="tight")
    return buffer.getvalue()


def picture(figure: "Figure") -> str:
    """The figure as the `src` of an image."""
    return "data:image/png;base64," + base64.b64encode(png(figure)).decode()
