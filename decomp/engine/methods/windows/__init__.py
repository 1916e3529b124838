"""The Lagrangian method in unbroken time: the blocks are windows, and what crosses a border has a price."""
