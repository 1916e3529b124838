cases: [site.yaml, island.yaml, newsvendor.cor]
methods: [monolithic, benders]
