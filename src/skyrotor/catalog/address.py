"""URLs as they may be shown: without the credentials that some carry."""

# Any other query value may be a key or a token.
_PUBLIC_KEYS = {
    "catnr",
    "file",
    "format",
    "group",
    "intdes",
    "name",
    "norad_cat_id",
    "source",
    "special",
}


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def shown_url(url: str) -> str:
    scheme, _, rest = url.partition("://")
    # Up to the last @, because a password may hold any character unescaped.
    _, at, rest = rest.rpartition("@")
    place, mark, query = rest.partition("#")[0].partition("?")
    if at and "?" in url.rpartition("@")[0]:
        return f"{scheme}://***"  # the @ may be inside the query, and the rest part of a token
    fields = [_shown_field(field) for field in query.split("&")] if query else []
    return f"{scheme}://{'***@' if at else ''}{place}{mark}{'&'.join(fields)}"


def _shown_field(field: str) -> str:
    key, equals, _ = field.partition("=")
    if key.lower() in _PUBLIC_KEYS:
        return field
    return f"{key}=***" if equals else "***"
