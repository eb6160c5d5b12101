"""Figures to drag, which run in the reader's browser with no Python behind them.

Each is one script in ``figures/``, on the mathematics, drawing and controls of ``toolkit/``.
`catalogue` names them and gives them their chapters' data, and `embedding` makes the HTML.
``stills/`` holds each one's first frame, for print.
"""
