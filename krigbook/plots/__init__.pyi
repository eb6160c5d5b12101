# ruff: noqa: I001
from . import style as style
from .picture import png as png
from .style import panels as panels, styled as styled
