"""Steps that move nothing, and fit a scale to signals that earlier steps recorded."""

from collections.abc import Iterator

from radtherm.plans.equipment import Equipment
from radtherm.plans.lab import Plan
from radtherm.plans.machinery.recorder import Recorder
from radtherm.plans.machinery.step import Step, Use
from radtherm.plans.settings import Problem, unknown_key


class ScaleFit(Step):
    radiometer: str

    def uses(self, equipment: Equipment) -> list[Use]:
        return []

    def progress(self) -> tuple[str, int]:
        return "conditions", 2

    def expected_s(self, equipment: Equipment) -> float:
        return 0.0

    def measure(self, recorder: Recorder) -> Plan[None]:
        yield from ()


def cell_problems(equipment: Equipment, **lists: tuple[str, ...]) -> Iterator[Problem]:
    seen = set()
    for setting, names in lists.items():
        for name in names:
            if name not in equipment.cells:
                yield (setting,), f"{name} is {unknown_key(name, equipment.cells)}"
            elif name in seen:
                yield (setting,), f"{name} is named twice; a cell in a fit cannot also check it"
            elif setting == "known_cells" and not equipment.cells[name].U_K:
                yield (setting,), f"the reference value of {name} needs an uncertainty, U_K"
            seen.add(name)
