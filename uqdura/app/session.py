"""One visitor's designs, each run once as a study, and the field to blame when one is refused."""

import re
import time
from collections.abc import Sequence
from pathlib import Path

from uqdura.app.design import Design, study_text
from uqdura.core.errors import InputError
from uqdura.study.loading import LARGEST_STUDY, parse_study
from uqdura.study.output import Outcome, StudyResult
from uqdura.study.run import outcomes_of

STUDY_FILE = Path("designs.toml")

_BLAME = {
    "cores": r"\bupdate: ",
    "temperature": r"\btemperature\b",
    "relative_humidity": r"\brelative_humidity\b",
    "weather": r"\bclimate: ",
    "cover": r"inputs\.cover",
    "water_binder_ratio": r"water.binder.ratio|w/b",
    "life": r"\blife\b|\btimes\b",
    "target": r"\btarget\b",
    "cement": r"\bcement\b",
}
"""What a refusal says when it is about each field, the surest signs first."""


def blamed(message: str) -> tuple[str | None, str]:
    """The field that a refusal is about, and its words less their place in the study file."""
    text = re.sub(r"^.*?scenario (?:'(?:[^'\\]|\\.)*'|\"(?:[^\"\\]|\\.)*\"): ", "", message, count=1)
    field = next((name for name, sign in _BLAME.items() if re.search(sign, text)), None)
    text = re.sub(r"^(?:[a-z_.]+: )+", "", text)
    return field, text[:1].upper() + text[1:]


class Session:
    """A scenario's numbers do not depend on the others, so a pinned design is not run again."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[Outcome, float]] = {}

    def result(self, title: str, designs: Sequence[Design]) -> StudyResult:
        text = study_text(title, designs)
        if len(text.encode()) > LARGEST_STUDY:
            raise InputError("With their files, these designs are too large for one study. Unpin one.")
        texts = [study_text("", [design]) for design in designs]
        self._known = {each: self._known.get(each) or self._run(each) for each in texts}
        outcomes, seconds = zip(*(self._known[each] for each in texts), strict=True)
        study = parse_study(text, STUDY_FILE)
        return StudyResult(study=study, seed=0, folder=Path(), outcomes=list(outcomes), seconds=sum(seconds))

    @staticmethod
    def _run(text: str) -> tuple[Outcome, float]:
        start = time.perf_counter()
        (outcome,) = outcomes_of(parse_study(text, STUDY_FILE))
        return outcome, time.perf_counter() - start
