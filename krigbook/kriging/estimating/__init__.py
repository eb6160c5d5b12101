"""Plug-in parameters: the likelihood, its maximum, and SAEM for non-detects."""
