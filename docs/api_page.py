"""Corrections to what mkdocstrings reads from the source."""

import re

import griffe

_SHARED_ENTRY = re.compile(r"^\w+(, \w+)+(?= : |$)", re.M)


class Entries(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            # griffe would call the first of a set of choices the default.
            text = obj.docstring.value.replace(" : {", " : one of {")
            # It would also repeat an entry for each of its names, unless they are joined.
            obj.docstring.value = _SHARED_ENTRY.sub(lambda m: m[0].replace(" ", "\u00a0"), text)
