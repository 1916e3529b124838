"""An unbroken year with commitment, beside separate days, the monolith and PyPSA."""
