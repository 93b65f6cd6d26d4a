"""Constants and declarations that several model families share, so that one name has one meaning."""

from operator import itemgetter
from typing import Any

from uqdura.core.declarations import InputSpec
from uqdura.core.limit_states import Margin
from uqdura.core.stand_ins import Ceiling
from uqdura.core.units import DAYS_PER_YEAR

SECONDS_PER_YEAR = DAYS_PER_YEAR * 86_400
GAS_CONSTANT = 8.314  # J/(mol·K)
FIB_REFERENCE_AGE = 0.0767  # years: 28 days, as fib Bulletin 34 rounds it

COVER = InputSpec("cover", "mm", symbol="c", description="Concrete cover to the bar", range=(1, 500))
TEMPERATURE = InputSpec(
    "temperature", "K", symbol="T", description="Mean temperature", range=(230, 340), guard=(200, 373)
)
RELATIVE_HUMIDITY = InputSpec(
    "relative_humidity",
    "%",
    symbol="RH",
    description="Mean relative humidity",
    range=(5, 100),
    guard=(0, 100),
)

DEPASSIVATION = {"depassivation": Margin("cover", "depth")}

CARBONATED_THROUGH = Ceiling(
    "depth",
    itemgetter("thickness"),
    "the front has reached the thickness, where the depth stops. If the member is thicker, raise the input thickness.",
)


def shown(value: Any) -> str:
    """A user's value for a message: itself if that is short, otherwise its kind."""
    text = repr(value)
    return text if len(text) <= 60 and "\n" not in text else f"a {type(value).__name__}"
