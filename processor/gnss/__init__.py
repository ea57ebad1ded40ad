"""From a receiver's epochs to the ellipsoidal height of a mark."""
