"""Many units at once: the work, its workers, and the files that it leaves."""
