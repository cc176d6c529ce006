"""The one error that users see."""


class SkyrotorError(Exception):
    """A problem that the user can put right. The text gives its cause and its remedy."""


def printable(text: str) -> str:
    """Return outside text with no control characters, so it cannot forge a line or an escape."""
    return "".join(c if c.isprintable() else "?" for c in text)


def quoted(text: str, limit: int = 60) -> str:
    """Return outside text as it should appear inside a message."""
    return f'"{printable(text[:limit])}{"..." if len(text) > limit else ""}"'
