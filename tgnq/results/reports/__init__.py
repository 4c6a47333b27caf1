"""Objects that print and export, and the tables inside them."""
