"""Sequential Monte Carlo over a structure and its cores, at a cost that grows in step with their number.

A core's own ε is written as mode + root · noise, by the guide's normal law for the present structure. The noise is
then nearly independent of the structure, so each moves freely with the other held (Papaspiliopoulos, Roberts and
Sköld 2007). The weights carry the guide's error, so the result is exact.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from uqdura.calibration import smc
from uqdura.calibration.guide import CHORD, LINEAR, WAYS, Guide, Normals
from uqdura.calibration.ridge import BentStudent
from uqdura.core.types import Array

_MEMORY = 0.3
"""What a stage's moves may leave of the chains' starts."""
_MOST_MOVES = 10  # of a stage
_SWEEPS = 32
"""Of the final sampling, which is done again, up to `_ROUNDS` times, while the populations disagree."""
_ROUNDS = 3
_RECENT = 16  # sweeps to which the steps are fitted
_REFIT = 3  # sweeps between those fits, and between the cores' jumps
_FEW_CORES = 20
"""With more, tempering leaves the chains bunched on their ridge, and they get a round in which to spread."""
_CHOOSING = 0.15
"""The power up to which the guide may change. A change costs more weight the later it comes."""
_STRIDE = 1.5  # the longest step about the places, in the prior's standard deviations
_PILOT = 64  # chains on which the guide's ways are compared
_HANDICAP = 0.1
"""For each core, on the ways with fixed slopes. All cores err in them alike, so their errors add up to a pull on the
structure that keeps the chains where they are, and in agreement."""
_ROUGHEST = 16.0  # a squared change of log weight that refuses a move as surely as any larger one


def _crossed(kind: type[smc.Student], clouds: list[Array]) -> list[smc.Student]:
    """For each half of the chains, steps fitted to the other. Steps fitted to a chain's own past draw it inwards."""
    return [kind(half.reshape(-1, half.shape[2])) for half in np.split(np.array(clouds), 2, axis=1)[::-1]]


