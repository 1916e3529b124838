"""A case's network: from the config's keys or a MATPOWER file, to plain arrays."""

from decomp.site.case.network.arrays import Network
