"""Questions about two or more populations."""
