//! What results saved in earlier formats compute again, so that they predict exactly as they did.
//! These values may not change, and nothing new should depend on them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use super::features::{directed_features, from_each_end};
use super::walk::Links;
use crate::data::Network;
use crate::model::pairs::Effects;
use crate::numeric::with_columns;

/// Those of formats 1 and 2, with a row for each pair. None reads the pair's own value.
pub fn features(links: &Links, pairs: &[(u32, u32)]) -> Array2<f64> {
    let (network, lists, mask) = (links.network, &*links.lists, &links.network.sides()[0].listed);
    let damping = |node: u32| 1.0 / (lists.of(node as usize).len().max(1) as f64).sqrt();
    let views = from_each_end(links, pairs, || {
        // The weight of the 2-paths from the last source to each node.
        let (mut last, mut two_steps) = (None, HashMap::new());
        move |source, other, linked| {
            if last.replace(source) != Some(source) {
                crate::task::checkpoint();
                two_steps.clear();
                for &step in lists.of(source as usize) {
                    let add = |node| *two_steps.entry(node).or_insert(0.0) += damping(step) as f32;
                    lists.of(step as usize).iter().for_each(add);
                }
            }
            let (own_walk, mut view) = (f32::from(linked) * damping(other) as f32, [0.0; 6]);
            for &node in lists.of(other as usize).iter().filter(|&&node| node != source) {
                let (from, to) = (source as usize, node as usize);
                let [linked, listed] = [lists, mask].map(|it| it.contains(from, to));
                let open = f64::from(!linked && links.is_open(from, to, listed));
                let (common, damping) = (f64::from(linked), damping(node));
                let walks = two_steps.get(&node).map_or(0.0, |it| (it - own_walk).max(0.0));
                let (paths, allocation) = (f64::from(walks) * damping, common * damping * damping);
                let terms = [common, allocation, 1.0 - common - open, paths, open * paths, 1.0];
                view.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
            view
        }
    });
    let mut cells = Vec::new();
    for (&(from, to), [a, b]) in pairs.iter().zip(views) {
        let [_, allocation, refuted, paths, open, _] = std::array::from_fn(|at| a[at] + b[at]);
        cells.extend([a[0].ln_1p(), f64::from(a[0] > 0.0), (2.0 * allocation).ln_1p()]);
        cells.extend([a[2].min(b[2]), a[2].max(b[2])].map(f64::ln_1p));
        cells.extend([4.0 * a[0] / (a[0] + refuted + 1.0), paths.ln_1p(), f64::from(paths > 2e-4)]);
        cells.extend([2.0 * open, a[5].min(b[5]), a[5].max(b[5])].map(f64::ln_1p));
        if network.directed() {
            cells.extend(directed_features(network, from as usize, to as usize));
        }
    }
    with_columns(cells.len() / pairs.len(), cells)
}

/// Results of formats 1 to 4 did not keep their node effects, which were these.
pub fn node_effects(network: &Network) -> Arc<Effects> {
    let of_set = |side: usize, nodes: Range<usize>| {
        let count = |node: usize| {
            let partners = network.observed_degree(side, node);
            (network.sides()[side].edges.of(node).len() as f64, partners as f64 * network.density())
        };
        let counts: Vec<(f64, f64)> = nodes.map(count).collect();
        // Degrees are shrunk by as much as chance explains of their spread.
        let excess: f64 = counts.iter().map(|(seen, mean)| (seen - mean).powi(2) - mean).sum();
        let scale: f64 = counts.iter().map(|(_, expected)| expected * expected).sum();
        let worth = (scale / excess.max(1e-9)).clamp(0.3, 1e4);
        counts.into_iter().map(move |(seen, expected)| (seen + worth) / (expected + worth))
    };
    let of_side = |side| network.node_sets().flat_map(|nodes| of_set(side, nodes)).collect();
    let by_side = (0..network.sides().len()).map(of_side).collect();
    Arc::new(Effects { by_side, additive: false, tied: false })
}
