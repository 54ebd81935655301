"""Numbers and times as a report prints them."""

import math
from datetime import UTC, datetime

from radtherm.analysis.views.prompt.digits import plus_minus


def with_uncertainty(value: float, uncertainty: float) -> str:
    return plus_minus(value, uncertainty).replace("-", "−")


def number(value: object, form: str = ".4g") -> str:
    """With a true minus sign, and none on a zero. Text stays as it is, and a gap is empty."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, float) and not math.isfinite(value):
        return {math.inf: "∞", -math.inf: "−∞"}.get(value, "")
    text = format(value, form)
    if not text.strip("+-0."):
        text = text.lstrip("+-")
    return text.replace("-", "−")


def moment(time: float | datetime | None, form: str = "%Y-%m-%d %H:%M") -> str:
    """In UTC."""
    if not time:
        return ""
    try:
        return f"{time if isinstance(time, datetime) else datetime.fromtimestamp(time, UTC):{form}}"
    except (OverflowError, OSError, ValueError):  # a user's device may stamp with anything
        return ""
