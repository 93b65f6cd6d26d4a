"""The page: its fields, what each change sets off, and its downloads."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from uqdura.app.design import Design, Upload
from uqdura.app.fields import NUMBERS, make_fields, read_numbers
from uqdura.app.session import STUDY_FILE, Session, blamed
from uqdura.app.toolkit import Latest, in_background, listed, panel
from uqdura.app.uploads import cores_upload, weather_upload
from uqdura.app.view import render_view
from uqdura.core.errors import UqduraError
from uqdura.core.words import with_words
from uqdura.study.output import StudyResult
from uqdura.study.report import render_report

_FILES = ("weather", "cores")
_MOST_PINS = 6  # as many curves as the palette tells apart


@dataclass(frozen=True)
class _Answer:
    """`notes` are markup by field. Without a `result` the last one stays on the page."""

    notes: dict[str, str]
    design: Design | None = None
    result: StudyResult | None = None
    view: str = ""


class Page:
    """One visitor's page. `layout` is what Panel serves."""

    def __init__(self) -> None:
        pn = self._pn = panel()
        self.fields, self._session = make_fields(pn.widgets), Session()
        self.pinned: tuple[Design, ...] = ()
        self.design: Design | None = None
        self.result: StudyResult | None = None
        self._read_weather, self._read_cores = lru_cache(1)(weather_upload), lru_cache(1)(cores_upload)
        wide = {"sizing_mode": "stretch_width"}
        self.notes = {name: pn.pane.HTML(visible=False, margin=(0, 10), **wide) for name in (*self.fields, "page")}
        self.view, self._pins = pn.pane.HTML(**wide), pn.Column(**wide)
        self.refresh = Latest(self._state, self._compute, self._show, self._mark_busy)
        for name, widget in self.fields.items():
            widget.param.update(css_classes=[name], **wide)
            widget.param.watch(self.refresh, "value")
        self.layout = self._arrange(pn)
        self.refresh()

    def _arrange(self, pn: Any) -> Any:
        wide = {"sizing_mode": "stretch_width"}

        def group(heading: str, *names: str) -> list[Any]:
            items = [item for name in names for item in (self.fields[name], self.notes[name])]
            return [pn.pane.HTML(f"<b>{heading}</b>", margin=(12, 10, 0, 10), **wide), *items]

        def button(label: str, action: Callable[[], None], name: str) -> Any:
            return pn.widgets.Button(label=label, on_click=lambda _: action(), css_classes=[name], **wide)

        def download(label: str, name: str, callback: Callable[[], Any]) -> Any:
            return pn.widgets.FileDownload(
                label=label, filename=name, callback=callback, css_classes=[name[-4:]], **wide
            )

        form = pn.Column(
            *group("The design", "name", "exposure", "cement", "water_binder_ratio", "cover", "life", "target", "code"),
            button("Pin this design to compare", self.pin, "pin"),
            self._pins,
            *group("The site", "temperature", "relative_humidity"),
            *group("Or a weather file of a year or more", "weather", "weather_options"),
            button("Remove the weather file", partial(self._remove, "weather"), "no-weather"),
            *group(
                "Cores: chloride profiles, or carbonation depths",
                "cores",
                "error",
                "age",
                "binder_content",
                "cores_options",
            ),
            button("Remove the cores", partial(self._remove, "cores"), "no-cores"),
            *group("Take away", "title"),
            download("Download the study file", STUDY_FILE.name, self._study_file),
            download("Download the report", "report.html", self._report),
            styles={"flex": "1 1 290px", "max-width": "min(100%, 420px)"},
        )
        results = pn.Column(self.notes["page"], self.view, styles={"flex": "4 1 420px", "min-width": "0"})
        heading = pn.pane.HTML("<h1 style='margin:.3rem 0;font-size:1.5rem'>uqdura: how much cover?</h1>", **wide)
        return pn.Column(heading, pn.FlexBox(form, results, **wide), max_width=1400, **wide)

    def _state(self) -> tuple[dict[str, Any], tuple[Design, ...]]:
        values = {name: widget.value for name, widget in self.fields.items()}
        return values | {
            name: values[name] and (self.fields[name].filename, values[name]) for name in _FILES
        }, self.pinned

    def _upload(self, name: str, values: dict[str, Any]) -> Upload:
        file, content = values[name]
        if name == "weather":
            return self._read_weather(file or "weather", content, values["weather_options"])
        depths = values["exposure"].startswith("XC")
        error = (1.0 if depths else 0.15) if values["error"] is None else values["error"]
        known = values["age"], values["binder_content"], values["cores_options"]
        return self._read_cores(file or "cores", content, depths, error, *known)

    def _compute(self, state: tuple[dict[str, Any], tuple[Design, ...]]) -> _Answer:
        (numbers, wrong), pinned = read_numbers(state[0]), state[1]
        if wrong:
            return _Answer({name: listed([text], "error") for name, text in wrong.items()})
        values: dict[str, Any] = {**state[0], **numbers}
        notes: dict[str, str] = {}
        files: dict[str, Any] = {}
        for name in filter(values.get, _FILES):
            try:
                files[name] = self._upload(name, values)
                notes[name] = listed([" ".join(_sentences(files[name].account))], "note")
            except UqduraError as error:
                notes[name] = listed([f"{error} The file is not used."], "error")
        if "weather" in files:
            for name in (name for name in ("temperature", "relative_humidity") if values[name] is not None):
                values[name], notes[name] = None, listed(["Not used while there is a weather file."], "note")
        chosen = {name: values[name] for name in Design.__annotations__ if name not in (*_FILES, "name")}
        design = Design(name=_free_name(values["name"], pinned), **chosen, **files)
        try:
            result = self._session.result(values["title"], [design, *pinned])
        except UqduraError as error:
            field, text = blamed(str(error))
            return _Answer({**notes, field or "page": listed([with_words(text, NUMBERS)], "error")})
        return _Answer(notes, design, result, render_view(result))

    def _show(self, answer: _Answer) -> None:
        notes = dict(answer.notes)
        if answer.result is not None:
            self.design, self.result, self.view.object = answer.design, answer.result, answer.view
        elif self.result is not None:
            stale = "These results, and the downloads, are those of the last values that could be used."
            notes["page"] = notes.get("page", "") + listed([stale], "error")
        for name, pane in self.notes.items():
            pane.param.update(object=notes.get(name, ""), visible=name in notes)

    def _mark_busy(self, busy: bool) -> None:
        self.view.styles = {"opacity": "0.5" if busy else "1"}

    def _remove(self, name: str) -> None:
        self.fields[name].clear()
        self.fields[name].value = None

    def pin(self) -> None:
        """Keep the design that is shown, while the fields go on to another."""
        if self.design is None or self.design in self.pinned:
            return
        if len(self.pinned) == _MOST_PINS:
            self.notes["name"].param.update(object=listed(["Unpin a design first."], "error"), visible=True)
            return
        self._set_pins((*self.pinned, self.design))

    def _set_pins(self, pinned: tuple[Design, ...]) -> None:
        self.pinned = pinned
        self._pins.objects = [
            self._pn.widgets.Button(
                label=f"Unpin {design.name}",
                on_click=lambda _, gone=design: self._set_pins(tuple(d for d in self.pinned if d is not gone)),
                sizing_mode="stretch_width",
                css_classes=["unpin"],
            )
            for design in pinned
        ]
        self.refresh()

    async def _study_file(self) -> io.BytesIO:
        await self.refresh.settled()
        return io.BytesIO((self.result.study.text if self.result else "").encode())

    async def _report(self) -> io.BytesIO:
        await self.refresh.settled()
        return io.BytesIO((await in_background(partial(render_report, self.result)) if self.result else "").encode())


def _sentences(lines: Sequence[str]) -> list[str]:
    return [line.rstrip(".") + "." for line in dict.fromkeys(lines)]


def _free_name(wanted: str | None, pinned: tuple[Design, ...]) -> str:
    """The name, or the first with a number after it that no pinned design has."""
    name, taken = (wanted or "").strip() or "Design", {design.name for design in pinned}
    return next(each for each in (name, *(f"{name} {n}" for n in range(2, _MOST_PINS + 3))) if each not in taken)
