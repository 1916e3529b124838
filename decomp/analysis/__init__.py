"""Questions about a case that take several solves."""
