"""Methods that use no prior."""
