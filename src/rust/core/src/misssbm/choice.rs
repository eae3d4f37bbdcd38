//! Which number of blocks is best, and the searches that go on until they know.

use rand::Rng;

use super::{Control, MissModel, ScoredEstimate};
use crate::model::law::Bernoulli;
use crate::model::prior::paired;
use crate::model::Settings;
use crate::numeric::{argmax, random_for};
use crate::search::{hard_labels, merge_losses, merged, Goal};

/// What the choice needs to know of a fit.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub blocks: usize,
    /// Whether some block is no node's likeliest.
    pub degenerate: bool,
    pub icl: f64,
    pub evidence: f64,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Choice {
    pub best: usize,
    pub most_evident: usize,
    /// For each candidate, whether it was passed over for having more blocks than the evidence allows.
    pub too_large: Vec<bool>,
}

/// The least ICL, passing over degenerate fits unless no other is left.
///
/// The ICL counts imputed pairs as data, so it rewards blocks that merely sharpen its own guesses.
/// Where pairs are missing, set `capped` to pass over fits larger than the one of most evidence.
pub fn choose(candidates: &[Candidate], capped: bool) -> Choice {
    let most_evident = argmax(&candidates.iter().map(|fit| fit.evidence).collect::<Vec<_>>());
    let is_too_large = |fit: &Candidate| capped && fit.blocks > candidates[most_evident].blocks;
    let too_large: Vec<bool> = candidates.iter().map(is_too_large).collect();
    let faults = |index: usize| (too_large[index], candidates[index].degenerate);
    let best = (0..candidates.len()).min_by(|&a, &b| {
        faults(a).cmp(&faults(b)).then(candidates[a].icl.total_cmp(&candidates[b].icl))
    });
    Choice { best: best.unwrap_or(0), most_evident, too_large }
}

fn candidate((fit, _, criteria): &ScoredEstimate) -> Candidate {
    let (blocks, degenerate) = (fit.tau.blocks(), fit.tau.is_degenerate());
    Candidate { blocks, degenerate, icl: criteria.icl(), evidence: fit.evidence }
}

/// Each step down merges away one block in this many.
const STEP_DOWN: usize = 6;

/// The help promises every number of blocks below this many nodes.
const SKIPPING_FROM: usize = 10_000;

impl MissModel<'_> {
    /// Fits from one block to past the best number, at most `most`, the smaller first. It fits 1, 2, … blocks until
    /// several in a row have failed to beat the best.
    pub fn find_blocks(&self, most: usize, control: &Control) -> Vec<ScoredEstimate> {
        if self.network.nodes() >= SKIPPING_FROM {
            return self.search_downward(most, &control.settings);
        }
        let (mut estimates, mut random) = (Vec::new(), random_for(control.settings.seed, 0));
        loop {
            let candidates: Vec<Candidate> = estimates.iter().map(candidate).collect();
            let (fitted, capped) = (estimates.len(), self.network.missing_pairs() > 0.0);
            let best = if fitted > 0 { choose(&candidates, capped).best + 1 } else { 1 };
            let wanted = most.min(best + best.div_ceil(4).max(3));
            if wanted <= fitted {
                return estimates;
            }
            let highest =
                if best == fitted { (fitted * 3 / 2).clamp(wanted, most) } else { wanted };
            // The last fit is searched again, since its merges and splits link it to the new ones.
            let mut last = estimates.pop().map(|(fit, ..)| fit.tau);
            let targets = (fitted.max(1)..=highest).map(|blocks| (blocks, last.take())).collect();
            let settings = Settings { seed: random.random(), ..control.settings };
            estimates.extend(self.search(targets, &Control { settings, ..*control }));
        }
    }

    /// Searches hard labels for the fit of most evidence. The ICL charges more for a block, so its best is no larger:
    /// steps down follow until one fails to lower it.
    fn search_downward(&self, most: usize, settings: &Settings) -> Vec<ScoredEstimate> {
        let (model, mut estimates) = (&self.model, Vec::<ScoredEstimate>::new());
        let has_risen = |all: &[ScoredEstimate]| all.len() > 1 && all[0].2.icl() > all[1].2.icl();
        let mut tau = hard_labels(model, &Goal { shapes: &[], most, settings, hopeless: f64::MIN });
        while tau.blocks() > 1 && !has_risen(&estimates) {
            self.require_room([tau.blocks()]);
            let mut fit = model.fit(tau, &model.likelihood, model.precision());
            let losses = merge_losses(&fit.state, &[&Bernoulli]).into_iter();
            let gains = losses.map(|(loss, pair)| (-loss, pair)).collect();
            let pairs = paired(gains, fit.blocks(), 1.max(fit.blocks() / STEP_DOWN));
            tau = merged(fit.state.memberships(), &pairs);
            estimates.insert(0, self.scored(model.finished(&mut fit, settings)));
        }
        estimates.insert(0, self.scored(model.finished(&mut model.one_block(), settings)));
        estimates
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_evidence_caps_the_icl_only_when_asked() {
        let fits = [
            (90.0, -50.0, false),
            (70.0, -42.0, false),
            (75.0, -40.0, false),
            (60.0, -45.0, false),
            (50.0, -47.0, true),
        ];
        let candidates: Vec<Candidate> = (1..)
            .zip(fits)
            .map(|(blocks, (icl, evidence, degenerate))| Candidate {
                blocks,
                degenerate,
                icl,
                evidence,
            })
            .collect();
        let too_large = vec![false, false, false, true, true];
        assert_eq!(choose(&candidates, true), Choice { best: 1, most_evident: 2, too_large });
        assert_eq!(choose(&candidates, false).best, 3);
        assert_eq!(choose(&candidates[4..], true).best, 0);
    }
}
