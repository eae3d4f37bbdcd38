//! Entry points that make, draw and list networks.

use extendr_api::prelude::*;
use varsbm_core::{Asymmetry, Cell, Cells, Error, Network, Observation};

use crate::convert::{
    column, integers, lists_to_r, network_to_r, relation, run, Fields, NetworkRef, Pairs,
};

type ReadCells<'a> = Box<dyn FnOnce() -> std::result::Result<Cells, Error> + Send + 'a>;

fn matrix_reader<'a, T: Cell>(nodes: usize, source: &Robj, values: &'a [T]) -> ReadCells<'a> {
    if source.optional("p").is_none() {
        let span = move |column| column * nodes..(column + 1) * nodes;
        return Box::new(move || {
            Ok(Cells::read(nodes, values, span, |column, position| position - column * nodes))
        });
    }
    let (pointers, rows) = (source.integers("p"), source.integers("i"));
    let span = |column: usize| pointers[column] as usize..pointers[column + 1] as usize;
    Box::new(move || Ok(Cells::read(nodes, values, span, |_, position| rows[position] as usize)))
}

fn cells_reader<'a>(nodes: usize, source: &Robj) -> ReadCells<'a> {
    match source.optional("x") {
        Some(values) if values.is_real() => matrix_reader(nodes, source, source.reals("x")),
        Some(_) => matrix_reader(nodes, source, source.integers("x")),
        None => {
            let [edges, missing] =
                ["edges", "missing"].map(|name| Pairs::read(&source.field(name)));
            let (ordered, values) = (source.flag("ordered"), source.optional_reals("values"));
            Box::new(move || {
                let missing = missing.lists(nodes, ordered);
                Cells::from_links(missing, ordered, edges.count(), |pair| edges.get(pair), values)
            })
        }
    }
}

fn asymmetry_to_r(asymmetry: Option<Asymmetry>) -> Robj {
    asymmetry.map_or(().into(), |Asymmetry { example, pairs, triangle_edges }| {
        let cell = [example.0 as f64 + 1.0, example.1 as f64 + 1.0];
        list!(
            cell = cell,
            pairs = pairs as f64,
            triangles = triangle_edges.map(|edges| edges as f64)
        )
        .into()
    })
}

#[extendr]
fn rust_network(runner: Robj, source: Robj, observation: Robj) -> List {
    let nodes = source.count("nbNodes");
    let read = cells_reader(nodes, &source);
    let (ordered, always_directed) = (source.flag("ordered"), source.flag("directed"));
    let [missing, observed] = ["missing", "observed"]
        .map(|name| observation.optional(name).map(|pairs| Pairs::read(&pairs)));
    let [seen_nodes, seen_senders] = ["observedNodes", "observedSenders"].map(|name| {
        let seen = observation.optional(name).map(|_| observation.integers(name));
        seen.map(|seen| seen.iter().map(|&seen| seen > 0).collect::<Vec<bool>>())
    });
    let rows = source.optional_count("nbRows").unwrap_or(0);
    let work = || {
        let cells = Cells { relation: relation(rows, nodes), ..read()? };
        let asymmetry = if ordered && !always_directed { cells.asymmetry() } else { None };
        let directed = always_directed || asymmetry.is_some();
        let observation = (missing.map(|pairs| Observation::Missing(pairs.lists(nodes, directed))))
            .or(observed.map(|pairs| Observation::Observed(pairs.lists(nodes, directed))))
            .or(seen_nodes.map(Observation::Nodes))
            .or(seen_senders.map(Observation::Senders));
        Ok((Network::from_cells(directed, cells, observation)?, asymmetry))
    };
    run(&runner, work, |(network, asymmetry)| {
        list!(network = network_to_r(network), asymmetry = asymmetry_to_r(asymmetry)).into()
    })
}

/// The number of distinct ordered pairs, loops apart.
#[extendr]
fn rust_count_ordered(runner: Robj, pairs: Robj, nodes: i32) -> List {
    let pairs = Pairs::read(&pairs);
    run(&runner, || Ok(pairs.lists(nodes as usize, true).entries() as f64), Robj::from)
}

#[extendr]
fn rust_missing_pairs(runner: Robj, network: Robj) -> List {
    let network = NetworkRef::read(&network);
    run(&runner, || Ok(network.network().missing_lists()), |missing| lists_to_r(&missing))
}

#[extendr]
fn rust_observed_pairs(runner: Robj, network: Robj) -> List {
    let network = NetworkRef::read(&network);
    run(
        &runner,
        || Ok(network.network().observed(None)),
        |pairs| {
            list!(
                from = integers(pairs.iter().map(|it| it.from + 1)),
                to = integers(pairs.iter().map(|it| it.to + 1)),
                value = column(&pairs, |it| it.value)
            )
            .into()
        },
    )
}

extendr_module! {
    mod network;
    fn rust_network;
    fn rust_count_ordered;
    fn rust_missing_pairs;
    fn rust_observed_pairs;
}
