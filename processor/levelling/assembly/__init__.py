"""From a stream of records to setups: grouping the sights, and auditing them."""
