//! Features of a pair from the links around it. None of them reads the pair's own value.
//!
//! A walk starts from each end, and looks at the neighbours of the other end.

use ndarray::Array2;
use rayon::prelude::*;

use super::walk::{Links, Walk, MOST_STEPS};
use crate::data::Network;
use crate::numeric::map_chunks;
use crate::parallel;

/// A named group of features, and their number.
type Part = (&'static str, usize);

const PARTS: [Part; 20] = [
    ("common neighbours", 1),
    ("any common neighbour", 1),
    ("resource allocation", 1),
    ("neighbours known not to be shared (fewer)", 1),
    ("neighbours known not to be shared (more)", 1),
    ("overlap of neighbours", 3),
    ("3-paths", 2),
    ("any 3-path", 1),
    ("3-paths beside missing pairs", 3),
    ("3-paths beside non-edges", 2),
    ("smaller degree", 1),
    ("larger degree", 1),
    ("degree of each end", 2),
    ("ties of common neighbours", 2),
    ("similar neighbours", 4),
    ("longer paths", 5),
    ("distance", 1),
    ("clustering", 2),
    ("neighbours' degrees", 2),
    ("nodes within reach", 2),
];

const COUNT_PARTS: [Part; 2] = [("size of counts", 2), ("paths weighted by counts", 2)];

const DIRECTED_PARTS: [Part; 6] = [
    ("reverse edge", 1),
    ("reverse non-edge", 1),
    ("common receivers", 1),
    ("directed 2-paths", 1),
    ("reverse 2-paths", 1),
    ("common senders", 1),
];

/// Walks of these numbers of steps make one feature each.
const LONGER: [(usize, usize); 5] = [(4, 4), (5, 5), (6, 7), (8, 9), (10, 12)];

/// A node looks at all neighbours of a smaller one. Of a larger one's it samples at least this many.
const LEAST_SAMPLED: usize = 100;

/// The groups of this network's features, in their order.
pub fn parts(network: &Network) -> impl Iterator<Item = Part> + '_ {
    let parts =
        PARTS.into_iter().chain(COUNT_PARTS.into_iter().filter(|_| network.values(0).is_some()));
    parts.chain(DIRECTED_PARTS.into_iter().filter(|_| network.directed()))
}

/// What a node's own walk says of it.
#[derive(Clone, Copy, Default)]
struct Surroundings {
    degree: f32,
    clustering: f32,
    /// The means over its neighbours of the logarithm of their degree, and of their link's weight.
    neighbour_degree: f32,
    weight: f32,
    reached: f32,
}

/// What the walk from one end finds among the other end's neighbours.
#[derive(Clone, Copy, Default)]
struct View {
    own: Surroundings,
    /// Those that are its neighbours too, and those that it is known not to be linked with.
    common: f32,
    refuted: f32,
    /// Over the common ones: one over their degree, their link's weight, and their 2-paths from it.
    allocation: f32,
    common_weight: f32,
    common_ties: f32,
    /// Paths of three links: all; those whose last middle node makes a missing pair with the source, or
    /// a non-edge; and all again, weighted by counts.
    paths: f32,
    open_paths: f32,
    refuted_paths: f32,
    weighted_paths: f32,
    /// The cosine of its neighbourhood with each of theirs: the sum and the largest.
    similarity: f32,
    most_similar: f32,
    /// Of one walker for each of its links, how many are at the other end after 2, 3, … steps.
    arrivals: [f32; MOST_STEPS],
}

/// A row for each pair.
pub fn features(links: &Links, pairs: &[(u32, u32)]) -> Array2<f64> {
    features_in_fold(links.network, links, pairs)
}

/// The `whole` network decides the columns, since a fold that has lost every edge has lost their values too.
pub fn features_in_fold(whole: &Network, links: &Links, pairs: &[(u32, u32)]) -> Array2<f64> {
    let (network, views) = (links.network, views(links, pairs));
    let rows = map_chunks(pairs.len(), |range| {
        let mut row = Vec::new();
        for pair in range {
            let [mut a, mut b] = [0, 1].map(|end| &views[2 * pair + end]);
            let (from, to) = pairs[pair];
            if is_reversed(network, (a.own.degree, from), (b.own.degree, to)) {
                (a, b) = (b, a);
            }
            append_features(a, b, &mut row);
            if whole.values(0).is_some() {
                let [common, paths] =
                    [a.common_weight + b.common_weight, a.weighted_paths.max(b.weighted_paths)];
                row.extend([a.own.weight, b.own.weight, common.ln_1p(), paths.ln_1p()]);
            }
            if network.directed() {
                row.extend(
                    directed_features(network, from as usize, to as usize).map(|it| it as f32),
                );
            }
        }
        row.into_iter().map(f64::from).collect::<Vec<f64>>()
    });
    let columns = parts(whole).map(|part| part.1).sum();
    Array2::from_shape_vec((pairs.len(), columns), rows.concat()).expect("a row for each pair")
}

