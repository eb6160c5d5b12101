"""The game of chapter 19: a simulated yard to survey and dig."""
