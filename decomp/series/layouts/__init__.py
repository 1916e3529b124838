"""Sheets that are no plain table. Each file here has `recognises(sheet)` and `rearrange(sheet, request)`."""

from decomp.core.discovery import modules_in
from decomp.series.request import Request
from decomp.series.sheets import Sheet


def as_plain_table(sheet: Sheet, request: Request) -> Sheet:
    for module in modules_in(__name__, ["recognises", "rearrange"], first=["nem12"]).values():
        if module.recognises(sheet):
            return module.rearrange(sheet, request)
    return sheet
