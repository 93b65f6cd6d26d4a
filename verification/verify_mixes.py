"""The tables of docs/models/mixes.md."""

import warnings

import uqdura as uq
from uqdura.models.common import FIB_REFERENCE_AGE
from uqdura.models.mixes.cements import ADDITIONS, CEMENTS
from verification.measured.scores import band
from verification.tables import inputs_table, markdown

PAGE = "models/mixes.md"
MIXES = [
    (0.5, {}),
    (0.5, {"fly_ash": 30}),
    (0.45, {"slag": 73}),
    (0.4, {"fly_ash": 10, "slag": 30, "silica_fume": 4}),
    (0.45, {"limestone": 15, "calcined_clay": 30}),
]


def _listed(shares):
    return ", ".join(f"{share:g} % {name.replace('_', ' ')}" for name, share in shares.items()) or "none"


def _cements():
    names = {}
    for name, shares in CEMENTS.items():
        names.setdefault(_listed(shares), []).append(name)
    return markdown(["`cement`", "Additions"], ([", ".join(same), shares] for shares, same in names.items()))


def _check(ratio, shares):
    mix = {"cover": 50, "water_binder_ratio": ratio, **shares}
    site = {"relative_humidity": 75, "temperature": (10, "°C"), "co2": (450, "ppm"), "curing_time": 3}
    lower, median, upper = band(uq.models.get("mix-carbonation"), mix | site, 50)
    test = mix | {"temperature": 293, "model_error": 1}
    outputs = uq.run_model(uq.models.get("mix-chloride"), test, times=[FIB_REFERENCE_AGE]).outputs
    migration = 1e12 * outputs["apparent_diffusivity"].item()
    return [_listed(shares), f"{ratio:.2f}", f"{median:.1f} ({lower:.0f} to {upper:.0f})", f"{migration:.2f}"]


def tables():
    yield PAGE, "cements", _cements()
    for name in ("carbonation", "chloride"):
        lines = inputs_table(f"mix-{name}").splitlines()
        repeated = [f"| `{addition}`" for addition in ADDITIONS] if name == "chloride" else []
        yield PAGE, f"{name}-inputs", "\n".join(line for line in lines if not line.startswith(tuple(repeated)))
    with warnings.catch_warnings(action="ignore", category=uq.UqduraWarning):
        header = ["Additions", "w/b", "Depth and its 90 % band (mm)", "D_rcm (1e-12 m²/s)"]
        yield PAGE, "check-values", markdown(header, (_check(*mix) for mix in MIXES))
