"""What each heuristic is worth on families of problems that it was not tuned on."""
