"""Jobs on the user's recordings, from file to file."""
