"""The sizes past which an input is refused, before memory is spent on it."""

#: Of one table, in one report.
FAULTS_LISTED = 5

MAX_SETTINGS_BYTES = 16 * 2**20
MAX_FILE_BYTES = 2 * 2**30
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_CELLS = 2**28
MAX_MAP_PIXELS = 2**28
#: Of a table that is kept as text, cell by cell.
MAX_RECORD_CELLS = 2**24
MAX_SHEET_CELLS = 2**24
#: Once it is unpacked.
MAX_WORKBOOK_BYTES = 2**30
