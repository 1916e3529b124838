"""From a table and its stamps to values on even steps."""
