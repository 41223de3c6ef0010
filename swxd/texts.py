"""Other people's text, in messages and on screens."""

from collections.abc import Iterable


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def closest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """What a mistyped word may have meant, for a message."""
    import difflib  # A daemon that is set up right never needs it.

    return next(iter(difflib.get_close_matches(word, list(known), 1, likeness)), None)
