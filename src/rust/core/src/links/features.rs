//! Features of a pair from the links around it. None of them reads the pair's own value.
//!
//! A walk starts from each end, and looks at the neighbours of the other end.

use std::iter::zip;

use ndarray::Array2;
use rayon::prelude::*;

use super::walk::{Links, Walk, MOST_STEPS};
use crate::data::Network;
use crate::numeric::{from_rows, map_range};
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

/// What the walk from one end says of that end, and finds among the other end's neighbours.
#[derive(Clone, Copy, Default)]
struct View {
    degree: f32,
    clustering: f32,
    /// The means over its own neighbours of the logarithm of their degree, and of their link's weight.
    neighbour_degree: f32,
    weight: f32,
    reached: f32,
    /// The other's neighbours that are its own too, and those that it is known not to be linked with.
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

/// A row for each pair. The `whole` network decides the columns, since a fold that has lost every edge has lost
/// their values too.
pub fn features(whole: &Network, links: &Links, pairs: &[(u32, u32)]) -> Array2<f64> {
    let (network, views) = (links.network, from_each_end(links, pairs, || viewer(links)));
    from_rows((pairs.len(), parts(whole).map(|part| part.1).sum()), |pair, row| {
        let ([mut a, mut b], (from, to)) = (views[pair].each_ref(), pairs[pair]);
        if is_reversed(network, (a.degree, from), (b.degree, to)) {
            (a, b) = (b, a);
        }
        let mut add = |values: &[f32]| row.extend(values.iter().map(|&it| f64::from(it)));
        append_features(a, b, &mut add);
        if whole.values(0).is_some() {
            add(&[a.weight, b.weight, (a.common_weight + b.common_weight).ln_1p()]);
            add(&[a.weighted_paths.max(b.weighted_paths).ln_1p()]);
        }
        if network.directed() {
            add(&directed_features(network, from as usize, to as usize).map(|it| it as f32));
        }
    })
}

/// The first end is the sender, the row, or else that of smaller degree. An end is its degree and its node.
pub fn is_reversed<D: PartialOrd>(network: &Network, from: (D, u32), to: (D, u32)) -> bool {
    !network.directed() && if network.is_two_mode() { from.1 > to.1 } else { from > to }
}

/// The features of `PARTS`, from the view of the first end and of the second.
fn append_features(a: &View, b: &View, add: &mut impl FnMut(&[f32])) {
    // The view from the larger end has looked at every neighbour of the smaller one.
    let whole = if a.degree > b.degree { a } else { b };
    let (common, degrees) = (whole.common, [a.degree, b.degree]);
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
    add(&[common.ln_1p(), f32::from(common > 0.0), (4.0 * whole.allocation).ln_1p()]);
    add(&[a.refuted.min(b.refuted), a.refuted.max(b.refuted)].map(f32::ln_1p));
    add(&[4.0 * common / (common + a.refuted + b.refuted + 1.0)]);
    add(&[2.0 * common / (common + whole.refuted + 0.5), walks((2, 2))]);
    add(&[(2.0 * paths).ln_1p(), walks((3, 3)), f32::from(paths > 0.0)]);
    add(&[(2.0 * (a.open_paths + b.open_paths)).ln_1p()]);
    add(&both(|view| (2.0 * view.open_paths).ln_1p()));
    add(&both(|view| (2.0 * view.refuted_paths).ln_1p()));
    add(&[degrees[0].min(degrees[1]), degrees[0].max(degrees[1])].map(f32::ln_1p));
    add(&degrees.map(f32::ln_1p));
    add(&both(|view| (2.0 * view.common_ties / view.common.max(1.0)).ln_1p()));
    add(&[(a, b), (b, a)].map(|(view, other)| 4.0 * view.similarity / other.degree.max(1.0)));
    add(&both(|view| 2.0 * view.most_similar));
    add(&LONGER.map(walks));
    add(&[(distance as f32).ln_1p()]);
    add(&both(|view| 2.0 * view.clustering));
    add(&both(|view| view.neighbour_degree));
    add(&both(|view| 0.5 * view.reached.ln_1p()));
}

/// The features of `DIRECTED_PARTS`.
pub fn directed_features(network: &Network, from: usize, to: usize) -> [f64; 6] {
    let shared = |[first, second]: [usize; 2]| {
        let mut lists =
            [(first, from), (second, to)].map(|it| network.sides()[it.0].edges.of(it.1));
        lists.sort_by_key(|list| list.len());
        (lists[0].iter().filter(|it| lists[1].binary_search(it).is_ok()).count() as f64).ln_1p()
    };
    let (edge, missing) = (network.has_edge(to, from), network.is_missing(to, from));
    let [a, b, c, d] = [[0, 0], [0, 1], [1, 0], [1, 1]].map(shared);
    [3.0 * f64::from(edge), 2.0 * f64::from(!edge && !missing), a, b, c, d]
}

/// What a `viewer` makes of each pair from each end. It is given that end, the other, and whether they are linked.
/// Ends are sorted, so that it can walk once for all of a node's pairs.
pub fn from_each_end<V: Copy + Default + Send, F: FnMut(u32, u32, bool) -> V>(
    links: &Links,
    pairs: &[(u32, u32)],
    viewer: impl Fn() -> F + Sync,
) -> Vec<[V; 2]> {
    let mut ends = map_range(2 * pairs.len(), |index| {
        let (from, to) = pairs[index / 2];
        let (source, other) = if index % 2 == 0 { (from, to) } else { (to, from) };
        (source, links.lists.contains(source as usize, other as usize), other, index as u32)
    });
    ends.par_sort_unstable();
    let seen = parallel::map(ends.chunks(ends.len().div_ceil(32).max(1024)), |ends| {
        let mut view = viewer();
        Vec::from_iter(ends.iter().map(|&(source, linked, other, _)| view(source, other, linked)))
    });
    let mut views = vec![[V::default(); 2]; pairs.len()];
    for (end, view) in ends.iter().zip(seen.into_iter().flatten()) {
        views.as_flattened_mut()[end.3 as usize] = view;
    }
    views
}

fn viewer<'a>(links: &'a Links) -> impl FnMut(u32, u32, bool) -> View + 'a {
    let (mut walk, mut walked, mut own) = (Walk::new(links), None, View::default());
    // For each node, the last source that the mask listed it with.
    let (mut listed_with, mut marked) = (vec![u32::MAX; links.lists.nodes()], None);
    move |source, other, linked| {
        // A linked pair needs a walk without its link. But a hub's is only its list of neighbours.
        let degree = links.lists.of(source as usize).len() - usize::from(linked);
        let without = (linked && !links.is_hub(degree)).then_some(other);
        if walked.replace((source, without)) != Some((source, without)) {
            walk.start(source, without);
            own = surroundings(&walk, source);
        }
        let listed = links.network.sides()[0].listed.of(source as usize);
        if marked.replace(source) != Some(source) {
            listed.iter().for_each(|&node| listed_with[node as usize] = source);
        }
        View { degree: degree as f32, ..own }.towards(&walk, [source, other], linked, &listed_with)
    }
}

