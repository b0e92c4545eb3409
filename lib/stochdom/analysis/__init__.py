"""From samples to a band, to a verdict, to words, tables and plots."""
