"""Runs graph-tool on an edge list, and judges its labels and varsbm's by its description length.

Arguments: a file of edges and a file of labels, both numbered from 0. Prints the seconds taken, the
number of blocks, and the description lengths of one block, of its own labels and of the given ones.
"""

import sys
import time

import graph_tool
import numpy
from graph_tool.inference import BlockState, minimize_blockmodel_dl


def description_length(graph: graph_tool.Graph, labels: numpy.ndarray) -> float:
    numbered = numpy.unique(labels, return_inverse=True)[1]
    return float(BlockState(graph, b=graph.new_vp("int", vals=numbered)).entropy())


def main(edge_file: str, label_file: str) -> None:
    graph = graph_tool.Graph(directed=False)
    graph.add_edge_list(numpy.loadtxt(edge_file, dtype=int))
    given = numpy.loadtxt(label_file, dtype=int)
    graph_tool.openmp_set_num_threads(1)
    graph_tool.seed_rng(1)
    numpy.random.seed(1)
    started = time.perf_counter()
    state = minimize_blockmodel_dl(graph)
    seconds = time.perf_counter() - started
    compared = [0 * given, state.get_blocks().a, given]
    print(seconds, state.get_nonempty_B(), *(description_length(graph, one) for one in compared))


if __name__ == "__main__":
    main(*sys.argv[1:])
