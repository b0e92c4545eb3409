"""One module a test: its statistic, its kernel and its public function."""
