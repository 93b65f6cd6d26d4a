"""The state of the pore water, from the chosen isotherm, hysteresis and relative permeability."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqdura.core.types import Array, Columns
from uqdura.models.moisture import hysteresis, permeability
from uqdura.models.moisture.sorption import adsorption, desorption

HYSTERESES = ("none", "mualem", "rubin")
RELATIVE_PERMEABILITIES = ("mualem-a", "mualem-b", "burdine")

_NEARLY_FULL = 1 - 1e-14


class Water(NamedTuple):
    """Pore water at the nodes. `share` is the part of the pores' conductance that it fills."""

    capillary_pressure: Array
    saturation: Array
    log_saturation: Array
    log_gas_saturation: Array
    share: Array


@dataclass(frozen=True)
class Retention:
    """A choice of laws.

    The solver's unknown is ln P_c. Rubin's law gives P_c from S, so there the unknown is the ln P_c that the main
    desorption curve has at the node's saturation.
    """

    hysteresis: str = "none"
    relative_permeability: str = "mualem-a"
    cutoff: float = np.nan

    def water(self, unknown: Array, x: Columns) -> Water:
        drying = desorption(x)
        if self.hysteresis == "mualem":
            saturation = hysteresis.mualem_scan(
                unknown, x, 0, lambda at: permeability.domain_functions(at, drying, adsorption(x))
            )
            log_saturation = np.log(np.minimum(saturation, _NEARLY_FULL))
        else:
            log_saturation = drying.log_saturation(unknown)
        if self.hysteresis == "rubin":
            pressure = hysteresis.rubin_pressure(log_saturation, x, drying, adsorption(x))
        else:
            pressure = np.exp(unknown)
        share = self._share(pressure, log_saturation, x)
        return Water(pressure, np.exp(log_saturation), log_saturation, np.log(-np.expm1(log_saturation)), share)

    def _share(self, pressure: Array, log_saturation: Array, x: Columns) -> Array:
        if self.relative_permeability == "mualem-a":
            return permeability.mualem_share(log_saturation, desorption(x).m)
        if self.relative_permeability == "burdine":
            return permeability.look_up(x["share_table"], desorption(x).log_pressure(log_saturation), self.cutoff)
        if self.hysteresis == "none":
            return self._drying_share(np.log(pressure), x)
        scanned = hysteresis.mualem_scan(np.log(pressure), x, 1, lambda at: self._conducting_domains(at, x))
        return np.maximum(scanned, 0.0)

    def _conducting_domains(self, log_pressure: Array, x: Columns) -> tuple[Array, Array]:
        """KL and 1 − KH of Mualem b (Pradelle 2017, eq. 1.39)."""
        wetting = adsorption(x)
        filled = permeability.mualem_share(wetting.log_saturation(log_pressure), wetting.m)
        return filled, 1 - permeability.look_up(x["share_table"], log_pressure, self.cutoff)

    def _drying_share(self, log_pressure: Array, x: Columns) -> Array:
        """Θ = KL + (1 − KL)·KH on the main desorption curve (Mualem b; Pradelle 2017, eq. 1.38)."""
        filled, emptied = self._conducting_domains(log_pressure, x)
        return filled + (1 - filled) * (1 - emptied)

    def liquid_permeability(self, water: Water, x: Columns) -> Array:
        """k_rl = S^l·Θ^q, where Burdine's q is 1 (Pradelle 2017, eq. 1.35, 1.37 and 1.38)."""
        log_share = np.log(water.share)
        if self.relative_permeability != "burdine":
            log_share *= x["connectivity_exponent"]
        return np.exp(x["tortuosity_exponent"] * water.log_saturation + log_share)

    def gas_permeability(self, water: Water, x: Columns) -> Array:
        """k_rg, by Burdine's law where the liquid follows his (Pradelle 2017, eq. 1.45 and 1.46)."""
        if self.relative_permeability == "burdine":
            return np.exp(x["tortuosity_exponent"] * water.log_gas_saturation) * (1 - water.share)
        return permeability.gas_relative_permeability(water.log_saturation, water.log_gas_saturation)

    @property
    def _scans_domains(self) -> bool:
        return self.hysteresis == "mualem" or (self.hysteresis == "rubin" and self.relative_permeability == "mualem-b")

    def begin(self, log_pressure: Array, x: Columns) -> dict[str, Array]:
        """`x` with the tables, and the memory of nodes that have dried from saturation to that pressure."""
        x, drying = dict(x), desorption(x)
        saturation = np.exp(drying.log_saturation(log_pressure))
        point = [log_pressure, saturation]
        if self.relative_permeability == "burdine":
            x["share_table"] = permeability.burdine_table(drying, self.cutoff)
        if self.relative_permeability == "mualem-b":
            x["share_table"] = permeability.mualem_b_table(drying, adsorption(x), self.cutoff)
            point.append(self._drying_share(log_pressure, x))
        if self._scans_domains:
            x.update(hysteresis.mualem_memory(np.stack(point, axis=-1)))
        if self.hysteresis == "rubin":
            x.update(hysteresis.rubin_memory(saturation, np.exp(log_pressure)))
        return x

    def remember(self, x: Columns, state: Columns) -> dict[str, Array]:
        """The memory after a step. `state` holds the solver's unknowns, of which the first is the water's."""
        unknown = state["unknowns"][:, 0]
        water, memory = self.water(unknown, x), {}
        if self._scans_domains:
            log_pressure = unknown if self.hysteresis == "mualem" else np.log(water.capillary_pressure)
            point = [log_pressure, water.saturation, water.share][: x["dry_turns"].shape[-1]]
            memory.update(hysteresis.mualem_remember(np.stack(point, axis=-1), x))
        if self.hysteresis == "rubin":
            memory.update(hysteresis.rubin_remember(water.saturation, water.capillary_pressure, x))
        return memory
