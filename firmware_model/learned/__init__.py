"""The `patch` method: a second's traits, and the network that grades them."""
