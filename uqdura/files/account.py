"""What a reader did: the account that each result carries."""

from typing import Any

KEY = "reading"


class Reading(tuple[str, ...]):
    """The lines of an account.

    Any two are equal. pandas drops all the `attrs` of tables that are joined, units included, unless they agree.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Reading) or tuple.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return 0

    def __deepcopy__(self, memo: dict[int, Any]) -> "Reading":
        return self

    def __repr__(self) -> str:
        return "\n".join(self)


def describe_reading(result: object) -> list[str]:
    """What a reader took from its file: each column's role and unit, what was left out, and what was assumed.

    Args:
        result: What `read_weather`, `read_co2`, `read_profiles`, `read_runs`, `read_measurements` or `read_salib`
            returned.

    Returns:
        Lines of text, as `uqdura inspect` prints them; none for anything that was not read from a file.

    Examples:
        >>> import uqdura as uq
        >>> from pathlib import Path
        >>> _ = Path("co2.csv").write_text("Year,Mean,Uncertainty\\n2020,414.2,0.1\\n2021,416.4,0.1")
        >>> uq.describe_reading(uq.read_co2("co2.csv"))[1:]
        ['year: "Year"', 'co2: "Mean", in ppm (assumed)', 'Left out: "Uncertainty".']
    """
    for holder in (result, getattr(result, "inputs", None)):
        for found in (getattr(holder, "attrs", {}).get(KEY), getattr(holder, "__dict__", {}).get(KEY)):
            if isinstance(found, tuple | list):
                return list(found)
    return []
