"""Going out: results in the formats that other software reads, one format a file."""
