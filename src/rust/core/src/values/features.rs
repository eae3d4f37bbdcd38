//! What is known of a node before its values are read.

use crate::data::Network;
use crate::model::labels::attributes::{Attributes, Column, Traits};
use crate::numeric::Table;

/// For the nodes at this `end` of the `cells`: a constant, and the components of their attributes. If most
/// pairs are missing, also with whom they have cells, and how many. People choose what they rate.
pub fn features(cells: &Network, end: usize, attributes: &Attributes) -> Table {
    let (nodes, side) = (cells.relation.nodes(end), end * cells.opposite(0));
    let mut of_mask = Vec::new();
    if super::is_sparse(cells) {
        let [own, theirs] = [side, cells.opposite(side)].map(|it| &cells.sides()[it].edges);
        let places =
            Vec::from_iter(theirs.partners.iter().map(|&it| it as i32 - nodes.start as i32));
        let ones = vec![1.0; nodes.len()];
        let column = |node: usize| Column {
            nodes: Some(&places[theirs.span(node)]),
            values: &ones[..theirs.of(node).len()],
        };
        let log_count =
            |it| if own.of(it).is_empty() { f64::NAN } else { (own.of(it).len() as f64).ln() };
        let counts = Column { nodes: None, values: &Vec::from_iter(nodes.clone().map(log_count)) };
        let partners = Vec::from_iter(cells.relation.nodes(1 - end).map(column));
        of_mask.extend([&partners[..], &[counts]].map(|it| Traits::new(nodes.len(), it)));
    }
    let given = attributes[cells.relation.ends[end]].as_deref();
    let tables = Vec::from_iter(of_mask.iter().chain(given).map(|it| &it.components));
    let width = 1 + tables.iter().map(|it| it.columns()).sum::<usize>();
    Table::from_rows(cells.nodes(), width, |node, row| {
        if nodes.contains(&node) {
            let own = tables.iter().flat_map(|it| it.values(node - nodes.start));
            row.iter_mut().zip([&1.0].into_iter().chain(own)).for_each(|(cell, it)| *cell = *it);
        }
    })
}
