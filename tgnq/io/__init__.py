"""Reading users' files, and saving fits."""
