"""The page's fields, and the numbers typed into them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from uqdura.app.design import COVER_STD
from uqdura.decisions.code_tables import CodeTables
from uqdura.models.mixes.cements import CEMENTS

_EDITIONS = ["EN 1992-1-1:2004", "EN 1992-1-1:2023"]


@dataclass(frozen=True)
class _Number:
    """It starts at `value`. One that may be left empty says in `otherwise` what then holds. Models may refuse more."""

    label: str
    lowest: float
    highest: float
    value: str = ""
    otherwise: str = ""


NUMBERS = {
    "water_binder_ratio": _Number("Water-binder ratio", 0.25, 0.8, "0.5"),
    "cover": _Number(f"Mean cover (mm), with a scatter of {COVER_STD:g} mm", 5, 300, "35"),
    "life": _Number("Design life (years)", 1, 300, "50"),
    "target": _Number("Target β against depassivation", 0, 5, "1.3"),
    "temperature": _Number("Mean temperature (°C)", -40, 60, otherwise="that of the class"),
    "relative_humidity": _Number("Mean humidity (%), for XC classes", 0, 100, otherwise="that of the class"),
    "error": _Number("Error of a reading (% of binder, or mm)", 0.001, 50, otherwise="0.15 % or 1 mm"),
    "age": _Number("Age of the cores (years)", 0.01, 300, otherwise="if the file has none"),
    "binder_content": _Number("Binder content (kg/m³)", 100, 1000, otherwise="for contents of concrete"),
}


def make_fields(widgets: Any) -> dict[str, Any]:
    """Numbers are typed as text: a browser's number field drops a decimal comma, and makes 125 of 12,5."""
    classes = {f"{name}: {text}": name for name, text in CodeTables().exposure_classes.items() if name != "X0"}
    options = {"label": "Reading options, if a message asks for them", "max_length": 1000}
    return {
        "title": widgets.TextInput(label="Project", value="Cover design", max_length=120),
        "name": widgets.TextInput(label="Name of this design", value="Design", max_length=40),
        "exposure": widgets.Select(label="Exposure class", options=classes, value="XC3"),
        "cement": widgets.Select(label="Cement", options=list(CEMENTS), value="CEM I"),
        "code": widgets.Select(label="Code", options=_EDITIONS),
        "weather": widgets.FileInput(),
        "weather_options": widgets.TextInput(placeholder="dayfirst=True", **options),
        "cores": widgets.FileInput(),
        "cores_options": widgets.TextInput(placeholder='units={"position": "mm"}', **options),
        **{
            name: widgets.TextInput(label=field.label, value=field.value, placeholder=field.otherwise, max_length=20)
            for name, field in NUMBERS.items()
        },
    }


def read_numbers(typed: Mapping[str, Any]) -> tuple[dict[str, float | None], dict[str, str]]:
    """The numbers, with a decimal point or comma; and what to say beside each field that holds none in its range."""
    numbers: dict[str, float | None] = {}
    wrong = {}
    for name, field in NUMBERS.items():
        text = (typed[name] or "").strip().replace(",", ".").replace("\N{MINUS SIGN}", "-")
        if not text and field.otherwise:
            numbers[name] = None
        elif re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", text) and field.lowest <= float(text) <= field.highest:
            numbers[name] = float(text)
        else:
            wrong[name] = f"Give a number from {field.lowest:g} to {field.highest:g}."
    return numbers, wrong
