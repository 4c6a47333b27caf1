"""The layers are checked by import-linter; this covers the modules inside each."""

from graphlib import TopologicalSorter

import grimp


def test_no_module_imports_itself_in_a_circle():
    graph = grimp.build_graph("tgnq", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # The package's own names load on first use, and the command line calls them.
    del imports["tgnq"]
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)
