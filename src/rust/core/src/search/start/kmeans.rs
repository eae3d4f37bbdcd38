//! k-means with greedy k-means++ seeds. Centres are fitted on a sample when points are many.

use rand::distr::weighted::WeightedIndex;
use rand::Rng;

use crate::limits::ROUGH_STEPS;
use crate::numeric::{argmax, dot, map_chunks, scalars, vectorised, Lane, Random, Table, LANES};

const SAMPLE_PER_CLUSTER: usize = 256;

/// Labels for `count` points of `axes` coordinates; `point` writes one of them to a zeroed row.
pub fn kmeans(
    count: usize,
    axes: usize,
    point: impl Fn(usize, &mut [Lane]) + Sync,
    clusters: usize,
    random: &mut Random,
) -> Vec<usize> {
    let size = count.min(SAMPLE_PER_CLUSTER * clusters.max(8));
    let chosen = rand::seq::index::sample(random, count, size).into_vec();
    let mut sample = Table::zeros(size, axes);
    sample.update_rows(|i, row| point(chosen[i], row));
    // Tries cost nothing beside one pass over a network so large that it had to be sampled.
    let tries = (count / size).clamp(1, 8);
    let fits = (0..tries).map(|_| vectorised!(lloyd(&sample, seeds(&sample, clusters, random))));
    let (centres, _) = fits.max_by(|a, b| a.1.total_cmp(&b.1)).expect("at least one try");
    let labels = map_chunks(count, |points| {
        let (mut row, mut scores) = (sample.zero_row(), centres.offsets.clone());
        let mut labels = Vec::with_capacity(points.len());
        vectorised!(for i in points {
            point(i, &mut row);
            labels.push(centres.nearest(&row, &mut scores).0);
        });
        labels
    });
    labels.concat()
}

/// The nearest centre c to x is the one with the largest x·c − c·c/2.
struct Centres {
    by_axis: Table,
    offsets: Vec<Lane>,
}

impl Centres {
    fn new(centres: &Table) -> Centres {
        let mut offsets = vec![Lane::ZERO; centres.rows().div_ceil(LANES)];
        for c in 0..centres.rows() {
            offsets[c / LANES].0[c % LANES] = -0.5 * dot(centres.row(c), centres.row(c));
        }
        Centres { by_axis: centres.transposed(), offsets }
    }

    #[inline(always)]
    fn nearest(&self, point: &[Lane], scores: &mut [Lane]) -> (usize, f64) {
        scores.copy_from_slice(&self.offsets);
        self.by_axis.add_weighted_rows(point, scores);
        let scores = &scalars(scores)[..self.by_axis.columns()];
        let best = argmax(scores);
        (best, scores[best])
    }
}

/// Each is the best of three points, drawn by their squared distances from the seeds before.
fn seeds(points: &Table, clusters: usize, random: &mut Random) -> Table {
    let (mut distances, mut seeds) = (vec![1e100; points.rows()], Vec::new());
    for cluster in 0..clusters {
        crate::task::checkpoint();
        let law = WeightedIndex::new(&distances);
        let tried = |_| {
            let seed = law.as_ref().map_or(cluster % points.rows(), |law| random.sample(law));
            let nearer = |(at, old): (usize, &f64)| {
                let apart = points.row(at).iter().zip(points.row(seed)).map(|(a, b)| *a - *b);
                apart.map(|lane| (lane * lane).sum()).sum::<f64>().min(*old)
            };
            let nearer: Vec<f64> = distances.iter().enumerate().map(nearer).collect();
            (nearer.iter().sum::<f64>(), seed, nearer)
        };
        let best = (0..if cluster == 0 { 1 } else { 3 })
            .map(tried)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("a try");
        seeds.push(best.1);
        distances = best.2;
    }
    Table::from_fn(clusters, points.columns(), |cluster, axis| points[(seeds[cluster], axis)])
}

/// The centres after Lloyd's iterations, and how well they fit (higher is better).
#[inline(always)]
fn lloyd(points: &Table, mut means: Table) -> (Centres, f64) {
    let mut labels = vec![usize::MAX; points.rows()];
    let mut fit = 0.0;
    for _ in 0..ROUGH_STEPS {
        let centres = Centres::new(&means);
        let mut scores = centres.offsets.clone();
        let mut sums = Table::zeros(means.rows(), means.columns());
        let mut sizes = vec![0.0; means.rows()];
        let mut moved = 0;
        fit = 0.0;
        for (i, label) in labels.iter_mut().enumerate() {
            crate::task::checkpoint_at(i);
            let (nearest, score) = centres.nearest(points.row(i), &mut scores);
            moved += usize::from(nearest != *label);
            (*label, fit) = (nearest, fit + score);
            sizes[nearest] += 1.0;
            points.add_row(i, 1.0, sums.row_mut(nearest));
        }
        for (cluster, &size) in sizes.iter().enumerate().filter(|(_, &size)| size > 0.0) {
            means.row_mut(cluster).fill(Lane::ZERO);
            sums.add_row(cluster, 1.0 / size, means.row_mut(cluster));
        }
        if moved * 50 <= points.rows() {
            break;
        }
    }
    (Centres::new(&means), fit)
}
