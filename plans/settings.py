"""The base of everything that users write in TOML or pass to a plan."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Annotated, Any, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticCustomError

#: Where a problem is, as keys and list positions, and what it is.
Problem = tuple[tuple[str | int, ...], str]


def _ascending(span: tuple[float, float]) -> tuple[float, float]:
    if not span[0] < span[1]:
        raise ValueError(f"must run from low to high, not from {span[0]:g} to {span[1]:g}")
    return span


NAME, CHOICE = r"^[a-z][a-z0-9_]{0,29}$", r"^[A-Za-z0-9][A-Za-z0-9_.+ -]{0,38}$"
NAME_RULES = {
    NAME: "start with a small letter, and have up to 30 small letters, digits and underscores",
    CHOICE: "start with a letter or a digit, and have up to 39 of A-Z, a-z, 0-9, spaces and _.+-",
}
Positive = Annotated[float, Field(gt=0)]
Span = Annotated[tuple[float, float], AfterValidator(_ascending)]


class Settings(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := [k for k in data if k not in cls.model_fields]):
            causes = {key: unknown_key(key, cls.model_fields) for key in unknown}
            raise PydanticCustomError("unknown_keys", "unknown keys", {"causes": causes})
        return data

    @field_validator("*", mode="before")
    @classmethod
    def _take_a_device_for_its_name(cls, value: Any) -> Any:
        """As typed in the shell; the queue server, too, turns names into devices."""
        return value.name if hasattr(value, "read_configuration") else value

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_a_truth_for_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and kind is not bool and StrictBool not in get_args(kind):
            raise ValueError("cannot be true or false")
        return value


def unknown_key(key: str, known: Iterable[str]) -> str:
    known = list(known)
    if with_unit := [name for name in known if name.startswith(f"{key}_")]:
        return f"its unit is missing; write {' or '.join(with_unit)}"
    if close := get_close_matches(key, known, n=1):
        return f"unknown; did you mean {close[0]}?"
    return f"unknown; expected one of {', '.join(known)}"


def problems_in(error: ValidationError) -> Iterator[Problem]:
    for each in error.errors():
        place = tuple(part for part in each["loc"] if part != "[key]")
        if each["type"] == "unknown_keys":
            yield from (((*place, key), cause) for key, cause in each["ctx"]["causes"].items())
        elif each["type"] == "missing":
            yield place, "is required"
        elif each["type"] == "value_error":
            yield place, str(each["ctx"]["error"])
        elif each["type"] == "string_pattern_mismatch" and each["ctx"]["pattern"] in NAME_RULES:
            yield place, f"{each['input']!r} must {NAME_RULES[each['ctx']['pattern']]}"
        elif each["type"] == "too_short" and each["input"]:
            continue  # an echo of the error in one of its items
        else:
            yield place, f"{each['msg'].removeprefix('Input ')}, not {each['input']!r}"


def described(problem: Problem) -> str:
    """Lists count from 1, as people do."""
    place, cause = problem
    name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
    return f"{name[1:]}: {cause}" if name else cause
