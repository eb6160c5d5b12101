"""What every method shares: data, grids, kernels, trends, transforms and errors."""
