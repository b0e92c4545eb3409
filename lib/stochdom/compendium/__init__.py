"""Monte Carlo, the scoreboard, running notebooks, and HTML."""
