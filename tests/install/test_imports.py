import grimp
import networkx as nx


def test_no_files_import_each_other():
    imports = grimp.build_graph("fairride_gym", "fairride_agents", cache_dir=None)
    found = imports.find_modules_directly_imported_by
    graph = nx.DiGraph((module, other) for module in imports.modules for other in found(module))
    assert len(graph) > 100
    assert [cycle for cycle in nx.strongly_connected_components(graph) if len(cycle) > 1] == []
