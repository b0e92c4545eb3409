"""Settings for every test."""

import os

os.environ["MPLBACKEND"] = "Agg"  # no test opens a window
os.environ.pop("STOCHDOM_SCHEDULER", None)  # nor uses a cluster that it did not start
