"""What all else uses: errors, limits, files, options and threads."""
