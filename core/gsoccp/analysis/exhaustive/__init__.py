"""Every solution in a box, by branch and prune."""
