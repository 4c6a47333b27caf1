"""From a formula and labelled data to plain arrays."""
