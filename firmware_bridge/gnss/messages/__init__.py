"""What a receiver sends: NMEA sentences and binary frames, joined into epochs."""
