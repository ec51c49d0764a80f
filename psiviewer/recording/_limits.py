"""Limits far above real use. They keep a damaged header from exhausting time or memory."""

MAX_CHANNELS = 4096
MAX_RATE_HZ = 1_000_000.0
MAX_DURATION_S = 366 * 86400.0  # gaps included
MAX_FILES = 100_000
MAX_GAPS_PER_FILE = 10_000
MAX_RHD_HEADER_BYTES = 4_000_000
MAX_ANNOTATION_BYTES = 16_000_000  # in one EDF record
MAX_ANNOTATIONS = 1_000_000
MAX_LINE_CHARACTERS = 200_000  # in a text signal
