//! The weighted family's two terms, and its way back to values, against the same written out.

use distrs::Normal;

use super::*;
use crate::infer::em::{Likelihood, State, Term};
use crate::model::pairs::{Composite, Memberships};
use crate::model::scores::Scores;

/// The values of the edges, each pair once or each twice.
fn edge_values(case: &Case) -> Vec<f64> {
    case.pairs().map(|pair| pair.2).filter(|&value| value != 0.0).collect()
}

/// The share of the edges that have this value, and the mean of this power over their slice of the
/// normal law.
fn slice_moment(all: &[f64], value: f64, power: i32) -> (f64, f64) {
    let share = |keep: &dyn Fn(f64) -> bool| {
        all.iter().filter(|&&other| keep(other)).count() as f64 / all.len() as f64
    };
    let (start, width) = (share(&|other| other < value), share(&|other| other == value));
    let at = |step: i32| Normal::ppf(start + width * (f64::from(step) + 0.5) / 2e4, 0.0, 1.0);
    (width, (0..20_000).map(|step| at(step).powi(power)).sum::<f64>() / 2e4)
}

fn signed_cases() -> impl Iterator<Item = Case> {
    cases().into_iter().filter(|case| case.law == Kind::Gaussian)
}

#[test]
fn a_score_is_the_mean_of_its_slice_of_the_normal_law() {
    for case in signed_cases().step_by(6) {
        let (all, scores) = (edge_values(&case), Scores::new(&case.network).0.unwrap());
        let mut distinct = all.clone();
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        let (mut variance, mut entropy) = (0.0, 0.5 * (TAU.ln() + 1.0));
        for value in distinct {
            let [(share, mean), (_, square)] = [1, 2].map(|power| slice_moment(&all, value, power));
            for (i, j, _) in case.pairs().filter(|pair| pair.2 == value) {
                assert_near(scores.network.value(i, j), mean, 1e-4);
            }
            variance += share * (square - mean * mean);
            entropy += share * share.ln();
        }
        assert_near(scores.hidden.variance, variance, 1e-3);
        assert_near(scores.hidden.entropy, entropy, 1e-9);
        assert_eq!(scores.network.observed_pairs(), case.network.edges());
    }
}

#[test]
fn two_terms_add_up_in_the_bound_and_in_the_e_step_each_with_its_weight() {
    for (case, weights) in signed_cases().zip([[1.0, 1.0], [1.0, 1.0], [0.6, 0.8]].iter().cycle()) {
        let (presences, scores) = (case.network.presences(), Scores::new(&case.network).0.unwrap());
        let mut of_scores = Statistics::new(&scores.network, false, false);
        if let Some(effects) = &case.effects {
            of_scores.effects = Some(effects.clone());
        }
        let fit_at = |tau: Table| {
            let laws: [Box<dyn Term>; 2] =
                [Box::new(Bernoulli), Box::new(Gaussian::of_hidden(&of_scores, scores.hidden))];
            let composite = |(term, &weight)| Statistics {
                composite: Composite { weight, power: 1.0, constant: -100.0 * (1.0 - weight) },
                ..term
            };
            let terms = [Statistics::new(&presences, true, true), of_scores.clone()]
                .into_iter()
                .zip(weights)
                .map(composite);
            Fit::from_state(
                State::of_terms(terms.collect(), case.memberships(tau)),
                Likelihood::new(laws.into()),
                0.0,
            )
        };
        let mut fit = fit_at(case.tau.clone());
        let [chances, means] = [0, 1].map(|term| fit.maxima[term].connectivity.clone());
        let left = |i: usize, j: usize| scores.network.value(i, j) - case.scale_and_shift(i, j).1;
        for cell in case.network.block_pairs(&case.shape) {
            let sum = |term: &dyn Fn(usize, usize, f64) -> f64| {
                case.expected(&case.tau, |(i, j, x), a, b| match (a, b) == cell {
                    true => term(i, j, f64::from(x != 0.0)),
                    false => 0.0,
                })
            };
            let edges = sum(&|_, _, edge| edge);
            assert_near(chances[cell], edges / sum(&|_, _, _| 1.0), 1e-9);
            assert_near(means[cell], sum(&|i, j, edge| edge * left(i, j)) / edges, 1e-9);
        }
        let square = |(i, j, x): (usize, usize, f64), a, b| {
            f64::from(x != 0.0) * ((left(i, j) - means[(a, b)]).powi(2) + scores.hidden.variance)
        };
        let variance = case.expected(&case.tau, square) / case.network.edges();
        assert_near(fit.likelihood.terms[1].parameters()[0], variance, 1e-9);
        let log_density = |pair: (usize, usize, f64), a, b| {
            if pair.2 == 0.0 {
                return weights[0] * f64::ln(1.0 - chances[(a, b)]);
            }
            let of_score = -0.5 * (square(pair, a, b) / variance + (TAU * variance).ln());
            weights[0] * chances[(a, b)].ln() + weights[1] * (of_score + scores.hidden.entropy)
        };
        let unweighted: f64 = weights.iter().map(|weight| -100.0 * (1.0 - weight)).sum();
        let of_pairs = case.expected(&case.tau, log_density) + unweighted;
        assert_near(fit.bound, of_pairs + case.of_labels(&case.tau), 1e-7);

        let tau = case.swept(log_density);
        fit.run(&ONE_SWEEP);
        assert_tables_near(fit.state.tau(), &tau, 1e-6);
        assert_near(fit.bound, fit_at(tau).bound, 1e-5);
    }
}

