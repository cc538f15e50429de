"""Compares what people type whatever its case, accents or punctuation."""

import re
import unicodedata
from functools import lru_cache


def folded(text: str) -> str:
    """Lower case without accents, with superscripts and full-width forms made plain."""
    if text.isascii():
        return text.lower().strip()
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).casefold().strip()


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    return re.sub(r"[\W_]+", "", folded(text))
