"""A utility's tariff, laid out on the calendar."""
