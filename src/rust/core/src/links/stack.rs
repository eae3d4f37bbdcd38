//! Learns from held-out pairs how to combine the block models and the features of the neighbourhood.
//!
//! The safe prediction is the simplest block model that no other clearly beats. Three richer ones
//! follow, and each is mixed in only if it clearly does better than the best so far: a logistic
//! regression on the basic features, one on all features, and boosted trees that correct it.

use ndarray::{concatenate, Array1, Array2, ArrayView1, Axis};
use rand::Rng;

use super::ensemble::{Ensemble, BANDS};
use super::features::features;
use super::walk::Links;
use super::Case;
use crate::numeric::{
    logistic_regression, logit, map_chunks, random_for, sigmoid, Binned, Booster, Forest,
};
use crate::parallel;

/// The features that come before the bands of block models.
pub const FIRST_FEATURES: [&str; 2] = ["intercept", "best block model"];

/// Choices are made on this many parts of the cases, each held out in turn from the learning.
const PARTS: usize = 4;

/// The least gain in held-out log-likelihood that counts as clear.
const MARGIN: f64 = 2.0;

/// A cycle of t links shows in the features of each of its t pairs, so chance patterns recur across the
/// parts and pass for a gain, the more so the longer the paths. Each of the three richer predictions
/// must gain this much beyond the usual margin.
const CHANCE_GAINS: [f64; 3] = [0.0, 10.0, 20.0];

/// The ridges of the block models' coefficients, of the basic features', and of the further features' in
/// the two regressions.
const MODEL_RIDGE: f64 = 10.0;
const BASIC_RIDGE: f64 = 4.0;
const FURTHER_RIDGES: [f64; 2] = [1e9, 10.0];

/// Trees are added in rounds, until `PATIENCE` rounds have gained nothing.
const TREES_IN_A_ROUND: usize = 15;
const MOST_ROUNDS: usize = 20;
const PATIENCE: usize = 2;

/// The trees see a sample of the non-edges, which has about this many for each edge.
const NON_EDGES_PER_EDGE: f64 = 4.0;

/// The shift is found in this many steps. A tenth more edges cannot explain one beyond the second.
const SHIFT_STEPS: usize = 10;
const LARGEST_SHIFT: f64 = 0.5;

/// What one network says about some pairs: a row for each pair.
pub struct Evidence {
    /// The probability under each block model.
    pub members: Array2<f64>,
    /// The bands of block models, the features of the neighbourhood, and those of what else is known.
    pub features: Array2<f64>,
}

fn log_odds_of(probability: f64) -> f64 {
    logit(probability.clamp(1e-9, 0.999))
}

impl Evidence {
    pub fn new(
        ensemble: &Ensemble,
        links: &Links,
        pairs: &[(u32, u32)],
        counts: bool,
        thinning: f64,
    ) -> Evidence {
        let (members, bands) = (ensemble.probabilities(pairs, thinning), ensemble.bands());
        let of_bands = Array2::from_shape_fn((pairs.len(), BANDS.len()), |(pair, band)| {
            let total: f64 = bands[band].iter().map(|&member| members[(pair, member)]).sum();
            log_odds_of(total / bands[band].len() as f64)
        });
        let features = side_by_side(&of_bands, &features(links, pairs, counts));
        Evidence { members, features }
    }

    pub fn extended(self, more: &Array2<f64>) -> Evidence {
        match more.ncols() {
            0 => self,
            _ => Evidence { features: side_by_side(&self.features, more), ..self },
        }
    }

    pub fn joined(parts: &[Evidence]) -> Evidence {
        let joined = |table: fn(&Evidence) -> &Array2<f64>| {
            let views: Vec<_> = parts.iter().map(|part| table(part).view()).collect();
            concatenate(Axis(0), &views).expect("every fold has the same columns")
        };
        Evidence { members: joined(|part| &part.members), features: joined(|part| &part.features) }
    }

