"""The papers' experiments, run again: seeded, in parallel, each giving a tidy table."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