/// The first end is the sender, the row, or else that of smaller degree. An end is its degree and its node.
pub fn is_reversed<D: PartialOrd>(network: &Network, from: (D, u32), to: (D, u32)) -> bool {
    !network.directed() && if network.is_two_mode() { from.1 > to.1 } else { from > to }
}

/// The features of `PARTS`, from the view of the first end and of the second.
fn append_features(a: &View, b: &View, row: &mut Vec<f32>) {
    // The view from the larger end has looked at every neighbour of the smaller one.
    let whole = if a.own.degree > b.own.degree { a } else { b };
    let (common, degrees) = (whole.common, [a.own.degree, b.own.degree]);
    // A walk loses mass when its budget runs out, so the larger of two estimates is the better.
    let paths = a.paths.max(b.paths);
    let spread = (degrees[0] * degrees[1]).max(1.0).sqrt();
    let arrivals = |(first, last): (usize, usize)| {
        let of = |view: &View| view.arrivals[first - 2..=last - 2].iter().sum::<f32>();
        of(a).max(of(b)) / spread
    };
    let walks = |steps| 0.5 * (1e4 * arrivals(steps)).ln_1p();
    let both = |value: fn(&View) -> f32| [value(a), value(b)];
    let distance = (2..MOST_STEPS + 2).take_while(|&steps| arrivals((steps, steps)) == 0.0).count();
    row.extend([
        common.ln_1p(),
        f32::from(common > 0.0),
        (4.0 * whole.allocation).ln_1p(),
        a.refuted.min(b.refuted).ln_1p(),
        a.refuted.max(b.refuted).ln_1p(),
        4.0 * common / (common + a.refuted + b.refuted + 1.0),
        2.0 * common / (common + whole.refuted + 0.5),
        walks((2, 2)),
        (2.0 * paths).ln_1p(),
        walks((3, 3)),
        f32::from(paths > 0.0),
        (2.0 * (a.open_paths + b.open_paths)).ln_1p(),
    ]);
    row.extend(both(|view| (2.0 * view.open_paths).ln_1p()));
    row.extend(both(|view| (2.0 * view.refuted_paths).ln_1p()));
    row.extend([degrees[0].min(degrees[1]), degrees[0].max(degrees[1])].map(f32::ln_1p));
    row.extend(degrees.map(f32::ln_1p));
    row.extend(both(|view| (2.0 * view.common_ties / view.common.max(1.0)).ln_1p()));
    row.extend([
        4.0 * a.similarity / degrees[1].max(1.0),
        4.0 * b.similarity / degrees[0].max(1.0),
    ]);
    row.extend(both(|view| 2.0 * view.most_similar));
    row.extend(LONGER.map(walks));
    row.push((distance as f32).ln_1p());
    row.extend(both(|view| 2.0 * view.own.clustering));
    row.extend(both(|view| view.own.neighbour_degree));
    row.extend(both(|view| 0.5 * view.own.reached.ln_1p()));
}

/// The features of `DIRECTED_PARTS`.
pub fn directed_features(network: &Network, from: usize, to: usize) -> [f64; 6] {
    let shared = |[first, second]: [usize; 2]| {
        let lists = [network.sides()[first].edges.of(from), network.sides()[second].edges.of(to)];
        let [short, long] =
            if lists[0].len() < lists[1].len() { lists } else { [lists[1], lists[0]] };
        (short.iter().filter(|node| long.binary_search(node).is_ok()).count() as f64).ln_1p()
    };
    let (edge, missing) = (network.has_edge(to, from), network.is_missing(to, from));
    let [a, b, c, d] = [[0, 0], [0, 1], [1, 0], [1, 1]].map(shared);
    [3.0 * f64::from(edge), 2.0 * f64::from(!edge && !missing), a, b, c, d]
}

