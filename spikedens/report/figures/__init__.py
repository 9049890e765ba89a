"""One figure a function, grouped by subject. `spikedens.report.plot` offers them to users."""
