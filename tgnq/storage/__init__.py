"""The saved format, its migrations, and checkpoints."""
