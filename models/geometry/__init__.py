"""Where a model's posterior lies, and the coordinates in which it is nearly round."""
