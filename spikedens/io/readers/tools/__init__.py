"""What sorters, trackers and analysis packages write."""