/// What the walk says of its source.
fn surroundings(walk: &Walk, source: u32) -> View {
    let (mut own, degree) = (View::default(), walk.at(source).degree as usize);
    if !walk.links.is_hub(degree) {
        let share = 1.0 / degree.max(1) as f32;
        for spot in &walk.reached()[..degree] {
            own.clustering += share * share * spot.shared;
            own.neighbour_degree += share * spot.degree.ln();
            own.weight += share * spot.weight;
        }
        own.reached = walk.reached().len() as f32;
    }
    own
}

impl View {
    /// Adds what the walk finds among the other end's neighbours.
    fn towards(mut self, walk: &Walk, ends: [u32; 2], linked: bool, listed_with: &[u32]) -> View {
        let ([source, other], links) = (ends, walk.links);
        let (theirs, walkers) = (links.lists.of(other as usize), walk.at(source).degree);
        let other_degree = theirs.len() - usize::from(linked);
        let stride = other_degree.div_ceil(LEAST_SAMPLED.max(self.degree as usize)).max(1);
        let (weight, root) = (stride as f32, self.degree.sqrt());
        let own_place = if linked { theirs.partition_point(|&it| it < source) } else { usize::MAX };
        for place in (0..other_degree).step_by(stride) {
            let place = place + usize::from(place >= own_place);
            let (node, spot) = (theirs[place] as usize, walk.at(theirs[place]));
            let unlinked = !links.network.is_two_mode() && !spot.is_neighbour();
            let missing =
                unlinked && links.is_open(source as usize, node, listed_with[node] == source);
            let refuted = unlinked && !missing;
            self.refuted += weight * f32::from(refuted);
            if spot.degree == 0.0 {
                continue;
            }
            let (sent, damping) = (weight / spot.degree, 1.0 / spot.degree.sqrt());
            let paths = weight * spot.damped * damping;
            let link = links.weight(other as usize, place);
            if spot.is_neighbour() {
                self.common += weight;
                self.allocation += sent;
                self.common_weight += sent * spot.weight * link;
                self.common_ties += paths;
            }
            self.paths += paths;
            self.open_paths += f32::from(missing) * paths;
            self.refuted_paths += f32::from(refuted) * paths;
            self.weighted_paths += weight * spot.weighted * damping * link;
            let cosine = spot.shared * damping / root;
            self.similarity += weight * cosine;
            self.most_similar = self.most_similar.max(cosine);
            zip(&mut self.arrivals, &spot.mass).for_each(|(sum, it)| *sum += sent * it * walkers);
        }
        self
    }
}
