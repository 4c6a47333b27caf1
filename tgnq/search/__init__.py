"""The search over memberships."""
