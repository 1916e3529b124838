"""Audit the renewables."""

import numpy as np

from decomp.audit.inspection import Inspection


def check(inspection: Inspection) -> None:
    case = inspection.case
    least, most = (sum(powers.values(), np.zeros(1)) for powers in (case.must_take, case.renewables))
    inspection.within("renewables", least, inspection.supply("renewables"), most)
