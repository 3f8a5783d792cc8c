"""What can be said about the points that were found."""
