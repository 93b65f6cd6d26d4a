"""What the page's fields say, written as a study file. The page shows what that study gives, and nothing else."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

COVER_STD = 8.0  # mm, as in the code check

_SHARES_OF_LIFE = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2)
_RUNS, _SOBOL_SAMPLES = 200_000, 2048
"""Enough for β within 0.02 near the target and for a ranking, in well under a second."""


@dataclass(frozen=True)
class Upload:
    """What a file held, as the plain data of a study's section; and the reader's account of it."""

    data: Mapping[str, Any]
    account: Sequence[str]


@dataclass(frozen=True)
class Design:
    """A temperature in °C or a humidity in % that is None is left to the weather file, or else to the class."""

    name: str
    exposure: str
    cement: str
    water_binder_ratio: float
    cover: float
    life: float
    code: str
    target: float
    temperature: float | None = None
    relative_humidity: float | None = None
    weather: Upload | None = None
    cores: Upload | None = None

    def scenario(self) -> dict[str, Any]:
        concrete = {"cement": self.cement, "water_binder_ratio": self.water_binder_ratio}
        inputs: dict[str, Any] = {"cover": {"law": "lognormal", "mean": self.cover, "std": COVER_STD}}
        if self.temperature is not None:
            inputs["temperature"] = {"value": self.temperature, "unit": "°C"}
        if self.relative_humidity is not None and self.exposure.startswith("XC"):
            inputs["relative_humidity"] = self.relative_humidity
        aim = {"life": self.life, "target": self.target}
        return {
            "name": self.name,
            "times": [round(share * self.life, 6) for share in _SHARES_OF_LIFE],
            "model": {"exposure": self.exposure, "concrete": concrete},
            "inputs": inputs,
            "reliability": {"target": self.target, "max_runs": _RUNS, "age": self.life},
            "sobol": {"output": "depassivation", "times": [self.life], "samples": _SOBOL_SAMPLES, "second": False},
            "code": {"exposure": self.exposure, "concrete": concrete, "code": self.code, **aim},
            **({"update": self.cores.data} if self.cores else {}),
            **({"climate": self.weather.data} if self.weather else {}),
        }


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # JSON's scalars are TOML's too


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def study_text(title: str, designs: Sequence[Design]) -> str:
    """A study that stands alone: the data of the files are written into it."""
    files = dict.fromkeys(
        file.account[0].split(": ")[0] for each in designs for file in (each.weather, each.cores) if file
    )
    heading = {
        "version": 1,
        "title": title,
        "description": " ".join(f"With the data of {name}." for name in files),
        "seed": 0,
    }
    lines = [f"{key} = {_toml(value)}" for key, value in heading.items() if value != ""]
    for design in designs:
        lines += ["", "[[scenario]]", *(f"{key} = {_toml(value)}" for key, value in design.scenario().items())]
    return "\n".join(lines) + "\n"
