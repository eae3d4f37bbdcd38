//! Values for missing pairs, drawn together from the posterior.

use rand::Rng;
use rand_distr::StandardNormal;

use super::model::ordered;
use super::{estimate_values, MOST_HELD_OUT, SWEEPS};
use crate::data::Network;
use crate::model::labels::attributes::Attributes;
use crate::numeric::{map_range, random_for, thinned};

/// For each list of pairs, one draw of their values. The edges of `cells` are all that is observed.
/// The factors explain what the `expected` values leave of those.
///
/// The observed pairs are drawn too. A missing one gets the observed value that has its rank among those draws, so
/// values keep their kind and their shares, whatever the normal law gets wrong.
pub fn drawn_values(
    cells: &Network,
    attributes: &Attributes,
    expected: &(dyn Fn(usize, usize) -> f64 + Sync),
    lists: &[Vec<(u32, u32)>],
    seed: u64,
) -> Vec<Vec<f64>> {
    let edges = &cells.sides()[cells.opposite(0)].edges;
    let rests = &cells.only(edges.clone(), |from, to| cells.value(from, to) - expected(from, to));
    let (model, _, mut sampler) = estimate_values(rests, attributes, seed);
    let scores = cells.only(edges.clone(), |from, to| model.scale.score(rests.value(from, to)));
    let seen = Vec::from_iter(
        thinned(&rests.observed(None), 5 * MOST_HELD_OUT).iter().map(|it| (it.from, it.to)),
    );
    let mut observed =
        Vec::from_iter(seen.iter().map(|it| cells.value(it.0 as usize, it.1 as usize)));
    observed.sort_by(f64::total_cmp);
    let (random, reciprocity) = (&mut random_for(!seed, 0), model.weights[1]);
    let of_draw = |pairs: &Vec<(u32, u32)>| {
        sampler.run(&scores, SWEEPS / 3, 1);
        let seed: u64 = random.random();
        let normal = |a: usize, b: usize| {
            random_for(seed, 2 * a * cells.nodes() + b).sample::<f64, _>(StandardNormal)
        };
        let drawn = |pair| {
            let (from, to) = ordered(cells, pair);
            // The two ways of a pair share part of their noise. If one is known, the stack has allowed for that part.
            let noise = match model.has_reverse(from, to) {
                true => (1.0 - reciprocity * reciprocity).sqrt() * normal(from, to),
                false => {
                    let shared = normal(from.min(to), cells.nodes() + from.max(to));
                    reciprocity.sqrt() * shared + (1.0 - reciprocity).sqrt() * normal(from, to)
                }
            };
            let score = sampler.drawn(from, to, noise) + model.stacked(from, to).1;
            model.scale.unbounded(score) + expected(from, to)
        };
        let mut again = map_range(seen.len(), |at| drawn(seen[at]));
        again.sort_by(f64::total_cmp);
        let ranked = |own: f64| observed[again[1..].partition_point(|&it| it < own)];
        map_range(pairs.len(), |at| ranked(drawn(pairs[at])))
    };
    lists.iter().map(of_draw).collect()
}
