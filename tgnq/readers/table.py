"""The former names of ``raw_table``, for the modules that still import them."""

from tgnq.readers.raw_table import Entries, folded, tidy_text
from tgnq.readers.raw_table import RawTable as Table

__all__ = ["Entries", "Table", "folded", "tidy_text"]
