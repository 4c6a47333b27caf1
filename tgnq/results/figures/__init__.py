"""Figures, drawn from arrays. Importing any module here loads matplotlib."""
