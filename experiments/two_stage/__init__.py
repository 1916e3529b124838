"""The field's two-stage benchmarks, against HiGHS alone and SCIP's Benders."""
