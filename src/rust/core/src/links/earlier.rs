//! The features of results saved in formats 1 and 2, which must go on predicting exactly as they did.
//! Their values may not change, and nothing new should depend on them.

use ndarray::Array2;

use super::features::directed_features;
use super::model::map_senders;
use super::walk::Links;

/// A row for each pair. None reads the pair's own value.
pub fn features(links: &Links, pairs: &[(u32, u32)]) -> Array2<f64> {
    let (network, lists) = (links.network, &links.lists);
    let damping = |node: u32| 1.0 / (lists.of(node as usize).len().max(1) as f64).sqrt();
    let mut ends: Vec<_> = pairs.iter().flat_map(|&(from, to)| [(from, to), (to, from)]).collect();
    ends.sort_unstable();
    let blank = || vec![(usize::MAX, false, 0f32); network.nodes()];
    let views = map_senders(network, blank, |marks, source, views| {
        let first_of = |node: usize| ends.partition_point(|end| (end.0 as usize) < node);
        let own = &ends[first_of(source)..first_of(source + 1)];
        // A mark has its source, whether the two are linked, and the weight of their 2-paths.
        let fresh =
            |mark: (usize, _, _)| if mark.0 == source { mark } else { (source, false, 0.0) };
        for &step in lists.of(source).iter().filter(|_| !own.is_empty()) {
            let weight = damping(step) as f32;
            marks[step as usize] = (source, true, fresh(marks[step as usize]).2);
            for &node in lists.of(step as usize) {
                marks[node as usize] = fresh(marks[node as usize]);
                marks[node as usize].2 += weight;
            }
        }
        for &(_, other) in own {
            let own_walk = f32::from(fresh(marks[other as usize]).1) * damping(other) as f32;
            let mut view = [0.0; 6];
            for &node in lists.of(other as usize).iter().filter(|&&node| node as usize != source) {
                let (_, linked, two_steps) = fresh(marks[node as usize]);
                let listed = network.sides()[0].listed.contains(source, node as usize);
                let open = f64::from(!linked && links.is_open(source, node as usize, listed));
                let (common, damping) = (f64::from(linked), damping(node));
                let paths = f64::from((two_steps - own_walk).max(0.0)) * damping;
                let allocation = common * damping * damping;
                let terms = [common, allocation, 1.0 - common - open, paths, open * paths, 1.0];
                view.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
            views.push(view);
        }
    });
    let mut cells = Vec::new();
    for &(from, to) in pairs {
        let [a, b] =
            [(from, to), (to, from)].map(|end| views[ends.partition_point(|&it| it < end)]);
        let [_, allocation, refuted, paths, open, _] = std::array::from_fn(|at| a[at] + b[at]);
        cells.extend([a[0].ln_1p(), f64::from(a[0] > 0.0), (2.0 * allocation).ln_1p()]);
        cells.extend([a[2].min(b[2]), a[2].max(b[2])].map(f64::ln_1p));
        cells.extend([4.0 * a[0] / (a[0] + refuted + 1.0), paths.ln_1p(), f64::from(paths > 2e-4)]);
        cells.extend([2.0 * open, a[5].min(b[5]), a[5].max(b[5])].map(f64::ln_1p));
        if network.directed() {
            cells.extend(directed_features(network, from as usize, to as usize));
        }
    }
    Array2::from_shape_vec((pairs.len(), cells.len() / pairs.len()), cells).expect("whole rows")
}
