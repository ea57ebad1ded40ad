from xieta.sources import solve as solve
