"""From nodes to predictive laws, and from those to quantiles, moments and maps."""
