"""A local gravimetric geoid: remove a global model, integrate over rings, restore."""
