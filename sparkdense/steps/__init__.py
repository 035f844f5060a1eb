"""The distributed steps that several methods or commands share."""
