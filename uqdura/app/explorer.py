"""`explore`: sliders over a model's inputs, with β(t) redrawn."""

import math
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from uqdura.app.toolkit import Latest, image, listed, panel
from uqdura.core.arguments import InputsLike, LimitStateLike, ModelLike, Times
from uqdura.core.errors import InputError, check_choice, collecting
from uqdura.core.inputs import Inputs
from uqdura.core.words import name_in_words
from uqdura.decisions.exploring import Dial, Exploration
from uqdura.plots.embedding import embedded
from uqdura.plots.style import with_unit
from uqdura.reliability.curve import ReliabilityCurve
from uqdura.reliability.targets import Target, resolve_target
from uqdura.study.findings import life_in_words

_MOST_BETA = 6.0  # early ages would otherwise squeeze the part of the curve that is near a target
_POSITIONS = 200  # of a slider
_Answer = tuple[Inputs, ReliabilityCurve | None, str]


class Explorer:
    """The sliders and their figure. A notebook shows it as the last line of a cell.

    Attributes:
        inputs: The laws at the sliders' present positions, for any analysis.
        curve: Their β(t); None while the model refuses them.
        model: The model that is drawn, which is a surrogate for a costly one.
        layout: The Panel layout, to put into a page of your own.
    """

    inputs: Inputs
    curve: ReliabilityCurve | None

    def __init__(self, exploration: Exploration, target: Target | None) -> None:
        pn = panel()
        self._exploration, self._target, self.model = exploration, target, exploration.model
        self._sliders = {dial: self._slider(pn, dial) for dial in exploration.dials}
        self._pane = pn.pane.HTML(width=680)
        self._start: ReliabilityCurve | None = None
        self._show(self._compute(self._values()))
        self._start = self.curve
        self._redraw = Latest(self._values, self._compute, self._show, self._mark_busy)
        for slider in self._sliders.values():
            slider.param.watch(self._redraw, "value")
        rows = [
            pn.Row(*(slider for dial, slider in self._sliders.items() if dial.input == name))
            for name in dict.fromkeys(dial.input for dial in self._sliders)
        ]
        self.layout = pn.FlexBox(self._pane, pn.Column(*rows, max_height=480, scroll="y-auto"))

    @staticmethod
    def _slider(pn: Any, dial: Dial) -> Any:
        from bokeh.models import PrintfTickFormatter

        label = with_unit(name_in_words(dial.input), dial.unit) if dial.moment == "mean" else "standard deviation"
        step = 10.0 ** math.floor(math.log10((dial.highest - dial.lowest) / _POSITIONS or 1))
        ends = {"start": dial.lowest, "end": dial.lowest + max(dial.highest - dial.lowest, step)}
        number = PrintfTickFormatter(format="%.3g")
        return pn.widgets.FloatSlider(label=label, value=dial.value, step=step, format=number, width=230, **ends)

    def _values(self) -> dict[Dial, float]:
        return {dial: slider.value for dial, slider in self._sliders.items()}

    def _draw(self, curve: ReliabilityCurve, ax: Any) -> Any:
        ax = None if self._start is None else self._start.plot(ax, label="as given", target=self._target)
        ax = curve.plot(ax, label="as given" if self._start is None else "now", target=self._target)
        lowest, highest = ax.get_ylim()
        if lowest < _MOST_BETA < highest:
            ax.set_ylim(top=_MOST_BETA)
        ax.locator_params(axis="y", nbins=6)  # ticks are a good part of the time of a redraw
        ax.figure.set_layout_engine(None)  # fitting the margins doubles the time, and makes the axes jump
        ax.figure.subplots_adjust(0.1, 0.13, 0.98, 0.97)
        return ax

    def _compute(self, values: dict[Dial, float]) -> _Answer:
        inputs, curve, notes = self._exploration.curve(values)
        if curve is None:
            return inputs, None, listed(notes, "error")
        remarks = [] if curve.checked else ["This is a surrogate's β, without the surrogate's own error."]
        if self._target is not None and curve.beta.dims:
            with collecting(notes):
                life = life_in_words(curve.service_life(self._target), resolve_target(self._target))
            remarks.insert(0, life[0].upper() + life[1:])
        figure = image(embedded(partial(self._draw, curve)), "Reliability index over time")
        return inputs, curve, figure + listed(remarks, "note") + listed(notes, "warning")

    def _show(self, answer: _Answer) -> None:
        self.inputs, self.curve, self._pane.object = answer

    def _mark_busy(self, busy: bool) -> None:
        self._pane.styles = {"opacity": "0.55" if busy else "1"}

    def move(self, input: str, *, mean: float | None = None, std: float | None = None) -> None:
        """Move an input's sliders from code.

        Args:
            input: Its name.
            mean: The new mean, in its unit.
            std: The new standard deviation.
        """
        check_choice("input with a slider", input, dict.fromkeys(dial.input for dial in self._sliders))
        sliders = {dial.moment: slider for dial, slider in self._sliders.items() if dial.input == input}
        if std is not None and "std" not in sliders:
            raise InputError(f"{input!r} is a constant. Give it a law to move its scatter.")
        with self._redraw.at_once():
            for moment, value in {"mean": mean, "std": std}.items():
                if value is not None:
                    slider = sliders[moment]
                    slider.param.update(start=min(slider.start, value), end=max(slider.end, value), value=float(value))

    def __panel__(self) -> Any:
        return self.layout

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        return self.layout._repr_mimebundle_(include, exclude)


def explore(
    model: ModelLike,
    inputs: InputsLike,
    *,
    times: Times | None = None,
    target: Target | None = 1.3,
    limit_state: LimitStateLike | None = None,
    vary: Sequence[str] | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Explorer:
    """Sliders over the means and scatters of a model's inputs, with β(t) redrawn. It needs the extra `app`.

    A costly model is first replaced by a surrogate, and the figure says when the sliders leave its domain.

    Args:
        model: A built-in model, a surrogate or a function.
        inputs: Their laws, where the sliders start.
        times: The ages, in years; by default twelve from 2 to 100, or a surrogate's own.
        target: The β to draw, and to read the service life at.
        limit_state: A name, a function of inputs and outputs, or a system; by default the model's first.
        vary: The inputs that get sliders; by default all, less the constants that a surrogate would have to learn.
        seed: Of the random numbers, which stay the same as the sliders move.
        n_jobs: The number of workers that train a surrogate, or -1 for all cores.
        progress: Whether that training shows a progress bar.

    Returns:
        The sliders and the figure, with the present laws and curve.

    Examples:
        >>> import uqdura as uq
        >>> model = uq.models.get("fib-carbonation")
        >>> view = uq.explore(model, model.case("K1"), times=[25, 50, 100], vary=["cover"], seed=0)
        >>> view.move("cover", mean=40)
        >>> view.inputs["cover"]
        LogNormal(mean=40, std=8, unit='mm')
    """
    pn = panel()
    if "ipykernel" in sys.modules and not pn.extension._loaded:
        pn.extension(inline=True)  # its scripts come from the installed package, so that no network is needed
    return Explorer(Exploration(model, inputs, times, limit_state, vary, seed, n_jobs, progress), target)
