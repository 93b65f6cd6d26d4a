"""What a failed run does to an analysis: it stops it, or is left out and counted."""

from uqdura.core.errors import RunError, check_choice
from uqdura.core.model import BaseModel
from uqdura.core.types import Array, Columns
from uqdura.runs.batches import Batch
from uqdura.runs.runs import collect, describe_failures


class Failures:
    """The choice of `on_failure`, and the count of runs `dropped` under it."""

    def __init__(self, model: BaseModel, on_failure: str) -> None:
        self.model = model
        self.drop = check_choice("on_failure", on_failure, ("raise", "drop")) == "drop"
        self.dropped = 0

    def settle(self, columns: Columns, times: Array | None, batch: Batch, whole: bool = True) -> None:
        """Stop at failed runs, or count them. A set that is `whole` leaves nothing to go on with if all of it fails."""
        failures = int(batch.failed().sum())
        nothing_left = whole and failures == batch.count
        if failures and (not self.drop or nothing_left):
            dropping = "" if self.drop else ', or pass on_failure="drop" where offered, to leave such runs out'
            raise RunError(
                f"{describe_failures(self.model, columns, batch)} Mend the model or truncate the laws{dropping}. "
                "This error's .runs holds all runs of that set.",
                collect(self.model, columns, times, batch),
            )
        self.dropped += failures

    def notes(self) -> list[str]:
        if not self.dropped:
            return []
        return [f"{self.dropped:,} failed runs were dropped; the result holds for the others only."]
