"""The mark of a record that IPython and Jupyter can show. How it looks is set from above."""

from collections.abc import Callable
from typing import Any, ClassVar


class Shown:
    """Text at a terminal, and tables with plots in a notebook. `str` and `repr` are untouched."""

    #: Gives a record's page. Importing `radtherm.analysis` registers it.
    _page_of: ClassVar[Callable[[object], Any]]

    def __init_subclass__(cls) -> None:
        # IPython prefers a class's own __repr__, which dataclasses write, to an inherited method.
        cls._repr_pretty_ = cls._repr_pretty_  # type: ignore[method-assign]

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        Shown._page_of(self).print_to(printer)

    def _repr_html_(self) -> Any:
        return Shown._page_of(self).html()


def show_with(page_of: Callable[[object], Any]) -> None:
    Shown._page_of = page_of
