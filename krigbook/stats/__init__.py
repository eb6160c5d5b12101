"""Statistics of plain samples: values taken as independent draws, wherever they were measured.

Every function that takes a sample also takes a `Survey`, and reads only its values.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
