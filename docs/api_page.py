"""Two corrections to what mkdocstrings reads from the source."""

from copy import copy

import griffe


class Choices(griffe.Extension):
    """Keep a set of choices as written; griffe would call the first one the default."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace(" : {", " : one of {")


class AssignedMethods(griffe.Extension):
    """Show a function that a class takes by assignment as the method that it is."""

    def on_package(self, *, pkg, **_):
        for module in pkg["results"].modules.values():
            for cls in module.members.values():
                if not cls.is_alias and cls.is_class:
                    for attribute in list(cls.attributes.values()):
                        _replace(pkg, cls, attribute)


def _replace(pkg, cls, attribute):
    if not attribute.name.startswith("_") and isinstance(attribute.value, griffe.ExprAttribute):
        package, _, path = attribute.value.canonical_path.partition(".")
        if package == pkg.name and pkg[path].is_function:
            method = copy(pkg[path])
            method.lineno = attribute.lineno
            cls.set_member(attribute.name, method)
