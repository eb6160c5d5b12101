"""The two games that end the course: a site to survey and dig, and an inspection to qualify.

Each has a hidden truth, a campaign through which every player buys measurements of it, rivals who
run campaigns of their own, and a game that ends by scoring them all in money.
"""
