"""NetworkX."""

from ..failures import Failure, Gone, Refused
from ..members import Renamed, Restored
from ..releases import Release

RELEASES = (
    Release(
        "3.0",
        "https://networkx.org/documentation/stable/release/index.html",
        Renamed("networkx", from_numpy_matrix="from_numpy_array", from_scipy_sparse_matrix="from_scipy_sparse_array"),
        Renamed("networkx", pagerank_numpy="pagerank", pagerank_scipy="pagerank", adj_matrix="adjacency_matrix"),
        Renamed("networkx", OrderedGraph="Graph", OrderedDiGraph="DiGraph", d_separated="is_d_separator"),
        Renamed("networkx", random_tree="random_labeled_tree"),
        Restored("networkx", info=lambda graph: str(graph)),
        # An array multiplies element by element, where these matrices did not.
        Gone("networkx", to_numpy_matrix="`nx.to_numpy_array`", to_scipy_sparse_matrix="`nx.to_scipy_sparse_array`"),
        Gone("networkx", read_gpickle="`pickle.load`", write_gpickle="`pickle.dump`"),
        Gone("networkx", graph_clique_number="`max(map(len, nx.find_cliques(G)))`"),
        Gone("networkx", connected_component_subgraphs="`G.subgraph(c) for c in nx.connected_components(G)`"),
        Gone(r"\w*Graph", node="`G.nodes`"),
        Refused(r"node_link_\w+", link="`edges=`", attrs="`source=`, `target=`, `name=` and `edges=`"),
    ),
    Release(
        "3.6",
        "https://networkx.org/documentation/stable/release/release_3.6.html",
        Failure(
            r"^KeyError: '(links|edges)'",
            "Node-link data now keeps its edges under 'edges': pass `edges='links'` for the older form.",
            lambda raised: raised.cell_has(r"node_link_(data|graph)\("),
        ),
    ),
)
