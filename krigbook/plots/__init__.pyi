# ruff: noqa: I001
from . import style as style
from .picture import png as png
from .style import panels as panels, styled as styled
from .pod import pod_curve as pod_curve, pod_residuals as pod_residuals, pod_signals as pod_signals
