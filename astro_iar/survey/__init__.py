"""Many light curves: from any input, through batches of arrays, to one table."""
