"""The compiled moves, and the state that they work on."""
