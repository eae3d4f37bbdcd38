//! The combination of block models and features of the neighbourhood.
//!
//! The safe prediction comes from the block models alone. Three richer ones follow: a logistic
//! regression on the basic features, one on all features, and boosted trees that correct it. Each counts
//! by how clearly it does better than the best so far. A choice of all or nothing would turn on the seed.

use ndarray::{Array1, Array2, Axis};

use super::calibration::Calibration;
use super::ensemble::BANDS;
use super::evidence::{Evidence, FIRST_FEATURES};
use super::gain::{best_blend, clearness, fits, safe_members, MARGIN};
use super::Case;
use crate::numeric::{
    left_out_steps, logistic_regression, random_for, sigmoid, Binned, Booster, Forest,
};
use crate::parallel;

/// Choices are made on this many parts of the cases, each held out in turn from the learning.
pub const PARTS: usize = 4;

/// A cycle of t links shows in the features of each of its t pairs, so chance patterns recur across the
/// parts and pass for a gain, the more so the longer the paths. Each of the three richer predictions
/// must gain this much beyond the usual margin.
const CHANCE_GAINS: [f64; 3] = [0.0, 10.0, 35.0];

/// Each counts in full from this multiple of what it must gain. Trees change most with the seed: at 2,
/// a pair of a small web moved by 0.36 over six seeds, and at 4 by 0.26, with the same AUC.
const CLEAR: [f64; 3] = [2.0, 1.5, 4.0];

/// The ridges of the block models' coefficients, of the basic features', and of the further features'.
/// The block models say much the same, so under a weak ridge the seed would choose among them.
const MODEL_RIDGE: f64 = 60.0;
const BASIC_RIDGE: f64 = 10.0;
const FURTHER_RIDGE: f64 = 25.0;

/// The ridges are tried at these multiples; the second must gain as much as trees. A lattice needs large
/// coefficients, but on small webs they would change with the seed.
const STIFFNESS: [f64; 2] = [1.0, 0.02];

/// Trees are added in rounds, until a round has gained less than this share of the gain so far.
const TREES_IN_A_ROUND: usize = 10;
const MOST_ROUNDS: usize = 16;
const LEAST_RISE: f64 = 0.02;

/// The shift is found in this many steps. A tenth more edges cannot explain one outside this range.
const SHIFT_STEPS: usize = 10;
const LARGEST_SHIFTS: [f64; 2] = [-0.5, 1.0];

/// The shift compares chances at this power, so that it suits the top of the ranking. At 1, the many
/// unlikely pairs of a sparse network decide it, and can even give it the wrong sign.
const EMPHASIS: f64 = 1.5;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stack {
    /// The simplest member that no other clearly beats.
    pub safe: usize,
    /// Each member's share in the safe prediction; empty if that one makes all of it.
    pub shares: Vec<f64>,
    /// The share of the prediction that the regression and the trees make.
    pub blend: f64,
    /// Empty if the blend is 0.
    pub coefficients: Vec<f64>,
    /// Its first feature is the regression's log-odds, in place of the intercept.
    pub forest: Forest,
    /// Added to their log-odds: see `carry_over`.
    pub shift: f64,
    pub calibration: Calibration,
}

struct Stacking {
    /// Coefficients from all cases, and without each part.
    all: Array1<f64>,
    of_parts: Vec<Array1<f64>>,
}

impl Stacking {
    /// Only the features that are `used` get a coefficient.
    fn new(
        features: &Array2<f64>,
        cases: &[Case],
        used: &[usize],
        basic: &[bool],
        stiffness: f64,
        start: Option<&Array1<f64>>,
    ) -> Stacking {
        let own = features.select(Axis(1), used);
        let edges = cases.iter().map(|case| case.edge).collect::<Vec<_>>();
        let own = own.as_standard_layout();
        // With no data the regression is the average of the block models.
        let is_model = |feature: usize| (1..FIRST_FEATURES.len() + BANDS.len()).contains(&feature);
        let of_used = |value: &dyn Fn(usize) -> f64| {
            used.iter().map(|&at| value(at)).collect::<Array1<f64>>()
        };
        let centre = of_used(&|feature| 0.2 * f64::from(is_model(feature)));
        let ridge = of_used(&|feature| match feature {
            0 => 0.1,
            _ if is_model(feature) => stiffness * MODEL_RIDGE,
            _ if basic[feature - FIRST_FEATURES.len()] => stiffness * BASIC_RIDGE,
            _ => stiffness * FURTHER_RIDGE,
        });
        let start =
            start.map_or_else(|| centre.clone(), |start| of_used(&|feature| start[feature]));
        let weight = |case: usize| cases[case].weight;
        let fitted = logistic_regression(own.view(), &edges, weight, [&start, &centre, &ridge]).0;
        let without = left_out_steps(own.view(), &edges, weight, [&fitted, &ridge], PARTS);
        let widened = |values: &Array1<f64>| {
            let mut all = Array1::zeros(features.ncols());
            used.iter().zip(values).for_each(|(&feature, &value)| all[feature] = value);
            all
        };
        Stacking { all: widened(&fitted), of_parts: without.iter().map(widened).collect() }
    }