#[test]
fn draws_keep_each_values_share_and_have_the_predicted_moments() {
    let (case, draws) = (signed_cases().next().unwrap(), 4000);
    let layer = Layer::plain(&case.network, Family::WEIGHTED);
    let request = Request {
        corrected: Some(true),
        shapes: vec![[2].into()],
        most_blocks: 2,
        ..Request::default()
    };
    let found = estimate_blocks(&[layer], &request, &Settings::default());
    let (blocks, labels) = (&found.best_model(0).blocks, found.best_model(0).tau.labels());
    let sure =
        BlockModel { blocks: blocks.clone(), tau: Memberships::of_labels([2].into(), &labels) };
    let drawn: Vec<_> = (0..draws).map(|seed| blocks.draw(&labels, false, None, seed)).collect();
    let share = |all: &[f64], value: f64| {
        all.iter().filter(|&&other| other == value).count() as f64 / all.len() as f64
    };
    let (data, all) = (edge_values(&case), drawn.iter().flat_map(|it| it.values.clone()));
    let all: Vec<f64> = all.collect();
    assert!(all.iter().all(|value| data.contains(value)));
    data[..20].iter().for_each(|&value| assert_near(share(&all, value), share(&data, value), 0.02));
    for (from, to) in [(3, 1), (20, 7), (12, 10)] {
        let values =
            drawn.iter().map(|it| it.edges.position(from, to).map_or(0.0, |at| it.values[at]));
        let mean = |of: &dyn Fn(f64) -> f64| values.clone().map(of).sum::<f64>() / draws as f64;
        let predicted = |quantity| sure.predictor(quantity)(from, to);
        assert_near(predicted(Quantity::Edge), mean(&|x| f64::from(x != 0.0)), 0.03);
        assert_near(predicted(Quantity::Mean), mean(&|x| x), 0.04);
        assert_near(
            predicted(Quantity::Deviation).powi(2),
            mean(&|x| x * x) - mean(&|x| x).powi(2),
            0.04,
        );
    }
}

#[test]
fn a_sign_costs_its_entropy_with_one_block_and_nothing_where_blocks_tell_it() {
    let case = signed_cases().next().unwrap();
    let signs: Vec<f64> = case
        .network
        .values(case.network.opposite(0))
        .unwrap()
        .iter()
        .map(|it| it.signum())
        .collect();
    let share = signs.iter().filter(|&&sign| sign > 0.0).count() as f64 / signs.len() as f64;
    let scores = Scores::new(&case.network.clone().with_values(signs)).0.unwrap();
    let values = scores.network.values(0).unwrap();
    let spread = values.iter().map(|score| score * score).sum::<f64>() / values.len() as f64;
    let cost = |variance: f64| 0.5 * ((TAU * variance).ln() + 1.0) - scores.hidden.entropy;
    let entropy = -share * share.ln() - (1.0 - share) * (1.0 - share).ln();
    assert_near(cost(spread + scores.hidden.variance), entropy, 1e-9);
    assert_near(cost(scores.hidden.variance), 0.0, 1e-9);
}
