"""The model's arrays, coefficients and loss, without labels."""
