//! One round of merges: each group proposes the best partner that it finds, and the best are taken.

use rand::Rng;

use super::groups::{renumbered, Groups, Tally};
use super::score::Score;
use crate::numeric::{map_chunks, random_for, Random};

/// A group leaves alone those with this many times its links, which would cost too much to read.
const MUCH_LARGER: usize = 8;

/// Many groups may want the same partner, so each proposes this many.
const CHOICES: usize = 3;

/// What the score would gain by a merge, and its two groups.
type Proposal = (f64, [usize; 2]);

/// What the score gains when the group whose links are in `tallies` merges with another.
pub fn merge_gain(groups: &Groups, score: &Score, tallies: &[Tally], pair: [usize; 2]) -> f64 {
    let (mut gain, mut between) = (0.0, 0);
    for (links, tally) in groups.sides.iter().zip(tallies) {
        for link in links.of(pair[1]) {
            let own = tally.edges[link.partner as usize];
            gain += score.of_pooling(own, link.edges);
        }
        gain -= score.of_count(tally.edges[pair[1]]);
        between += tally.edges[pair[1]];
    }
    let [first, second] = pair.map(|group| &groups.margins[group]);
    gain + score.of_group(&first.joined(second, between, 1))
        - score.of_group(first)
        - score.of_group(second)
}

/// Labels that join pairs of groups, at most `share` times as many as there are groups. Each group
/// looks at `tries` others and proposes the best, and the best proposals that share no group are taken.
pub fn paired(
    groups: &Groups,
    score: &Score,
    tries: usize,
    share: f64,
    random: &mut Random,
) -> Vec<u32> {
    let seed = random.random();
    // Without this, every group would propose to swallow one of the tiniest.
    let cost = |edges: f64| score.of_rates(edges, groups.count());
    let edges = |group: usize| groups.margins[group].strength.iter().sum::<f64>();
    let costs: Vec<f64> = (0..groups.count()).map(|group| cost(edges(group))).collect();
    let saving = |[a, b]: [usize; 2]| costs[a] + costs[b] - cost(edges(a) + edges(b));
    let proposals = map_chunks(groups.count(), |range| {
        let mut random = random_for(seed, range.start);
        let mut tallies: Vec<_> = groups.sides.iter().map(|_| Tally::new(groups.count())).collect();
        let (mut tried_by, mut last_unlinked) = (vec![u32::MAX; groups.count()], range.start);
        let propose = |group: usize| {
            let (degree, mode) = (groups.degree(group), groups.mode_of(group));
            for (tally, links) in tallies.iter_mut().zip(&groups.sides) {
                tally.clear();
                tally.add(links.of(group), |partner| partner);
            }
            tried_by[group] = group as u32;
            let mut best = [(f64::NEG_INFINITY, [group; 2]); CHOICES];
            for attempt in 0..tries.min(mode.len()) {
                let other = match attempt {
                    _ if tries >= mode.len() => mode.start + attempt,
                    0 if degree == 0 => std::mem::replace(&mut last_unlinked, group),
                    _ if degree == 0 || attempt % 16 == 0 => random.random_range(mode.clone()),
                    _ => groups.walk(group, attempt % 2 == 0 || groups.rows > 0, &mut random),
                };
                let new = std::mem::replace(&mut tried_by[other], group as u32) != group as u32;
                if new && mode.contains(&other) && groups.degree(other) < MUCH_LARGER * (degree + 4)
                {
                    let gain = merge_gain(groups, score, &tallies, [group, other]);
                    let mut proposal = (gain + saving([group, other]), [group, other]);
                    for kept in &mut best {
                        if proposal.0 > kept.0 {
                            std::mem::swap(kept, &mut proposal);
                        }
                    }
                }
            }
            best.into_iter().filter(|proposal| proposal.0.is_finite())
        };
        range.flat_map(propose).collect::<Vec<_>>()
    });
    let mut proposals: Vec<Proposal> = proposals.concat();
    proposals.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut left = (share * groups.count() as f64).ceil() as usize;
    let mut labels: Vec<u32> = (0..groups.count() as u32).collect();
    let mut taken = vec![false; groups.count()];
    for (_, [first, second]) in proposals {
        if left > 0 && !taken[first] && !taken[second] {
            left -= 1;
            (taken[first], taken[second], labels[second]) = (true, true, first as u32);
        }
    }
    renumbered(&labels)
}
