"""Writing generated tables into the docs."""

from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def inputs_table(model_name: str, **options: object) -> str:
    """The declared inputs of a built-in model."""
    import uqdura as uq

    frame = uq.models.get(model_name, **options).to_frame().drop(columns="source")
    header = ["Input", *(column.capitalize() for column in frame.columns)]
    return markdown(header, ([f"`{name}`", *row] for name, *row in frame.itertuples()))


def write_table(page: str, name: str, text: str) -> None:
    """Replace what stands between `<!-- table: name -->` and `<!-- end table -->` in a page of docs/."""
    path, start, end = DOCS / page, f"<!-- table: {name} -->", "<!-- end table -->"
    before, rest = path.read_text(encoding="utf-8").split(start)
    path.write_text(f"{before}{start}\n\n{text}\n\n{end}{rest.split(end, 1)[1]}", encoding="utf-8")
