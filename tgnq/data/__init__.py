"""Users' panels and networks, aligned by node and time."""
