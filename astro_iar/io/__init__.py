"""Files and samples."""
