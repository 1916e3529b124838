"""The Lagrangian method in unbroken time: windows take the place of days, and what crosses a border has a price."""
