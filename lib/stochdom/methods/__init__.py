"""A folder for each paper's test, and a module for each of the other estimators."""
