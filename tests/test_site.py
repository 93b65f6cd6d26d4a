"""The manual's navigation holds every page, and its reference every public name."""

import re
from pathlib import Path

import uqdura as uq

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def test_the_navigation_lists_every_page_and_no_other():
    navigation = (ROOT / "mkdocs.yml").read_text("utf-8").split("\nnav:\n")[1]
    pages = [page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")]
    assert sorted(re.findall(r"[\w/-]+\.md", navigation)) == sorted(pages)


def test_the_reference_holds_every_public_name():
    text = "\n".join(page.read_text("utf-8") for page in DOCS.glob("reference/*.md"))
    public = {*uq.__all__, *(f"models.{name}" for name in uq.models.__all__)} - {"__version__", "models"}
    assert public - set(re.findall(r"^::: uqdura\.(\S+)", text, re.M)) == set()
