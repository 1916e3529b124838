"""Where to put batteries on a network, against plain Benders, the monolith and PyPSA."""
