"""From a file's own ticks, pixels and labels to the seconds, lengths and units of a recording."""
