"""Planning a test before it is run."""
