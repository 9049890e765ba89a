"""What many units say together: decoding, replay and coupling."""
