"""What a notebook calls, its audit and the scoreboard, running notebooks, and the site."""
