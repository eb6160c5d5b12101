"""Statistics of plain samples: values taken as independent draws, wherever they were measured.

A sample is a vector of finite numbers, or a `Survey`, of which only the values are read. A table is
a DataFrame, a dict of columns or a matrix. Distributions are frozen `scipy.stats` objects, such as
`scipy.stats.norm(0, 1)`. Whatever draws random numbers takes a `seed`.

A missing value raises `InputError`. So does a survey with non-detects, for which there is
`kb.censored`. The exceptions are `GridBelief.update` and `wilks_bound`, which use the bounds.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
