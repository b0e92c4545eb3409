"""Tables, price files, survey files and the example data."""
