"""Tables whose columns have types, and tables of names."""