/// The view from each end of each pair. Ends are sorted, so that a node walks once for all its pairs.
fn views(links: &Links, pairs: &[(u32, u32)]) -> Vec<View> {
    let end = |index: usize| {
        let (from, to) = pairs[index / 2];
        let (source, other) = if index % 2 == 0 { (from, to) } else { (to, from) };
        // A pair that is itself linked needs a walk of its own, without that link.
        let linked = links.lists.contains(source as usize, other as usize);
        (source, linked, other, index as u32)
    };
    let mut ends: Vec<_> = (0..2 * pairs.len()).into_par_iter().map(end).collect();
    ends.par_sort_unstable();
    let of_chunk = |ends: &[(u32, bool, u32, u32)]| {
        let (listed_with, mut views) = (vec![0; links.lists.nodes()], Vec::new());
        let mut viewer =
            Viewer { links, walk: Walk::new(links), own: Surroundings::default(), listed_with };
        for group in ends.chunk_by(|a, b| a.0 == b.0) {
            let source = group[0].0;
            for &node in links.network.sides()[0].listed.of(source as usize) {
                viewer.listed_with[node as usize] = source + 1;
            }
            let mut walked = false;
            for &(_, linked, other, _) in group {
                // A hub's walk is only its list of neighbours, which serves for all its pairs.
                let degree = links.lists.of(source as usize).len();
                let without = (linked && !links.is_hub(degree - 1)).then_some(other);
                if without.is_some() || !std::mem::replace(&mut walked, true) {
                    viewer.start(source, without);
                }
                views.push(viewer.view(source, other, linked));
            }
        }
        views
    };
    let seen: Vec<Vec<View>> =
        parallel::map(ends.chunks(ends.len().div_ceil(32).max(1024)), of_chunk);
    let mut views = vec![View::default(); ends.len()];
    for (end, view) in ends.iter().zip(seen.into_iter().flatten()) {
        views[end.3 as usize] = view;
    }
    views
}

struct Viewer<'a> {
    links: &'a Links<'a>,
    walk: Walk<'a>,
    own: Surroundings,
    /// For each node, 1 more than the last source that the mask listed it with.
    listed_with: Vec<u32>,
}

impl Viewer<'_> {
    fn start(&mut self, source: u32, without: Option<u32>) {
        self.walk.start(source, without);
        self.own = Surroundings::default();
        let degree = self.walk.at(source).degree as usize;
        if self.links.is_hub(degree) {
            return;
        }
        let neighbours = &self.walk.reached()[..degree];
        let share = 1.0 / neighbours.len().max(1) as f32;
        for spot in neighbours {
            self.own.clustering += share * share * spot.shared;
            self.own.neighbour_degree += share * spot.degree.ln();
            self.own.weight += share * spot.weight;
        }
        self.own.reached = self.walk.reached().len() as f32;
    }

    fn view(&self, source: u32, other: u32, linked: bool) -> View {
        let (lists, one_mode) = (&self.links.lists, !self.links.network.is_two_mode());
        let [degree, other_degree] =
            [source, other].map(|node| lists.of(node as usize).len() - usize::from(linked));
        let stride = other_degree.div_ceil(degree.max(LEAST_SAMPLED)).max(1);
        let (weight, root) = (stride as f32, (degree as f32).sqrt());
        let mut view =
            View { own: Surroundings { degree: degree as f32, ..self.own }, ..View::default() };
        let walkers = self.walk.at(source).degree;
        let theirs = lists.of(other as usize);
        let own_place =
            if linked { theirs.partition_point(|&node| node < source) } else { usize::MAX };
        for place in (0..other_degree).step_by(stride) {
            let place = place + usize::from(place >= own_place);
            let (node, spot) = (theirs[place], self.walk.at(theirs[place]));
            let (unlinked, listed) =
                (one_mode && !spot.is_neighbour(), self.listed_with[node as usize] == source + 1);
            let missing = unlinked && self.links.is_open(source as usize, node as usize, listed);
            let refuted = unlinked && !missing;
            view.refuted += weight * f32::from(refuted);
            if spot.degree == 0.0 {
                continue;
            }
            let (sent, damping) = (weight / spot.degree, 1.0 / spot.degree.sqrt());
            let paths = weight * spot.damped * damping;
            let link = self.links.weight(other as usize, place);
            if spot.is_neighbour() {
                view.common += weight;
                view.allocation += sent;
                view.common_weight += sent * spot.weight * link;
                view.common_ties += paths;
            }
            view.paths += paths;
            view.open_paths += f32::from(missing) * paths;
            view.refuted_paths += f32::from(refuted) * paths;
            view.weighted_paths += weight * spot.weighted * damping * link;
            let cosine = spot.shared * damping / root;
            view.similarity += weight * cosine;
            view.most_similar = view.most_similar.max(cosine);
            view.arrivals
                .iter_mut()
                .zip(&spot.mass)
                .for_each(|(sum, mass)| *sum += sent * mass * walkers);
        }
        view
    }
}
