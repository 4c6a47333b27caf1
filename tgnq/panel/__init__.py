"""Formulas, labelled panels and networks; yields plain arrays."""
