"""One package for each method. `registry` lists them, and `base` says what they have in common."""
