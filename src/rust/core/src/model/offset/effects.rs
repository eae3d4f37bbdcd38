//! Degree correction: an effect for each node, and for each side if the network is directed.
//!
//! Over waves, an individual keeps its effect. The search over blocks holds the effects at their one-block estimates, which depend little on the
//! blocks. Effects have a prior, learnt from the data, that draws them towards their block's average.

use std::ops::Range;

use super::densities::{fit_densities, Near};
use super::effect_prior::{additive_penalty, gains_over_levels, penalty};
use super::effect_prior::{learnt_strength, NodeData};
use super::DAMPING;
use crate::infer::em::Fit;
use crate::model::pairs::{Effects, TermEstimate};
use crate::numeric::{dot, map_chunks, map_range, scalars, scalars_mut, vectorised, Lane, Table};

/// Where the strength of the effects' prior comes from.
#[derive(Clone)]
pub enum Strength {
    /// Learnt, but next to none for effects that add and are not doubted.
    Searched,
    Learnt,
    /// For each side and set.
    Given(Vec<f64>),
    /// No limit: nodes have no effect but the density of their site.
    Tied,
}

/// What one update of a term's effects found.
pub struct Update {
    /// With the new effects. Its means suit them if they multiply.
    pub estimate: TermEstimate,
    /// For each side and set.
    pub strengths: Vec<f64>,
    /// See `Statistics::effect_variance`.
    pub posterior: f64,
    /// See `Effects::spread`. Densities do not count.
    pub spread: f64,
}

pub fn next_effects(fit: &Fit, term: usize, strength: &Strength) -> Update {
    let statistics = fit.state.tallies()[term].statistics();
    let nature = fit.likelihood.laws()[term].nature();
    let (network, additive) = (statistics.network, statistics.effects_on(0, true).is_some());
    let (mut strengths, mut posterior, mut by_side) = (Vec::new(), 0.0, Vec::new());
    let (found, damped) = (exposures(fit, term), statistics.has_uneven_exposure());
    let (tied, relation) = (matches!(strength, Strength::Tied), &network.relation);
    for all in &found.nodes {
        let mut effects = Vec::with_capacity(all.len());
        for nodes in relation.individuals().ranges().map(|nodes| &all[nodes]) {
            let strength = match strength {
                Strength::Searched if additive && !nature.averages_effects => {
                    1e-9 * nodes.iter().map(|node| node.expected).fold(1e-290, f64::max)
                }
                Strength::Searched | Strength::Learnt => learnt_strength(additive, nodes),
                Strength::Given(given) => given[strengths.len()],
                Strength::Tied => 1e30,
            };
            strengths.push(strength);
            if nature.averages_effects {
                let learnt = nodes.iter().map(|node| node.expected / (node.expected + strength));
                posterior += learnt.sum::<f64>() / precision(fit, term);
            }
            effects.extend(nodes.iter().map(|node| match node.shrunk(additive, strength) {
                _ if tied => f64::from(!additive),
                shrunk if damped => node.effect * (shrunk / node.effect).powf(DAMPING),
                shrunk => shrunk,
            }));
        }
        by_side.push(map_range(network.nodes(), |node| effects[relation.individual(node)]));
    }
    let (old, blocks) = (fit.estimate(term), fit.blocks());
    let [sent, received] = [0, network.opposite(0)].map(|side| scalars(&found.averages[side]));
    let means = Table::from_fn(blocks, blocks, |a, b| old.means[(a, b)] * sent[a] * received[b]);
    let mut effects = Effects { by_side, additive, tied };
    let spread = effects.spread();
    let own = effects.by_side.iter_mut().flat_map(|all| all.iter_mut().zip(&found.of_sites));
    own.for_each(|(own, site)| *own = if additive { *own + site } else { *own * site });
    Update {
        estimate: TermEstimate { means, effects: Some(effects.into()), ..old },
        strengths,
        posterior,
        spread,
    }
}

/// What the evidence charges for a term's effects.
pub fn effects_penalty(fit: &Fit, term: usize) -> f64 {
    let statistics = fit.state.tallies()[term].statistics();
    let (labels, all) = (last_labels(fit), exposures(fit, term).nodes);
    let (relation, power) = (&statistics.network.relation, statistics.composite.power);
    // Schwarz's approximation, for the densities of all sites but one.
    let sites = relation.site_count() as f64;
    let of_sites = 0.5 * (sites - 1.0) * (statistics.network.edges() / sites).ln_1p();
    if statistics.effects.as_ref().is_some_and(|effects| effects.tied) {
        return power * of_sites;
    }
    let adds = |term: usize| fit.state.tallies()[term].statistics().effects_on(0, true).is_some();
    // Busy nodes tend to have large edges too, which blocks by degree would say.
    let degrees =
        (term > 0 && adds(term) && !adds(term - 1)).then(|| exposures(fit, term - 1).nodes);
    let of_set = |nodes: Range<usize>| {
        let own: Vec<_> = all.iter().map(|side| &side[nodes.clone()]).collect();
        if !adds(term) {
            return penalty(&own, &labels[nodes]);
        }
        let of_side = |side: usize| {
            let logs =
                |all: &[NodeData]| all[nodes.clone()].iter().map(|it| it.effect.ln()).collect();
            // They would also say that those who send much receive much.
            let sent = (side == 1).then(|| own[0].iter().map(|it| it.effect).collect());
            additive_penalty(own[side], degrees.iter().map(|all| logs(&all[side])).chain(sent))
        };
        (0..own.len()).map(of_side).sum()
    };
    // The bound has already paid for the doubt.
    let paid = 0.5 * statistics.effect_variance * precision(fit, term);
    // A set that has no part in the term has nothing to pay for.
    let sets = relation.sets.sets().filter(|set| relation.ends.contains(set));
    power
        * (sets.map(|set| of_set(relation.individuals().range(set))).sum::<f64>() + of_sites - paid)
}

