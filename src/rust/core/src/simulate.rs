//! Draws from a block model, in time proportional to the edges.

use rand::Rng;
use rayon::prelude::*;

use crate::network::Adjacency;
use crate::numeric::{random_for, Table};

/// Edges by column, among nodes with these labels.
pub fn sample_edges(
    labels: &[usize],
    connectivity: &Table,
    directed: bool,
    seed: u64,
) -> Adjacency {
    let blocks = connectivity.rows();
    let mut members = vec![Vec::new(); blocks];
    labels.iter().enumerate().for_each(|(node, &label)| members[label].push(node as u32));
    let between = |cell: usize| {
        let (a, b) = (cell / blocks, cell % blocks);
        let (senders, receivers, mut links) = (&members[a], &members[b], Vec::new());
        if (!directed && a > b) || connectivity[(a, b)] <= 0.0 {
            return links;
        }
        // The gaps between edges are geometric, so the cells between them are never visited.
        let (mut random, log_miss) = (random_for(seed, cell), (-connectivity[(a, b)]).ln_1p());
        let (cells, mut position) = (senders.len() as u64 * receivers.len() as u64, 0u64);
        loop {
            position =
                position.saturating_add(((1.0 - random.random::<f64>()).ln() / log_miss) as u64);
            if position >= cells {
                return links;
            }
            let across = receivers.len() as u64;
            let (from, to) =
                (senders[(position / across) as usize], receivers[(position % across) as usize]);
            if directed || a != b || from < to {
                links.push((from, to));
            }
            position += 1;
            if position % 1024 == 0 {
                crate::task::checkpoint();
            }
        }
    };
    let links = (0..blocks * blocks).into_par_iter().map(between).collect::<Vec<_>>().concat();
    Adjacency::from_links(labels.len(), directed, links.len(), |link| links[link])
}
