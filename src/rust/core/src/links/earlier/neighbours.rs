//! Scores of a pair from the links around it. None of them reads the pair's own value.

use std::borrow::Cow;

use rayon::prelude::*;

use crate::data::{Adjacency, Mask, Network};
use crate::numeric::map_chunks;

/// What one end of a pair sees among the other's neighbours.
#[derive(Clone, Copy, Default)]
struct View {
    common: f64,
    allocation: f64,
    refuted: f64,
    paths: f64,
    open_paths: f64,
    degree: f64,
}

pub struct Neighbours<'a> {
    network: &'a Network,
    /// Edges with their direction ignored.
    links: Cow<'a, Adjacency>,
    /// One over the square root of each node's degree.
    damping: Vec<f64>,
}

/// What is known about one node's relation to another. It holds only if `source` is that node.
#[derive(Clone, Copy)]
struct Mark {
    source: u32,
    linked: bool,
    listed: bool,
    two_steps: f32,
}

impl<'a> Neighbours<'a> {
    pub fn new(network: &'a Network) -> Neighbours<'a> {
        let links = match network.sides() {
            [sent, received] => Cow::Owned(sent.edges.union(&received.edges)),
            sides => Cow::Borrowed(&sides[0].edges),
        };
        let damping = (0..network.nodes())
            .map(|node| 1.0 / (links.of(node).len().max(1) as f64).sqrt())
            .collect();
        Neighbours { network, links, damping }
    }

    pub fn links(&self) -> &Adjacency {
        &self.links
    }

    /// The scores of one pair.
    pub fn count(&self) -> usize {
        11 + 6 * usize::from(self.network.directed())
    }

    /// The scores of each pair, one pair after another.
    pub fn scores(&self, pairs: &[(u32, u32)]) -> Vec<f64> {
        let views = self.views(pairs);
        let parts = map_chunks(pairs.len(), |range| {
            let mut scores = Vec::new();
            for pair in range {
                let [a, b] = views[pair];
                let (paths, refuted) = (0.5 * (a.paths + b.paths), a.refuted + b.refuted);
                scores.extend([
                    a.common.ln_1p(),
                    f64::from(a.common > 0.0),
                    (2.0 * (a.allocation + b.allocation)).ln_1p(),
                    a.refuted.min(b.refuted).ln_1p(),
                    a.refuted.max(b.refuted).ln_1p(),
                    4.0 * a.common / (a.common + refuted + 1.0),
                    (2.0 * paths).ln_1p(),
                    f64::from(paths > 1e-4),
                    (2.0 * (a.open_paths + b.open_paths)).ln_1p(),
                    a.degree.min(b.degree).ln_1p(),
                    a.degree.max(b.degree).ln_1p(),
                ]);
                if self.network.directed() {
                    scores.extend(
                        self.directed_scores(pairs[pair].0 as usize, pairs[pair].1 as usize),
                    );
                }
            }
            scores
        });
        parts.concat()
    }

    fn directed_scores(&self, from: usize, to: usize) -> [f64; 6] {
        let shared = |[first, second]: [usize; 2]| {
            let lists = [
                self.network.sides()[first].edges.of(from),
                self.network.sides()[second].edges.of(to),
            ];
            let [short, long] =
                if lists[0].len() < lists[1].len() { lists } else { [lists[1], lists[0]] };
            (short.iter().filter(|node| long.binary_search(node).is_ok()).count() as f64).ln_1p()
        };
        let (edge, missing) = (self.network.has_edge(to, from), self.network.is_missing(to, from));
        let [a, b, c, d] = [[0, 0], [0, 1], [1, 0], [1, 1]].map(shared);
        [3.0 * f64::from(edge), 2.0 * f64::from(!edge && !missing), a, b, c, d]
    }

    /// Each pair as seen from both ends. Ends are sorted, so that a node's marks are laid once.
    fn views(&self, pairs: &[(u32, u32)]) -> Vec<[View; 2]> {
        let end = |index: usize| {
            if index % 2 == 0 {
                pairs[index / 2]
            } else {
                (pairs[index / 2].1, pairs[index / 2].0)
            }
        };
        let mut ends: Vec<(u32, u32)> =
            (0..2 * pairs.len()).map(|index| (end(index).0, index as u32)).collect();
        ends.par_sort_unstable();
        let blank = Mark { source: u32::MAX, linked: false, listed: false, two_steps: 0.0 };
        let seen: Vec<Vec<View>> =
            ends.par_chunks(ends.len().div_ceil(16).max(1024))
                .map(|ends| {
                    let mut marks = vec![blank; self.network.nodes()];
                    let mut views = Vec::with_capacity(ends.len());
                    for group in ends.chunk_by(|a, b| a.0 == b.0) {
                        crate::task::checkpoint();
                        self.lay_marks(group[0].0, &mut marks);
                        views.extend(group.iter().map(|&(source, index)| {
                            self.view(source, end(index as usize).1, &marks)
                        }));
                    }
                    views
                })
                .collect();
        let mut views = vec![[View::default(); 2]; pairs.len()];
        for (&(_, index), view) in ends.iter().zip(seen.into_iter().flatten()) {
            views[index as usize / 2][index as usize % 2] = view;
        }
        views
    }

    fn lay_marks(&self, source: u32, marks: &mut [Mark]) {
        fn at(marks: &mut [Mark], source: u32, node: u32) -> &mut Mark {
            let mark = &mut marks[node as usize];
            if mark.source != source {
                *mark = Mark { source, linked: false, listed: false, two_steps: 0.0 };
            }
            mark
        }
        for &node in self.network.sides()[0].listed.of(source as usize) {
            at(marks, source, node).listed = true;
        }
        for &step in self.links.of(source as usize) {
            at(marks, source, step).linked = true;
            let weight = self.damping[step as usize] as f32;
            self.links
                .of(step as usize)
                .iter()
                .for_each(|&node| at(marks, source, node).two_steps += weight);
        }
    }

    fn view(&self, source: u32, other: u32, marks: &[Mark]) -> View {
        let known = |node: u32| Some(marks[node as usize]).filter(|mark| mark.source == source);
        // If the pair is itself linked, the walks that start along it do not count.
        let own_walk = if known(other).is_some_and(|mark| mark.linked) {
            self.damping[other as usize] as f32
        } else {
            0.0
        };
        let mut view = View::default();
        for &node in self.links.of(other as usize).iter().filter(|&&node| node != source) {
            let (linked, listed, two_steps) =
                known(node).map_or((false, false, 0.0), |m| (m.linked, m.listed, m.two_steps));
            let missing = match self.network.mask() {
                Mask::MissingListed => listed,
                Mask::NonEdgesListed => !listed,
                _ => {
                    self.network.is_hidden(0, source as usize)
                        && self.network.is_hidden(self.network.opposite(0), node as usize)
                }
            };
            let damping = self.damping[node as usize];
            let paths = f64::from((two_steps - own_walk).max(0.0)) * damping;
            view.degree += 1.0;
            view.common += f64::from(linked);
            view.allocation += f64::from(linked) * damping * damping;
            view.refuted += f64::from(!linked && !missing);
            view.paths += paths;
            view.open_paths += f64::from(!linked && missing) * paths;
        }
        view
    }
}
