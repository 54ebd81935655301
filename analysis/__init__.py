"""Radiometry, thermometry, uncertainty and file readers. The public names are in `__all__`."""

import lazy_loader

from radtherm.analysis.shown import show_with


def _page_of(record: object) -> object:
    from radtherm.analysis.views.prompt.results import page_of  # only a prompt pays for loading it

    return page_of(record)


show_with(_page_of)
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
