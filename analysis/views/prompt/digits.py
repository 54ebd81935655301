"""A value with its uncertainty, rounded as JCGM 100 (7.2.6) advises."""

import math


def plus_minus(value: float, uncertainty: float, unit: str = "") -> str:
    """The uncertainty to two significant digits, and the value to the same place."""
    if not (math.isfinite(value) and 0 < uncertainty < math.inf):
        pair = f"{value:.10g} ± {uncertainty:g}"
        return f"({pair}) {unit}" if unit else pair
    leading = _exponent(max(abs(value), uncertainty), 15)
    power = 0 if -3 <= leading < 6 else leading
    # Of the rounded uncertainty, so that 0.0996 becomes 0.10 and not 0.100.
    places = 1 - _exponent(uncertainty, 1)
    pair = " ± ".join(
        f"{round(number, places) / 10.0**power:z.{max(0, places + power)}f}"
        for number in (value, uncertainty)
    )
    if power:
        return f"({pair})e{power:+03d} {unit}".rstrip()
    return f"({pair}) {unit}" if unit else pair


def _exponent(number: float, decimals: int) -> int:
    return int(f"{number:.{decimals}e}".partition("e")[2])
