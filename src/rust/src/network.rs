//! Networks to and from R, and the entry points that make and list them.

use varsbm_core::{task, Adjacency, Asymmetry, Cell, Cells, Error, Mask, Network, Observation};
use varsbm_core::{Drawn, Relation, Shape, Side};

use crate::input::Input;
use crate::output::{column, compressed, counts, optional, reals, record, Output};

/// The first `rows` nodes are a mode of their own, unless that is 0.
pub fn relation(rows: usize, nodes: usize) -> Relation {
    Relation::across([rows, nodes - rows].into_iter().filter(|&it| it > 0).collect::<Shape>())
}

pub fn read_compressed(lists: &Input) -> Adjacency {
    Adjacency::from_compressed(lists["p"].integers(), lists["i"].integers())
}

/// From the fields of a `partialNetwork`; or from its `layers` as sites, at their `positions` among sets of
/// these `setSizes`. Sites are waves if the nodes have their `individuals`.
pub fn read_network(network: &Input) -> Network {
    if let Some(parts) = network.get("layers") {
        let positions = network["positions"].items().map(Input::positions);
        let parts: Vec<_> = parts.items().map(read_network).zip(positions).collect();
        let placed = Network::placed(network["setSizes"].shape(), &parts);
        return network
            .get("individuals")
            .map(Input::positions)
            .into_iter()
            .fold(placed, Network::with_waves);
    }
    let (directed, values) = (network["directed"].flag(), network["values"].reals());
    let lists = [&network["edges"], &network["listed"]];
    // The copies, and their transposes if there are two sides.
    let indices: usize = lists.iter().flat_map(|it| it.items()).map(|it| it.integers().len()).sum();
    task::require_more(((4 * indices + 8 * values.len()) * (1 + usize::from(directed))) as f64);
    let hidden = network["hidden"].integers().iter().map(|&node| node as u32 - 1).collect();
    let mask = match network["mask"].text() {
        "missing" => Mask::MissingListed,
        "nonEdges" => Mask::NonEdgesListed,
        "senders" => Mask::HiddenSenders(hidden),
        _ => Mask::HiddenNodes(hidden),
    };
    let [edges, listed] = lists.map(read_compressed);
    let relation = relation(network.get("nbRows").map_or(0, Input::count), edges.nodes());
    Network::new(relation, directed, Side { edges, listed }, mask).with_values(values.to_vec())
}

pub fn network_to_r(network: Network) -> Output {
    let (directed, edges, missing) = (network.directed(), network.edges(), network.missing_pairs());
    let (side, mask, values) = network.into_parts();
    let (mask, hidden) = match mask {
        Mask::MissingListed => ("missing", Vec::new()),
        Mask::NonEdgesListed => ("nonEdges", Vec::new()),
        Mask::HiddenNodes(nodes) => ("nodes", nodes),
        Mask::HiddenSenders(nodes) => ("senders", nodes),
    };
    record!(
        directed = directed,
        nbEdges = edges,
        nbMissing = missing,
        edges = compressed(side.edges),
        mask = mask,
        listed = compressed(side.listed),
        hidden = counts(&hidden, |node| node + 1),
        values = optional(Some(values).filter(|it| !it.is_empty()), reals)
    )
}

/// A dense matrix, or with `p` and `i` a sparse one.
fn read_matrix<T: Cell>(nodes: usize, source: &Input, values: &[T]) -> Cells {
    let Some(pointers) = source.get("p").map(Input::integers) else {
        let span = |column| column * nodes..(column + 1) * nodes;
        return Cells::read(nodes, values, span, |column, position| position - column * nodes);
    };
    let rows = source["i"].integers();
    let span = |column: usize| pointers[column] as usize..pointers[column + 1] as usize;
    Cells::read(nodes, values, span, |_, position| rows[position] as usize)
}

fn read_cells(nodes: usize, source: &Input) -> Result<Cells, Error> {
    match source.get("x") {
        Some(Input::Reals(values, _)) => Ok(read_matrix(nodes, source, values)),
        Some(values) => Ok(read_matrix(nodes, source, values.integers())),
        None => {
            let ((count, edge), ordered) = (source["edges"].pairs(), source["ordered"].flag());
            let missing = source["missing"].lists(nodes, ordered);
            Cells::from_links(missing, ordered, count, edge, source["values"].reals())
        }
    }
}

fn asymmetry_to_r(Asymmetry { example, pairs, triangle_edges }: Asymmetry) -> Output {
    let cell = [example.0 as f64 + 1.0, example.1 as f64 + 1.0];
    record!(cell = cell, pairs = pairs as f64, triangles = triangle_edges.map(|it| it as f64))
}

pub fn build(source: &Input, observation: &Input) -> Result<Output, Error> {
    let (nodes, always_directed) = (source["nbNodes"].count(), source["directed"].flag());
    let relation = relation(source.get("nbRows").map_or(0, Input::count), nodes);
    let cells = Cells { relation, ..read_cells(nodes, source)? };
    let may_be_symmetric = source["ordered"].flag() && !always_directed;
    let asymmetry = if may_be_symmetric { cells.asymmetry() } else { None };
    let directed = always_directed || asymmetry.is_some();
    let lists = |name| Some(observation.get(name)?.lists(nodes, directed));
    let seen = |name| Some(observation.get(name)?.integers().iter().map(|&it| it > 0).collect());
    let observation = (lists("missing").map(Observation::Missing))
        .or_else(|| lists("observed").map(Observation::Observed))
        .or_else(|| seen("observedNodes").map(Observation::Nodes))
        .or_else(|| seen("observedSenders").map(Observation::Senders));
    let network = network_to_r(Network::from_cells(directed, cells, observation)?);
    Ok(record!(network = network, asymmetry = optional(asymmetry, asymmetry_to_r)))
}

pub fn valued(Drawn { edges, values }: Drawn) -> Output {
    record!(lists = compressed(edges), x = reals(values))
}

pub fn observed_pairs(network: &Input) -> Output {
    let pairs = read_network(network).observed(None);
    let (from, to) = (counts(&pairs, |it| it.from + 1), counts(&pairs, |it| it.to + 1));
    record!(from = from, to = to, value = column(&pairs, |it| it.value))
}

/// The value of each pair, or NaN if it is missing.
pub fn pair_values(network: &Input, pairs: &Input) -> Output {
    let (network, (count, pair)) = (read_network(network), pairs.pairs());
    let value = |(from, to): (u32, u32)| match network.is_missing(from as usize, to as usize) {
        true => f64::NAN,
        false => network.value(from as usize, to as usize),
    };
    reals((0..count).map(pair).map(value).collect())
}
