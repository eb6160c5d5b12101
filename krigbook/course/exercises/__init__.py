"""The answers to the exercises: one module ``chNN`` a chapter, each with a dict ``EXERCISES``."""