/// Whether these terms' effects, which must multiply, explain more than is `needed` beyond a few levels of
/// degree in each block.
pub fn are_graded(fit: &Fit, terms: &[usize], mut needed: f64) -> bool {
    let labels = last_labels(fit);
    for all in terms.iter().flat_map(|&term| exposures(fit, term).nodes) {
        let of_set = |nodes: Range<usize>| gains_over_levels(&all[nodes.clone()], &labels[nodes]);
        for gain in fit.state.network.relation.individuals().ranges().flat_map(of_set) {
            needed -= gain;
            if needed < 0.0 {
                return true;
            }
        }
    }
    false
}

/// By individual.
fn last_labels(fit: &Fit) -> Vec<usize> {
    fit.state.network.relation.by_individual(fit.state.memberships().labels(), |_, last| last)
}

/// What the statistics are multiplied by in the log-likelihood of a node's effect.
fn precision(fit: &Fit, term: usize) -> f64 {
    fit.likelihood.laws()[term].nature().precision
        * fit.state.tallies()[term].statistics().composite.weight
}

struct Exposures {
    /// By side: what each individual's pairs say, and the average effect of each block.
    nodes: Vec<Vec<NodeData>>,
    averages: Vec<Vec<Lane>>,
    /// The part of each node's effects that is the density of its site; empty if there is one site.
    of_sites: Vec<f64>,
}

fn exposures(fit: &Fit, term: usize) -> Exposures {
    let (tau, statistics) = (fit.state.memberships(), fit.state.tallies()[term].statistics());
    let (network, additive) = (statistics.network, statistics.effects_on(0, true).is_some());
    let mut sides = Vec::from_iter((0..network.sides().len()).map(|side| near(fit, term, side)));
    let without = |own: f64, part: f64| if additive { own - part } else { own / part };
    let mut of_sites = Vec::new();
    if network.relation.has_sites() {
        let halves = fit_densities(network, additive, &mut sides);
        // The blocks' means are those of an average site.
        let mean = halves.iter().map(|it| if additive { *it } else { it * it }).sum::<f64>()
            / halves.len() as f64;
        let sites = (0..tau.nodes()).map(|node| network.relation.home(node));
        of_sites.extend(
            sites.map(|site| without(halves[site], if additive { mean } else { mean.sqrt() })),
        );
    }
    let on_side = |near: Vec<Near>| {
        let own = |node: usize| {
            of_sites.get(node).map_or(near[node][2], |&site| without(near[node][2], site))
        };
        let mut averages = tau.sums(own);
        for (sum, &size) in scalars_mut(&mut averages).iter_mut().zip(fit.state.sizes()) {
            *sum = if size > 1e-6 { *sum / size } else { f64::from(!additive) };
        }
        let of_node = |node: usize| {
            NodeData::new(
                additive,
                [near[node][0], near[node][1]],
                own(node),
                tau.mean(node, &averages),
            )
        };
        (network.relation.by_individual(map_range(near.len(), of_node), NodeData::pooled), averages)
    };
    let (nodes, averages) = sides.into_iter().map(on_side).unzip();
    Exposures { nodes, averages, of_sites }
}

fn near(fit: &Fit, term: usize, side: usize) -> Vec<Near> {
    let (tau, sums) = (fit.state.memberships(), &fit.state.tallies()[term].sums);
    let (statistics, precision) = (&sums.statistics, precision(fit, term));
    let (additive, by_own_block) =
        (statistics.effects_on(0, true).is_some(), fit.estimate(term).means_on(side));
    let sum = |lanes: &[Lane]| lanes.iter().fold(Lane::ZERO, |a, b| a + *b).sum();
    let parts = map_chunks(tau.nodes(), |nodes| {
        let [mut totals, mut rests, mut means] = [(); 3].map(|()| tau.zero_row());
        let mut found = Vec::new();
        vectorised!(for node in nodes {
            sums.read(tau, side, node, &mut totals, &mut rests);
            means.fill(Lane::ZERO);
            tau.for_each(node, |it, share| by_own_block.add_row(it, share, &mut means));
            let fitted = dot(&rests, &means);
            let information = if additive { sum(&rests) } else { fitted }.max(0.0);
            let score = sum(&totals) - fitted;
            found.push([precision * score, precision * information, statistics.effect(side, node)]);
        });
        found
    });
    parts.concat()
}
