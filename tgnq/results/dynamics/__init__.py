"""What a fit's linear dynamics imply."""