    pub fn select(&self, pairs: &[usize]) -> Evidence {
        let [members, features] =
            [&self.members, &self.features].map(|all| all.select(Axis(0), pairs));
        Evidence { members, features }
    }

    /// The features of the regression.
    fn with_first(&self, safe: usize) -> Array2<f64> {
        let first =
            Array2::from_shape_fn((self.members.nrows(), FIRST_FEATURES.len()), |(pair, at)| {
                if at == 0 {
                    1.0
                } else {
                    log_odds_of(self.members[(pair, safe)])
                }
            });
        side_by_side(&first, &self.features)
    }
}

/// Unlike `concatenate`, it keeps each row together in memory.
fn side_by_side(left: &Array2<f64>, right: &Array2<f64>) -> Array2<f64> {
    let mut both = Array2::zeros((left.nrows(), left.ncols() + right.ncols()));
    let (mut first, mut second) = both.view_mut().split_at(Axis(1), left.ncols());
    first.assign(left);
    second.assign(right);
    both
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stack {
    /// The member that gives the safe prediction.
    pub safe: usize,
    /// The share of the prediction that the regression and the trees make.
    pub blend: f64,
    /// Empty if the blend is 0.
    pub coefficients: Vec<f64>,
    /// Its first feature is the regression's log-odds, in place of the intercept.
    pub forest: Forest,
    /// Added to their log-odds: see `carry_over`.
    pub shift: f64,
}

fn log_likelihood(case: &Case, probability: f64) -> f64 {
    let p = probability.clamp(1e-9, 1.0 - 1e-4);
    case.weight * if case.edge { p.ln() } else { (-p).ln_1p() }
}

fn log_likelihoods(cases: &[Case], probability: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
    let of = |case: usize| log_likelihood(&cases[case], probability(case));
    map_chunks(cases.len(), |range| range.map(of).collect::<Vec<_>>()).concat()
}

/// Whether the gain in log-likelihood is past both the margin and its standard error.
fn clearly_better(new: &[f64], old: &[f64], margin: f64) -> bool {
    let (gain, square) = new
        .iter()
        .zip(old)
        .fold((0.0, 0.0), |sum, (a, b)| (sum.0 + a - b, sum.1 + (a - b) * (a - b)));
    gain > f64::sqrt(square).max(margin)
}

/// The simplest member that no other clearly beats, and its log-likelihood on each case.
fn safe_member(members: &Array2<f64>, cases: &[Case]) -> (usize, Vec<f64>) {
    let of_member = |member: usize| log_likelihoods(cases, |case| members[(case, member)]);
    let (mut safe, mut safe_fit) = (0, of_member(0));
    for member in 1..members.ncols() {
        let fit = of_member(member);
        // A leap past many members has had many chances to be lucky.
        if clearly_better(&fit, &safe_fit, MARGIN + (member - safe).saturating_sub(4) as f64 / 2.0)
        {
            (safe, safe_fit) = (member, fit);
        }
    }
    (safe, safe_fit)
}

/// The coefficients from all cases, and those without each part.
struct Regression {
    all: Array1<f64>,
    without: Vec<Array1<f64>>,
}

fn regression(
    features: &Array2<f64>,
    cases: &[Case],
    basic: &[bool],
    further_ridge: f64,
    earlier: Option<&Regression>,
) -> Regression {
    let edges: Vec<bool> = cases.iter().map(|case| case.edge).collect();
    // With no data the regression is the average of the block models.
    let is_model = |feature: usize| (1..FIRST_FEATURES.len() + BANDS.len()).contains(&feature);
    let centre = Array1::from_shape_fn(features.ncols(), |at| 0.2 * f64::from(is_model(at)));
    let ridge = Array1::from_shape_fn(features.ncols(), |feature| match feature {
        0 => 0.1,
        _ if is_model(feature) => MODEL_RIDGE,
        _ if basic[feature - FIRST_FEATURES.len()] => BASIC_RIDGE,
        _ => further_ridge,
    });
    let fit = |start: &Array1<f64>, left_out: usize| {
        let weight = |case: usize| if case % PARTS == left_out { 0.0 } else { cases[case].weight };
        logistic_regression(features.view(), &edges, weight, [start, &centre, &ridge]).0
    };
    let all = fit(earlier.map_or(&centre, |earlier| &earlier.all), PARTS);
    Regression { without: parallel::map(0..PARTS, |part| fit(&all, part)), all }
}

/// The best mixture so far of the safe prediction with a richer one.
struct Incumbent<'a> {
    cases: &'a [Case],
    safe: ArrayView1<'a, f64>,
    blend: f64,
    fit: Vec<f64>,
}

