"""Proved regions of attraction, for shear flows and for differential equations of your own."""

import lazy_loader

# `__init__.pyi` lists the public names. Each loads on first use, so that the command line starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
