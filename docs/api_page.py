"""A correction to what mkdocstrings reads from the source."""

import griffe


class Choices(griffe.Extension):
    """Keep a set of choices as written; griffe would call the first one the default."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace(" : {", " : one of {")