impl Incumbent<'_> {
    /// Whether some mixture with these held-out log-odds is clearly better; it then takes over.
    fn yields_to(&mut self, by_chance: f64, log_odds: impl Fn(usize) -> f64) -> bool {
        let (cases, safe) = (self.cases, self.safe);
        let richer: Vec<f64> = (0..cases.len()).map(|case| sigmoid(log_odds(case))).collect();
        let fit_of = |blend: f64| {
            log_likelihoods(cases, |case| blend * richer[case] + (1.0 - blend) * safe[case])
        };
        let fits =
            (1..=10).map(|tenths| f64::from(tenths) / 10.0).map(|blend| (blend, fit_of(blend)));
        let best = fits.max_by(|a, b| a.1.iter().sum::<f64>().total_cmp(&b.1.iter().sum()));
        // The margin grows with the data, as BIC's does.
        let margin =
            ((cases.iter().filter(|case| case.edge).count() as f64).ln() - 2.0).max(MARGIN);
        let better = best.filter(|(_, fit)| clearly_better(fit, &self.fit, margin + by_chance));
        better.map(|better| (self.blend, self.fit) = better).is_some()
    }
}

/// For each part, trees that correct the regression without it. All have the number of trees that does
/// best on the parts left out.
fn forests(
    features: &Array2<f64>,
    starts: &[Array1<f64>],
    cases: &[Case],
    seed: u64,
) -> Vec<Forest> {
    // A non-edge is kept as often as it matters, which is by the edges expected in its place.
    let mut random = random_for(seed, PARTS);
    let keep = |(index, case): (usize, &Case)| {
        let matters = case.weight * sigmoid(features[(index, 0)]);
        let chance = if case.edge { 1.0 } else { (NON_EDGES_PER_EDGE * matters).clamp(0.1, 1.0) };
        (random.random::<f64>() < chance)
            .then_some((index, Case { weight: case.weight / chance, ..*case }))
    };
    let (kept, cases): (Vec<usize>, Vec<Case>) = cases.iter().enumerate().filter_map(keep).unzip();
    let binned = Binned::new(features.select(Axis(0), &kept).view());
    let edges: Vec<bool> = cases.iter().map(|case| case.edge).collect();
    let booster = |part: usize| {
        let weight =
            |(index, case): (&usize, &Case)| case.weight * f64::from(index % PARTS != part);
        let weights = kept.iter().zip(&cases).map(weight).collect();
        let log_odds = kept.iter().map(|&index| starts[part][index]).collect();
        Booster::new(&binned, &edges, weights, log_odds, random_for(seed, part))
    };
    let mut boosters: Vec<Booster> = (0..PARTS).map(booster).collect();
    let held_out_fit = |boosters: &[Booster]| {
        let chance = |at: usize| sigmoid(boosters[kept[at] % PARTS].log_odds[at]);
        log_likelihoods(&cases, chance).iter().sum::<f64>()
    };
    let (mut best, mut best_round, mut trees) = (held_out_fit(&boosters), 0, 0);
    for round in 1..=MOST_ROUNDS {
        let grow = |booster: &mut Booster| (0..TREES_IN_A_ROUND).for_each(|_| booster.grow());
        parallel::map(&mut boosters, grow);
        let fit = held_out_fit(&boosters);
        if fit > best {
            (best, best_round, trees) = (fit, round, boosters[0].forest.trees());
        } else if round >= best_round + PATIENCE {
            break;
        }
    }
    let cut = |booster: &Booster| {
        let mut forest = Forest::default();
        forest.extend(&booster.forest, trees, 1.0);
        forest
    };
    boosters.iter().map(cut).collect()
}

