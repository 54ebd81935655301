"""High-temperature radiation thermometry on Bluesky and EPICS."""

import sys

import lazy_loader

from radtherm._moves import MovedModules

# First, or a moved package's modules would be found in its folder and loaded a second time.
sys.meta_path.insert(0, MovedModules())

# Lazy, so that file commands never load EPICS and a dry run can confine it before it loads.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
