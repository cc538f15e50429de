"""What every section of a catalog shares: its kinds of value, and the refusal of unknown keys."""

import difflib
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)


def _beside_catalog(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip() or "\x00" in str(value):
        raise ValueError("should be a path in quotes")
    path = Path(str(value).strip().replace("\\", "/"))
    if path.parts[:1] == ("~",):
        path = path.expanduser()
    return ((info.context or {}).get("folder", Path()) / path).absolute()


def one_or_many(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def suggestion(word: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(word.lower()[:60], known, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(known)}"


Many = BeforeValidator(one_or_many)
AnyCase = BeforeValidator(_lower)
File = Annotated[Path, BeforeValidator(_beside_catalog)]
Files = Annotated[tuple[File, ...], Many]
Words = Annotated[tuple[str, ...], Many]
Numbers = Annotated[tuple[Annotated[float, Field(allow_inf_nan=True)], ...], Many]
Positive = Annotated[float, Field(gt=0)]
Month = Annotated[int, Field(ge=1, le=12)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, values: Any) -> Any:
        known = [name for name, field in cls.model_fields.items() if not field.exclude]
        for name in values if isinstance(values, dict) else ():
            if name not in known:
                raise ValueError(f"unknown key {name!r}; {suggestion(name, known)}")
        return values
