"""Checks of a fit: are its groups and its network real, and what has it left out?"""
