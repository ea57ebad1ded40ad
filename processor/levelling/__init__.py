"""From staff readings to levelled height differences."""
