//! The scale on which values are taken to be normal around their means.

use std::sync::LazyLock;

use distrs::Normal;
use ndarray::aview1;

use crate::data::Network;

/// Values that are more skewed than this are fitted by their square roots. On counts of species, the error
/// is up to 40% higher without that. Logarithms fit the small values at the cost of the large ones.
const MOST_SKEWNESS: f64 = 2.0;

/// If this share of the values are the least one, such as zeros, those stand for anything below it too.
const CENSORED_SHARE: f64 = 0.1;

/// Evenly spaced quantiles of the standard normal law, over which means are taken.
static QUANTILES: LazyLock<[f64; 32]> =
    LazyLock::new(|| std::array::from_fn(|at| Normal::ppf((at as f64 + 0.5) / 32.0, 0.0, 1.0)));

/// A value's *score* is its place in the range, or the root of that, with mean 0 and variance 1.
#[derive(Clone, Copy)]
pub struct Scale {
    pub range: [f64; 2],
    roots: bool,
    centre: f64,
    unit: f64,
    /// The score that is censored, or else one below all.
    pub floor: f64,
}

impl Scale {
    /// That of its observed values. Saved results find it again, so it may not change.
    pub fn of(network: &Network) -> Scale {
        let mut all = Vec::from_iter(network.values(0).unwrap_or_default().iter().copied());
        all.resize(network.sides()[0].edges.entries(), 1.0);
        all.resize((network.observed_pairs() / network.pair_weight()) as usize, 0.0);
        let all = aview1(&all);
        let range = all.fold([f64::MAX, f64::MIN], |[low, high], &x| [x.min(low), x.max(high)]);
        let mut scale = Scale { range, roots: false, centre: 0.0, unit: 1.0, floor: f64::MIN };
        for roots in [false, true] {
            scale = Scale { roots, centre: 0.0, unit: 1.0, ..scale };
            let places = all.mapv(|it| scale.score(it));
            (scale.centre, scale.unit) = (places.mean().unwrap_or(0.0), places.std(0.0) + 1e-12);
            if all.mapv(|it| scale.score(it).powi(3)).mean() < Some(MOST_SKEWNESS) {
                break;
            }
        }
        let least = all.iter().filter(|&&it| it == range[0]).count();
        let censored = least as f64 >= CENSORED_SHARE * all.len() as f64;
        Scale { floor: if censored { scale.score(range[0]) } else { f64::MIN }, ..scale }
    }

    /// From 0 to 1.
    pub fn place(&self, value: f64) -> f64 {
        ((value - self.range[0]) / (self.range[1] - self.range[0]).max(1e-300)).clamp(0.0, 1.0)
    }

    pub fn at_place(&self, place: f64) -> f64 {
        self.range[0] + place * (self.range[1] - self.range[0])
    }

    pub fn score(&self, value: f64) -> f64 {
        (if self.roots { self.place(value).sqrt() } else { self.place(value) } - self.centre)
            / self.unit
    }

    /// It rises with the score outside the range too.
    pub fn unbounded(&self, score: f64) -> f64 {
        let place = self.centre + self.unit * score;
        self.at_place(if self.roots { place * place.abs() } else { place })
    }

    pub fn clamped(&self, value: f64) -> f64 {
        value.clamp(self.range[0], self.range[1])
    }

    /// The mean value, if the score is normal with this mean and deviation.
    pub fn mean(&self, [mean, deviation]: [f64; 2]) -> f64 {
        aview1(&QUANTILES.map(|it| self.clamped(self.unbounded(mean + deviation * it)))).sum()
            / 32.0
    }
}
