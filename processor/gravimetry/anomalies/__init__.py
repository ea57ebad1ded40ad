"""From gravity stations to a mesh of residual anomalies."""
