//! How far a network is from being a tree, seen from nearby.

use rand::seq::IndexedRandom;
use rand::Rng;

use super::Network;
use crate::numeric::random_for;

const WALKS: usize = 4000;

impl Network {
    /// The share of short walks that end next to where they began, and so close a triangle or a
    /// square. It is estimated from a fixed sample of walks, which ignore directions.
    pub fn closure(&self) -> f64 {
        let (edges, mut random) = (&self.sides[0].edges, random_for(0, 0));
        let (mut walks, mut closed) = (0.0, 0.0);
        for _ in 0..WALKS.min(edges.entries()) {
            let entry = random.random_range(0..edges.entries());
            let first = edges.offsets.partition_point(|&offset| offset as usize <= entry) - 1;
            let (mut previous, mut last) = (first, edges.partners[entry] as usize);
            for _ in 0..2 {
                let side = &self.sides[random.random_range(0..self.sides.len())];
                let next = side.edges.of(last).choose(&mut random).map(|&next| next as usize);
                let Some(next) = next.filter(|&next| next != previous && next != first) else {
                    break;
                };
                walks += 1.0;
                closed += f64::from(self.has_edge(first, next) || self.has_edge(next, first));
                (previous, last) = (last, next);
            }
        }
        closed / f64::max(walks, 1.0)
    }
}
