"""Both directions of the bridge to R."""
