"""Limits on what is read, so that a wrong or hostile file is refused before it fills memory."""

MIB = 1 << 20

MAX_FILE_BYTES = 2048 * MIB
MAX_EVENTS = 10_000_000
MAX_LINE_CHARS = 65_536
MAX_NESTING = 256
"""Levels of XML or JSON. It is libxml2's own limit."""
MAX_JSON_RECORD_CHARS = MIB
MAX_XML_EVENT_BYTES = 32 * MIB
MAX_XML_EVENT_TAGS = 500_000
MAX_BAD_ROWS_IN_A_ROW = 1000
MAX_ID_CHARS = 500
MAX_TEXT_CHARS = 1000
"""Longer place names and types are cut, not refused."""

MAX_EXPANSION = 200
"""How many times its own size an archive may unpack to. Real catalogues reach about 40."""
FREE_EXPANSION_BYTES = 8 * MIB
MAX_ARCHIVE_DEPTH = 3
MAX_ARCHIVE_MEMBERS = 10_000
MAX_WORKBOOK_BYTES = 512 * MIB
MAX_WORKBOOK_PART_BYTES = 32 * MIB
"""For the parts of a workbook that are held in memory whole: all but the sheets."""
MAX_LOOSE_WORKBOOK_BYTES = 64 * MIB
"""For xls, ods and web pages, which are held in memory whole."""
MAX_OBSPY_BYTES = 64 * MIB