class Chains:
    """Four populations that share their temperatures and proposals, but never a particle."""

    def __init__(
        self,
        unknowns: Callable[[Array], tuple[Array, Array]],
        dimension: int,
        shared: Callable[[Array, Array], Array],
        guide: Guide | None,
        size: int,
        rng: np.random.Generator,
    ) -> None:
        self.unknowns, self.shared, self.guide, self.rng = unknowns, shared, guide, rng
        self.size, self.power, self.step, self.acceptance = size // smc.POPULATIONS * smc.POPULATIONS, 0.0, 0.7, 1.0
        self._evidences, self._recent = np.zeros(smc.POPULATIONS), list[Array]()
        cores, free = (guide.cores.count, len(guide.free)) if guide else (0, 0)
        self._noise_steps = np.full((cores, 1), 0.7)
        w, noise = rng.standard_normal((self.size, dimension)), rng.standard_normal((self.size, cores, free))
        self.state = self._at(w, noise)

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self._evidences) - np.log(smc.POPULATIONS))

    def _at(self, w: Array, noise: Array) -> dict[str, Array]:
        """All that follows from the structures and the cores' noises, with a row for each chain."""
        state = self._cores_at(w, noise)
        return state | {"shared": self.shared(state["centres"], state["scatters"])}

    def _cores_at(self, w: Array, noise: Array, offsets: Array | None = None) -> dict[str, Array]:
        """The part that concerns the cores. With `offsets`, the noise is that which gives them."""
        centres, scatters = self.unknowns(w)
        state = {"w": w, "centres": centres, "scatters": scatters}
        if self.guide is None:
            return state | {"noise": noise, "offsets": noise, "fits": np.zeros(noise.shape[:2])}
        laws = self.guide(centres, scatters)
        if offsets is not None:
            noise = laws.noise(offsets.reshape(laws.modes.shape)).reshape(noise.shape)
        state |= {"modes": laws.modes.reshape(noise.shape), "roots": laws.roots.reshape(*noise.shape, noise.shape[2])}
        return state | self._places(state, noise)

    def _places(self, state: dict[str, Array], noise: Array) -> dict[str, Array]:
        """Each core's ε, and its likelihood times its density over the guide's."""
        assert self.guide is not None
        (chains, cores, size), free = noise.shape, self.guide.free
        pairs = chains * cores
        laws = Normals(state["modes"].reshape(pairs, size), state["roots"].reshape(pairs, size, size))
        offsets = laws.offsets(slice(None), noise.reshape(pairs, size)).reshape(noise.shape)
        u = np.repeat(state["centres"][:, None], cores, axis=1)
        u[:, :, free] += state["scatters"][:, None, free] * offsets
        fits = self.guide.cores.log_likelihood(u.reshape(pairs, -1), np.tile(np.arange(cores), chains))
        ratios = (noise**2 - offsets**2) / 2 + np.log(np.diagonal(state["roots"], axis1=2, axis2=3))
        return {"noise": noise, "offsets": offsets, "fits": fits.reshape(chains, cores) + ratios.sum(axis=2)}

    @staticmethod
    def _fit(state: dict[str, Array]) -> Array:
        return state["shared"] + state["fits"].sum(axis=1)

    def _accept(self, trial: dict[str, Array], log_ratio: Array) -> Array:
        accepted = np.log(self.rng.random(log_ratio.shape)) < log_ratio
        for name, values in trial.items():
            self.state[name][accepted] = values[accepted]
        return accepted

    def _sweep(self, students: list[smc.Student]) -> float:
        """Move the structures, then every core. Gives the share of the structures' past that is kept."""
        state, halves = self.state, zip(students, np.split(self.state["w"], 2), strict=True)
        trials = [student.trial(half, student.white(half), self.step, self.rng) for student, half in halves]
        w, _, log_ratio = map(np.concatenate, zip(*trials, strict=True))
        trial = self._at(w, state["noise"])
        self.acceptance = float(
            self._accept(trial, log_ratio + self.power * (self._fit(trial) - self._fit(state))).mean()
        )
        kept = 1 - self.acceptance * (1 - np.sqrt(1 - self.step**2))
        self.step = float(np.clip(self.step * np.exp(self.acceptance - 0.3), 0.02, 1.0))
        if state["noise"].size:
            steps, fresh = self._noise_steps, self.rng.standard_normal(state["noise"].shape)
            trial = self._places(state, np.sqrt(1 - steps**2) * state["noise"] + steps * fresh)
            accepted = self._accept(trial, self.power * (trial["fits"] - state["fits"]))
            self._noise_steps = (steps * np.exp(accepted.mean(axis=0)[:, None] - 0.4)).clip(0.02, 1.0)
        if self.guide and self.guide.blind:
            self._move_about_places()
        return kept

    def _move_about_places(self) -> None:
        """Move the structures with the places held, which precise readings allow where holding ε does not."""
        assert self.guide is not None
        state, free = self.state, self.guide.free
        lengths = _STRIDE * self.rng.random((self.size, 1)) ** 2 * (self.rng.random(state["w"].shape) < 0.5)
        w = state["w"] + lengths * self.rng.standard_normal(lengths.shape)
        centres, scatters = (each[:, None, free] for each in self.unknowns(w))
        stretch = state["scatters"][:, None, free] / scatters
        noise = (state["centres"][:, None, free] - centres) / scatters + stretch * state["noise"]
        trial = self._at(w, noise)
        new, old = (
            self.power * self._fit(x) - ((x["w"] ** 2).sum(axis=1) + (x["noise"] ** 2).sum(axis=(1, 2))) / 2
            for x in (trial, state)
        )
        self._accept(trial, new - old + noise.shape[1] * np.log(stretch).sum(axis=(1, 2)))

    def _jump(self) -> None:
        """Offer each core an ε from its prior, which reaches a second mode or a plateau that the guide does not."""
        state = self.state
        fresh = self.rng.standard_normal(state["noise"].shape)
        pairs, size = fresh[..., 0].size, fresh.shape[2]
        laws = Normals(state["modes"].reshape(pairs, size), state["roots"].reshape(pairs, size, size))
        trial = self._places(state, laws.noise(fresh.reshape(pairs, size)).reshape(fresh.shape))
        new, old = (x["fits"] - (x["noise"] ** 2 - x["offsets"] ** 2).sum(axis=2) / 2 for x in (trial, state))
        self._accept(trial, new - old)

    def _renew_guide(self) -> None:
        """Anchor the guide where the cores now lie, and guide each in the way that keeps its weight steadiest."""
        assert self.guide is not None
        if self.guide.blind:
            return
        guide, state, rows, ended = self.guide, self.state, self.rng.permutation(self.size)[:_PILOT], self.power == 1
        if self.power:
            u = np.tile(state["centres"].mean(axis=0), (len(guide.ways), 1))
            u[:, guide.free] += (state["scatters"][:, None, guide.free] * state["offsets"]).mean(axis=0)
            guide.anchor(u, state["offsets"].mean(axis=0))
        student, w, roughness = smc.Student(state["w"]), state["w"][rows], []
        moved = student.trial(w, student.white(w), 0.5, self.rng)[0]
        for way in WAYS:
            guide.ways = np.full(len(guide.ways), way)
            here = self._cores_at(w, state["noise"][rows], state["offsets"][rows] if self.power else None)
            for _ in range(0 if ended else 3):  # towards the places that the full power will leave
                other = self._places(here, self.rng.standard_normal(here["noise"].shape))
                better = np.log(self.rng.random(here["fits"].shape)) < other["fits"] - here["fits"]
                for name, values in other.items():
                    here[name][better] = values[better]
            changes = self._cores_at(moved, here["noise"])["fits"] - here["fits"]
            roughness.append(np.minimum(changes**2, _ROUGHEST).mean(axis=0))
        for way in (LINEAR, CHORD):
            roughness[way] *= max(1, _HANDICAP * len(guide.ways))
        guide.ways = (np.array(roughness) <= 1.1 * np.min(roughness, axis=0)).argmax(axis=0)
        self.state = state | self._cores_at(state["w"], state["noise"], state["offsets"] if ended else None)

    def _stage(self) -> None:
        before = self._fit(self.state)
        if self.state["noise"].size and self.power < _CHOOSING:
            self._renew_guide()
        fit = self._fit(self.state)
        power = smc.next_power(fit, self.power)
        logs = (power * fit - self.power * before).reshape(smc.POPULATIONS, -1)
        self._evidences += logsumexp(logs, axis=1) - np.log(logs.shape[1])
        rows = [smc.resampled(np.exp(each - each.max()), self.rng) + i * len(each) for i, each in enumerate(logs)]
        self.state, self.power = {name: x[np.concatenate(rows)] for name, x in self.state.items()}, power
        students, remembered = _crossed(smc.Student, [self.state["w"]]), 1.0
        for _ in range(_MOST_MOVES):
            if (remembered := remembered * self._sweep(students)) < _MEMORY:
                break

    def _draws(self, sweeps: int) -> list[tuple[Array, Array]]:
        """The structures and the cores' ε after each of so many sweeps at the full power."""
        found = []
        for number in range(sweeps):
            if not number % _REFIT:
                students = _crossed(BentStudent, self._recent or [self.state["w"]])
                if self.state["noise"].size:
                    self._jump()
            self._sweep(students)
            found.append((self.state["w"].copy(), self.state["offsets"].astype(np.float32)))
            self._recent = [*self._recent[1 - _RECENT :], found[-1][0]]
        return found

    def run(self, samples: int) -> tuple[Array, Array, Array, Array]:
        """Draws of the structure and of the cores' ε; and the R̂ and effective size of each unknown."""
        stages = 0
        while self.power < 1:
            self._stage()
            smc.check_plausible(self.state["w"], stages := stages + 1)
        if self.state["noise"].size and self.state["noise"].shape[1] > _FEW_CORES:
            self._renew_guide()
            self._draws(_SWEEPS)
        kept: list[tuple[Array, Array]] = []
        for _ in range(_ROUNDS):
            if self.state["noise"].size:
                self._renew_guide()
            kept = kept[len(kept) // 2 :]  # the populations disagreed, so their past is partly a burn-in
            kept += self._draws(max(_SWEEPS, -(-samples // self.size)))
            w = np.stack([each for each, _ in kept], axis=1)
            r_hat, _ = smc.agreement(w.reshape(smc.POPULATIONS, -1, w.shape[2]))
            if r_hat.max() <= smc.AGREED:
                break
        effective = np.minimum(self.size * w.var(axis=(0, 1)) / w.mean(axis=1).var(axis=0), samples)
        chain, sweep = np.divmod(np.linspace(0, self.size * len(kept) - 1, samples).astype(int), len(kept))
        return w[chain, sweep], np.array([each for _, each in kept])[sweep, chain], r_hat, effective
