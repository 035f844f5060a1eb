"""From a reader's records to a clean graph in blocks."""