impl Stack {
    /// `basic` says which of the evidence's features are basic.
    pub fn learn(evidence: &Evidence, cases: &[Case], basic: &[bool], seed: u64) -> Stack {
        let (safe, fit) = safe_member(&evidence.members, cases);
        let mut incumbent =
            Incumbent { cases, safe: evidence.members.column(safe), blend: 0.0, fit };
        let (mut features, mut chosen) = (evidence.with_first(safe), None);
        for (ridge, by_chance) in FURTHER_RIDGES.into_iter().zip(CHANCE_GAINS) {
            let next = regression(&features, cases, basic, ridge, chosen.as_ref());
            if incumbent
                .yields_to(by_chance, |case| features.row(case).dot(&next.without[case % PARTS]))
            {
                chosen = Some(next);
            }
        }
        let mut stack = Stack { safe, ..Stack::default() };
        let Some(Regression { all, without }) = chosen else { return stack };
        let starts: Vec<Array1<f64>> = without.iter().map(|part| features.dot(part)).collect();
        let regressed = features.dot(&all);
        features.column_mut(0).assign(&regressed);
        let (mut forest, mut boosted) = (Forest::default(), Vec::new());
        for (part, trees) in forests(&features, &starts, cases, seed).iter().enumerate() {
            let held: Vec<usize> = (part..cases.len()).step_by(PARTS).collect();
            let mut log_odds: Vec<f64> = held.iter().map(|&case| starts[part][case]).collect();
            trees.add_to(features.select(Axis(0), &held).view(), &mut log_odds);
            boosted.push(log_odds);
            forest.extend(trees, trees.trees(), 1.0 / PARTS as f64);
        }
        if incumbent.yields_to(CHANCE_GAINS[2], |case| boosted[case % PARTS][case / PARTS]) {
            stack.forest = forest;
        }
        Stack { blend: incumbent.blend, coefficients: all.to_vec(), ..stack }
    }

    fn log_odds(&self, evidence: &Evidence) -> Vec<f64> {
        let mut features = evidence.with_first(self.safe);
        let regressed = features.dot(&ndarray::aview1(&self.coefficients));
        features.column_mut(0).assign(&regressed);
        let mut log_odds = regressed.to_vec();
        self.forest.add_to(features.view(), &mut log_odds);
        log_odds
    }

    pub fn predict(&self, evidence: &Evidence) -> Vec<f64> {
        if self.blend == 0.0 {
            return evidence.members.column(self.safe).to_vec();
        }
        let mixed = |(x, safe): (f64, &f64)| {
            self.blend * sigmoid(x + self.shift) + (1.0 - self.blend) * safe
        };
        self.log_odds(evidence)
            .into_iter()
            .zip(evidence.members.column(self.safe))
            .map(mixed)
            .collect()
    }

    /// The whole network has more paths than a fold of it, which would make every pair look likelier.
    /// This sets the shift so that the same non-edges expect as many edges in both.
    pub fn carry_over(&mut self, in_folds: &Evidence, in_whole: &Evidence, non_edges: &[Case]) {
        let expected = |log_odds: &[f64], shift: f64| {
            let terms =
                log_odds.iter().zip(non_edges).map(|(x, case)| case.weight * sigmoid(x + shift));
            terms.sum::<f64>().max(1e-300)
        };
        let (wanted, log_odds) = (expected(&self.log_odds(in_folds), 0.0), self.log_odds(in_whole));
        for _ in 0..SHIFT_STEPS {
            self.shift += (wanted / expected(&log_odds, self.shift)).ln();
        }
        self.shift = self.shift.clamp(-LARGEST_SHIFT, 0.0);
    }
}
