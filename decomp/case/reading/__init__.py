"""Read tables as people have them. What cannot be settled from the file is an error that names the key to set."""