    /// The log-odds of each case, by the coefficients without its part.
    fn held_out(&self, features: &Array2<f64>) -> Vec<f64> {
        let rows = features.rows().into_iter().zip(self.of_parts.iter().cycle());
        rows.map(|(row, coefficients)| row.dot(coefficients)).collect()
    }

    /// Moves this share of the way to another.
    fn approach(&mut self, other: &Stacking, share: f64) {
        let own = self.of_parts.iter_mut().chain([&mut self.all]);
        for (own, other) in own.zip(other.of_parts.iter().chain([&other.all])) {
            own.zip_mut_with(other, |own, other| *own += share * (other - *own));
        }
    }
}

/// For each part, the trees that correct the regression without it; the number of trees that does best
/// on the parts left out; and with that many, the log-odds of each case by the trees without its part.
fn boosted(
    features: &Array2<f64>,
    starts: &[Array1<f64>],
    cases: &[Case],
    seed: u64,
) -> (Vec<Forest>, usize, Vec<f64>) {
    let binned = Binned::new(features.view());
    let edges: Vec<bool> = cases.iter().map(|case| case.edge).collect();
    let booster = |part: usize| {
        let weights = (0..cases.len()).map(|at| cases[at].weight * f64::from(at % PARTS != part));
        Booster::new(
            &binned,
            &edges,
            weights.collect(),
            starts[part].to_vec(),
            random_for(seed, part),
        )
    };
    let mut boosters: Vec<Booster> = (0..PARTS).map(booster).collect();
    let held_out = |boosters: &[Booster]| {
        let log_odds: Vec<f64> =
            (0..cases.len()).map(|at| boosters[at % PARTS].log_odds[at]).collect();
        (fits(cases, |at| sigmoid(log_odds[at])).iter().sum::<f64>(), log_odds)
    };
    let (mut best, mut trees) = (held_out(&boosters), 0);
    let first = best.0;
    for _ in 0..MOST_ROUNDS {
        parallel::map(&mut boosters, |booster| (0..TREES_IN_A_ROUND).for_each(|_| booster.grow()));
        let found = held_out(&boosters);
        let rise = found.0 - best.0;
        if rise > 0.0 {
            (best, trees) = (found, boosters[0].forest.trees());
        }
        if rise <= LEAST_RISE * (best.0 - first) {
            break;
        }
    }
    (boosters.into_iter().map(|booster| booster.forest).collect(), trees, best.1)
}

