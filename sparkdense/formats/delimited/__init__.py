"""Text with a record on each line."""
