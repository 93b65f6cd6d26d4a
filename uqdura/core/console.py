"""Text that prints on any console, such as Windows' cp1252, which has no β."""

import codecs
import re
import sys
import unicodedata

_SPELLINGS = {
    **dict.fromkeys("−–‑", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("·⋅", "*"),
    **{"—": "--", "×": "x", "÷": "/", "⁄": "/", "±": "+/-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->"},
    **{"∞": "inf", "√": "sqrt", "∫": "integral ", "∂": "d", "°": "deg", "‰": "per mille", "µ": "u", "€": "EUR"},
    **{"λ": "lambda", "ß": "ss", "ø": "o", "œ": "oe"},
}
_RAISED = re.compile("[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def can_encode(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def _spelt(character: str) -> str:
    """A character in ASCII: a sign by its usual stand-in, a Greek letter by its name, a letter without its accent."""
    if character.isascii() or character in _SPELLINGS:
        return _SPELLINGS.get(character, character)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        return "".join(_spelt(part) for part in parts if not unicodedata.combining(part))
    return "" if unicodedata.combining(character) else character.encode("ascii", "backslashreplace").decode()


def printable(text: str, encoding: str | None = None) -> str:
    """`text` with whatever the console (or `encoding`) cannot show spelt out: β as beta, m² as m^2.

    Every `__repr__` and `__str__` returns through it. Its result depends on the console, so never make a key of it.
    """
    target = encoding or getattr(sys.stdout, "encoding", None)
    if not isinstance(target, str) or can_encode(text, target):
        return text
    text = _RAISED.sub(lambda run: run[0] if can_encode(run[0], target) else "^" + "".join(map(_spelt, run[0])), text)
    return "".join(character if can_encode(character, target) else _spelt(character) for character in text)


def spell_out_on(*streams: object) -> None:
    """Make these streams spell out whatever they cannot show, for a program that owns its console."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return printable(error.object[error.start : error.end], "ascii"), error.end

    codecs.register_error("uqdura-spell", spell)
    for stream in streams:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="uqdura-spell")
