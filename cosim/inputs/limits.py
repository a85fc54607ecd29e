"""Sets the sizes beyond which a file is refused."""

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000
# A workbook is opened whole, as a dense grid.
MAX_SHEET_CELLS = 50_000_000
MAX_SPAN_DAYS = 20 * 366
# XML is opened whole, as a tree of some 15 times its size.
MAX_XML_BYTES = 100_000_000
# So is JSON, as objects of some 8 times its size.
MAX_JSON_BYTES = 100_000_000
