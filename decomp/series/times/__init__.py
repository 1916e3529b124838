"""When each row of a table was read, on the wall clock. `parsing.read_stamps` is the way in."""
