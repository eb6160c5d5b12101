"""The game of chapter 20: a simulated inspection to qualify."""