impl Stack {
    /// The stack; the same as learnt without each part of the cases; and the prediction for each case
    /// without its part. `basic` says which of the evidence's features are basic.
    pub fn learn(
        evidence: &Evidence,
        cases: &[Case],
        basic: &[bool],
        recorded: f64,
        seed: u64,
    ) -> (Stack, Vec<Stack>, Vec<f64>) {
        let (safe, shares) = safe_members(&evidence.members, cases);
        let mut stack = Stack { safe, shares, ..Stack::default() };
        let safe = stack.safe_chances(evidence);
        let mut features = evidence.with_first(&safe);
        // The margin grows with the data, as BIC's does.
        let margin =
            ((cases.iter().filter(|case| case.edge).count() as f64).ln() - 2.0).max(MARGIN);
        let blended = |log_odds: &[f64]| {
            best_blend(cases, &safe, &log_odds.iter().map(|&x| sigmoid(x)).collect::<Vec<_>>())
        };
        let is_basic = |&at: &usize| at < FIRST_FEATURES.len() || basic[at - FIRST_FEATURES.len()];
        let all: Vec<usize> = (0..features.ncols()).collect();
        let few: Vec<usize> = all.iter().copied().filter(is_basic).collect();
        let member = stack.safe;
        let clear = |new: &[f64], old: &[f64], step: usize| {
            clearness(new, old, margin + CHANCE_GAINS[step], CLEAR[step], member)
        };
        let mut regression = Stacking::new(&features, cases, &few, basic, STIFFNESS[0], None);
        let of_safe = fits(cases, |case| safe[case]);
        let of_basic = blended(&regression.held_out(&features)).1;
        let mut trust = clear(&of_basic, &of_safe, 0);
        let with_all = |stiffness: f64, start: &Stacking| {
            let fitted = Stacking::new(&features, cases, &all, basic, stiffness, Some(&start.all));
            (blended(&fitted.held_out(&features)).1, fitted)
        };
        let (of_further, mut further) = with_all(STIFFNESS[0], &regression);
        let share = clear(&of_further, &of_basic, 1);
        if share == 1.0 {
            let (of_bolder, bolder) = with_all(STIFFNESS[1], &further);
            further.approach(&bolder, clear(&of_bolder, &of_further, 2));
        }
        regression.approach(&further, share);
        trust = trust.max(share);
        let mut held_out = regression.held_out(&features);
        let mut forests = vec![Forest::default(); PARTS];
        if trust > 0.0 {
            let starts: Vec<_> = regression.of_parts.iter().map(|it| features.dot(it)).collect();
            let regressed = features.dot(&regression.all);
            features.column_mut(0).assign(&regressed);
            let (grown, trees, boosted) = boosted(&features, &starts, cases, seed);
            let share = clear(&blended(&boosted).1, &blended(&held_out).1, 2);
            for (forest, grown) in forests.iter_mut().zip(&grown).filter(|_| share > 0.0) {
                forest.extend(grown, trees, share);
                stack.forest.extend(grown, trees, share / PARTS as f64);
            }
            held_out
                .iter_mut()
                .zip(boosted)
                .for_each(|(own, boosted)| *own += share * (boosted - *own));
            (stack.blend, stack.coefficients) =
                (trust.max(share) * blended(&held_out).0, regression.all.to_vec());
        }
        let chances: Vec<f64> =
            held_out.iter().zip(&safe).map(|(&x, &safe)| stack.blended(x, safe)).collect();
        if stack.blend > 0.0 || !stack.shares.is_empty() {
            stack.calibration = Calibration::learn(&chances, cases, recorded);
        }
        let chances =
            chances.iter().map(|&chance| stack.calibration.mapped(chance, recorded)).collect();
        let without = |(coefficients, forest): (&Array1<f64>, Forest)| Stack {
            coefficients: coefficients.to_vec(),
            forest,
            ..stack.clone()
        };
        let without = regression.of_parts.iter().zip(forests).map(without).collect();
        (stack, without, chances)
    }

    /// The safe prediction, from the chance that each member gives.
    #[inline(always)]
    pub fn safe_chance(&self, of_member: impl Fn(usize) -> f64) -> f64 {
        if self.shares.is_empty() {
            return of_member(self.safe);
        }
        let used = self.shares.iter().enumerate().filter(|it| *it.1 > 0.0);
        used.map(|(member, share)| share * of_member(member)).sum()
    }

    pub fn safe_chances(&self, evidence: &Evidence) -> Vec<f64> {
        evidence.members.rows().into_iter().map(|row| self.safe_chance(|at| row[at])).collect()
    }

    fn log_odds(&self, evidence: &Evidence, safe: &[f64]) -> Vec<f64> {
        let mut features = evidence.with_first(safe);
        let regressed = features.dot(&ndarray::aview1(&self.coefficients));
        features.column_mut(0).assign(&regressed);
        let mut log_odds = regressed.to_vec();
        self.forest.add_to(features.view(), &mut log_odds);
        log_odds
    }

    fn blended(&self, log_odds: f64, safe: f64) -> f64 {
        self.blend * sigmoid(log_odds + self.shift) + (1.0 - self.blend) * safe
    }

    /// Before the calibration.
    pub fn predict(&self, evidence: &Evidence) -> Vec<f64> {
        let mut chances = self.safe_chances(evidence);
        if self.blend > 0.0 {
            let log_odds = self.log_odds(evidence, &chances);
            chances.iter_mut().zip(log_odds).for_each(|(safe, x)| *safe = self.blended(x, *safe));
        }
        chances
    }

    /// The block models of the whole network have seen more edges than those of a fold. This sets the
    /// shift so that the same non-edges look as likely with both.
    pub fn carry_over(&mut self, in_folds: &Evidence, in_whole: &Evidence, non_edges: &[Case]) {
        let expected = |log_odds: &[f64], shift: f64| {
            let terms = log_odds
                .iter()
                .zip(non_edges)
                .map(|(x, case)| case.weight * sigmoid(x + shift).powf(EMPHASIS));
            terms.sum::<f64>().max(1e-300)
        };
        let [in_folds, log_odds] =
            [in_folds, in_whole].map(|it| self.log_odds(it, &self.safe_chances(it)));
        let wanted = expected(&in_folds, 0.0);
        for _ in 0..SHIFT_STEPS {
            self.shift += (wanted / expected(&log_odds, self.shift)).ln() / EMPHASIS;
        }
        self.shift = self.shift.clamp(LARGEST_SHIFTS[0], LARGEST_SHIFTS[1]);
    }
}
