"""The posterior on a grid: its axes, each node's statistics, and its refinement."""
