"""Joint draws of a field, exact or from nearest neighbours, with or without data."""
