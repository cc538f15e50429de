"""Phrases that many messages share."""

from collections.abc import Collection, Iterable


def first_few(items: Iterable[str], most: int) -> str:
    """A list for a message, cut to `most` items.

    >>> first_few("abcde", 2)
    'a, b and 3 more'
    >>> first_few("ab", 2)
    'a, b'
    """
    words = list(items)
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def gauges_named(ids: Collection[str]) -> str:
    """The first few gauges of these.

    >>> gauges_named(["02GA010"])
    'gauge 02GA010'
    """
    return f"gauge{'s' if len(ids) > 1 else ''} {first_few(ids, 4)}"
