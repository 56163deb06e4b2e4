"""How much a data file may hold. Each limit is far above a real export, and is checked before the memory is taken."""

from gridahead.common.errors import InputError

MAX_FILE_MB = 200
MAX_UNPACKED_MB = 200
MAX_JSON_MB = 50
MAX_PARTS = 5000
MAX_COLUMNS = 2000
MAX_ROWS = 6_000_000
MAX_CELLS = 50_000_000
MAX_SHEET_CELLS = 10_000_000
MAX_WORKBOOK_S = 120
MAX_DEPTH = 20
MAX_YEARS = 30
FIRST_YEAR, LAST_YEAR = 1970, 2100


def check_size(name: str, rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{name} has more columns than the limit of {MAX_COLUMNS:,}. Export fewer.")
    for what, size, most in (("rows", rows, MAX_ROWS), ("cells", rows * columns, most_cells)):
        if size > most:
            raise InputError(f"{name} has more {what} than the limit of {most:,}. Split it into several files.")
