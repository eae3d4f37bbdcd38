//! The sets of nodes that edges connect.

use super::Network;

/// The nodes of each component, when the edges of all these networks count in both directions.
pub fn components(networks: &[&Network]) -> Vec<Vec<usize>> {
    let mut reached = vec![false; networks[0].nodes()];
    let mut found = Vec::new();
    for first in 0..reached.len() {
        if std::mem::replace(&mut reached[first], true) {
            continue;
        }
        let (mut members, mut next) = (vec![first], 0);
        while let Some(&node) = members.get(next) {
            let sides = networks.iter().flat_map(|network| network.sides());
            for &partner in sides.flat_map(|side| side.edges.of(node)) {
                if !std::mem::replace(&mut reached[partner as usize], true) {
                    members.push(partner as usize);
                }
            }
            next += 1;
        }
        found.push(members);
    }
    found
}
