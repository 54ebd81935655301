"""Published temperatures of the fixed points."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class FixedPoint:
    """A thermodynamic reference value: a pure metal's freeze, or a eutectic's point of inflection.

    `U_K` has about 95 % coverage, and is None where the source gives no uncertainty.
    """

    name: str
    kind: Literal["pure", "eutectic"]
    temperature_K: float
    U_K: float | None


FIXED_POINTS = {
    point.name: point
    for point in (
        # Woolliams et al., Phil. Trans. R. Soc. A 374 (2016) 20150044.
        FixedPoint("Cu", "pure", 1357.802, 0.08),
        FixedPoint("Co-C", "eutectic", 1597.39, 0.13),
        FixedPoint("Pt-C", "eutectic", 2011.43, 0.18),
        FixedPoint("Re-C", "eutectic", 2747.84, 0.35),
        # Second-hand, from the changelog of TÜBİTAK UME's MultiFixRadSoft.
        FixedPoint("Fe-C", "eutectic", 1426.92, None),
        FixedPoint("Pd-C", "eutectic", 1765.05, None),
        FixedPoint("Ru-C", "eutectic", 2226.99, None),
        FixedPoint("WC-C", "eutectic", 3020.85, None),
    )
}

# Defined, so without uncertainty.
ITS90_FREEZING_POINTS_K = {"Ag": 1234.93, "Au": 1337.33, "Cu": 1357.77}
