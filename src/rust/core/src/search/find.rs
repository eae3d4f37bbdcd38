//! The stages of a search: hard labels first, and then as much EM as the network affords.

use std::ops::Range;
use std::sync::Arc;

use super::hard::Hard;
use super::improve::{better, pruned, Refiner, Search};
use super::merge::{merge_losses, padded};
use super::soft::{Merit, Soft};
use super::split::MOST_STARTS;
use super::union::labels_of_union;
use crate::data::Shape;
use crate::infer::em::Fit;
use crate::infer::hard::Partition;
use crate::limits::{CHEAP_SWEEP, FEW_BLOCKS, LARGE, MANY_BLOCKS, SMALL_WORK};
use crate::model::labels::known::KnownLabels;
use crate::model::pairs::Memberships;
use crate::model::prior::Tree;
use crate::model::{Estimate, Model, Settings};
use crate::numeric::{random_for, Table};
use crate::parallel;
use crate::search::start::{Embedding, Spectra};
use crate::task;

/// Memberships with this entropy for each node may hide more blocks.
const HIDING_ENTROPY: f64 = 0.1;

/// Labels, and the tree over their blocks.
pub type NestedLabels = (Vec<usize>, Tree);

/// What is to be found.
#[derive(Clone, Copy)]
pub struct Goal<'g> {
    /// Empty if the shape is to be found too. A count of 0 leaves only that set's to be found.
    pub shapes: &'g [Shape],
    /// No set gets more blocks.
    pub most: usize,
    pub settings: &'g Settings,
    /// Many blocks whose hard labels have less evidence than this are not worth EM.
    pub hopeless: f64,
}

impl<'g> Goal<'g> {
    fn search<'s>(&self, spectra: &'s Spectra<'s>, task: usize) -> Search<'s> {
        let (model, most, random) =
            (spectra.model, self.most, random_for(self.settings.seed, task));
        let (shape, floor, budgets, uncertain) = Default::default();
        Search { model, spectra, most, shape, floor, budgets, random, uncertain }
    }

    fn soft<'s>(&self, model: &'s Model<'s>, merit: Merit) -> Soft<'s>
    where
        'g: 's,
    {
        Soft { model, settings: self.settings, merit, splits: true, fixed: None }
    }

    /// The fits of its shapes; or with none, those of one block and of the best shape. Hard labels go on from any
    /// `start`, and the best of them are returned too.
    pub fn run(
        &self,
        model: &Model,
        start: Option<&NestedLabels>,
    ) -> (Vec<Estimate>, Option<NestedLabels>) {
        // Five tables of a few blocks, and two lists of the edges.
        let (nodes, edges) = (model.network.nodes(), model.network.edges());
        task::require_memory(5.0 * Table::bytes(nodes, FEW_BLOCKS) + 32.0 * edges);
        let spectra = &Spectra::new(model, self.settings.seed);
        // On the largest networks, EM from the spectrum is much quicker and finds a few blocks as well.
        let needs = |shape: &Shape| {
            shape.most() > if model.sweep_work(FEW_BLOCKS) < SMALL_WORK { 1 } else { FEW_BLOCKS }
        };
        let is_open = |shape: &Shape| shape.sets().any(|set| shape.count(set) == 0);
        let explores = self.shapes.is_empty()
            || self.shapes.iter().any(|it| is_open(it) || needs(it) && !is_told(model, it));
        let union = (start.is_none() && explores).then(|| labels_of_union(model, self)).flatten();
        let union = union.map(|labels| (labels, Tree::default()));
        let start = start.or(union.as_ref());
        let restarted = |restart: usize| {
            let mut search = self.search(spectra, restart + 1);
            let found = explores
                .then(|| search.explored(&Hard::new(model, self.most, self.settings), start));
            let fits = match &found {
                Some(found) if self.shapes.is_empty() => vec![self.of_best_shape(search, found)],
                _ => parallel::map(self.shapes, |wanted| {
                    let count = |set: usize| found.as_ref().map_or(1, |it| it.shape().count(set));
                    let shape = &wanted.map(|set, own| if own == 0 { count(set) } else { own });
                    let search = |shape| Search { shape, random: search.random.clone(), ..search };
                    let fit = self.of_shape(search(Some(shape)), found.as_ref());
                    let open = is_open(wanted) && shape.total() <= MANY_BLOCKS;
                    if open {
                        self.with_free_sets(search(None), fit.tau, wanted)
                    } else {
                        fit
                    }
                }),
            };
            let of_fit = fits
                .last()
                .filter(|_| model.network.relation.has_sites())
                .map(|it| (it.tau.labels(), it.tree.clone()));
            (fits, of_fit.or(found.map(|found| (found.tau.labels(), found.tree))))
        };
        let (fits, labels): (Vec<_>, Vec<_>) =
            parallel::map(0..self.settings.restarts.unwrap_or(1), restarted).into_iter().unzip();
        let mut fits: Vec<Estimate> = fits.into_iter().flatten().collect();
        if self.shapes.is_empty() && fits.iter().all(|fit| fit.shape().most() > 1) {
            fits.push(model.finished(&mut model.one_block(), self.settings));
        }
        keep_best(self.shapes, &mut fits);
        (fits, labels.into_iter().next().flatten())
    }

    fn of_best_shape(&self, mut search: Search, found: &Partition) -> Estimate {
        let (model, mut soft) = (search.model, self.soft(search.model, Merit::Evidence));
        let of_waves = model.network.relation.waves.is_some();
        if found.blocks() > MANY_BLOCKS && !of_waves {
            return self.of_labels(model, found, found.shape());
        }
        let mut best = pruned(&soft, soft.refined(vec![found.tau.clone()]));
        if found.shape().most() < FEW_BLOCKS.min(search.spectra.suggested_blocks()) {
            let trial = search.spectral(&soft, search.spectra.suggested_blocks());
            best = better::<Soft>(Some(pruned(&soft, trial)), best);
        }
        // Hard labels have tried the splits, so EM does again only where those left a doubt.
        let has_sites = model.network.relation.has_sites();
        let unsure =
            has_sites || best.fit.state.entropy() > HIDING_ENTROPY * model.network.nodes() as f64;
        soft.splits = (search.uncertain || unsure || best.fit.blocks() > found.blocks())
            && (of_waves || found.blocks() <= 2 * FEW_BLOCKS);
        (search.floor, search.budgets) =
            (model.one_block().evidence(), [trial_budget(model).max(CHEAP_SWEEP), CHEAP_SWEEP]);
        let best = search.improved(&soft, best);
        self.with_free_offsets(search, best.fit)
    }

    /// Finds the counts of the sets that `fixed` leaves open.
    fn with_free_sets(&self, mut search: Search, start: Memberships, fixed: &Shape) -> Estimate {
        let soft = Soft { fixed: Some(fixed), ..self.soft(search.model, Merit::Evidence) };
        (search.floor, search.budgets[1]) = (search.model.one_block().evidence(), CHEAP_SWEEP);
        soft.finished(search.improved(&soft, pruned(&soft, soft.refined(vec![start]))))
    }

    /// The search held the offsets still. So some of its blocks may only make up for those, and others may pay
    /// only once those have moved. The second kind is sought only where that is cheap.
    fn with_free_offsets(&self, mut search: Search, fit: Fit) -> Estimate {
        let (model, soft) = (search.model, self.soft(search.model, Merit::Finished));
        let affordable = model.network.nodes() < LARGE && fit.blocks() <= MANY_BLOCKS;
        let cheap = (fit.shape().most() > 1 || model.network.relation.has_sites())
            && trial_budget(model) > 0.0
            && model.statistics().slopes().is_none();
        let mut best = soft.scored(fit);
        if affordable && !model.offsets.is_empty() {
            best = pruned(&soft, best);
            if cheap {
                search.budgets = [0.0, trial_budget(model)];
                best = search.improved(&soft, best);
            }
        }
        soft.finished(best)
    }

    /// The fit of these labels, with empty blocks to fill this shape.
    fn of_labels(&self, model: &Model, found: &Partition, shape: &Shape) -> Estimate {
        let like = |block: usize| {
            let (own, set) = (found.shape(), shape.set_of(block));
            own.range(set).start + (block - shape.range(set).start).min(own.count(set) - 1)
        };
        let mut fit = model.fit(padded(&found.tau, shape), &model.likelihood, model.precision());
        fit.tree = found.tree.following(&(0..shape.total()).map(like).collect::<Vec<_>>());
        let max_iterations =
            self.settings.max_iterations * usize::from(found.evidence > self.hopeless);
        model.finished(&mut fit, &Settings { max_iterations, ..*self.settings })
    }

    fn of_shape(&self, mut search: Search, found: Option<&Partition>) -> Estimate {
        let (model, shape) = (search.model, search.shape.expect("a shape"));
        let propagated = known_labels(model).map(|known| {
            let networks: Vec<_> = model.terms.iter().map(|term| term.network).collect();
            let shares = known.propagated(&networks, shape);
            Memberships::from_rows(shape.clone(), shares.rows(), |node, row| {
                row.copy_from_slice(shares.values(node))
            })
        });
        let soft = self.soft(model, Merit::Bound);
        if is_told(model, shape) {
            return soft.finished(soft.refined(propagated.into_iter().collect()));
        }
        let found = found.filter(|_| shape.most() > 1 && !model.network.relation.has_sites()).map(
            |found| search.settled(&Hard::new(model, self.most, self.settings), found.clone()),
        );
        // Blocks that hard labels did not find may still be there for EM to find.
        let costly = shape.most() > FEW_BLOCKS && model.sweep_work(shape.total()) > CHEAP_SWEEP;
        if let Some(found) =
            found.as_ref().filter(|it| shape.most() > MANY_BLOCKS || costly && it.shape() == shape)
        {
            return self.of_labels(model, found, shape);
        }
        let attempts = (4.0 * CHEAP_SWEEP / model.sweep_work(shape.total())) as usize;
        let small = model.sweep_work(1) < SMALL_WORK;
        let attempts = 0..attempts.clamp(1 + usize::from(small), MOST_STARTS);
        let mut starts = search.spectra.starts(shape, attempts, &mut search.random);
        starts.extend(propagated);
        let mut best = search.settled(&soft, soft.refined(starts));
        // The blocks of sites grow by splits, between which the sites agree on their numbers.
        let grown = model
            .network
            .relation
            .has_sites()
            .then(|| Memberships::one_block(model.network.sets()));
        if let Some(start) = found.map(|found| found.tau).or(grown) {
            best = better::<Soft>(Some(search.settled(&soft, soft.refined(vec![start]))), best);
        }
        if shape.most() > 1 {
            (search.floor, search.budgets) =
                (model.one_block().bound, [CHEAP_SWEEP, 4.0 * CHEAP_SWEEP]);
            // A split must take the place of a block. Where it is costly, that is tried only if some block gains little.
            let usual = (best.fit.bound - search.floor) / best.fit.blocks() as f64;
            let losses = merge_losses(&best.fit.state, &best.fit.likelihood.laws());
            let splits = small || losses.first().is_some_and(|least| 4.0 * least.0 < usual);
            best = search.improved(&Soft { splits, ..soft }, best);
        }
        let mut fit = pruned(&soft, best).fit;
        if fit.shape() != shape {
            let tau = padded(fit.state.memberships(), shape);
            fit = model.fit(tau, &fit.likelihood, model.precision());
        }
        model.finished(&mut fit, self.settings)
    }
}

impl<'s> Search<'s> {
    /// The hard labels of most evidence that it finds.
    fn explored(&mut self, hard: &Hard<'s>, start: Option<&NestedLabels>) -> Partition<'s> {
        (self.floor, self.budgets) =
            (hard.one_block.evidence, [SMALL_WORK, trial_budget(self.model)]);
        let mut best = hard.one_block.clone();
        let start = start
            .map(|(labels, tree)| Partition::new(self.model, labels.clone(), Some(tree.clone())));
        // Hard labels would give each site blocks of its own.
        if self.model.network.relation.has_sites() {
            return start.unwrap_or(best);
        }
        if let Some(start) = start {
            best = pruned(hard, hard.settled(start, |_| true)).or(best);
        } else if hard.is_clustered() {
            let first = hard.agglomerated(&mut self.random);
            best = better::<Hard>(
                self.regrouped(hard, &first).map(|it| pruned(hard, it)),
                first.or(best),
            );
        }
        if best.blocks() <= MANY_BLOCKS {
            best = pruned(hard, self.spectral(hard, self.spectra.suggested_blocks())).or(best);
        }
        self.improved(hard, best)
    }
}

fn known_labels(model: &Model) -> Option<KnownLabels> {
    let labels = model.likelihood.known();
    (!labels.is_empty()).then(|| KnownLabels::new(model.network.sets(), labels))
}

/// Whether the known labels leave nothing to search for: they are half of each set's, and fill this shape.
fn is_told(model: &Model, shape: &Shape) -> bool {
    let half = |nodes: Range<usize>| {
        2 * model.likelihood.known()[nodes.clone()].iter().flatten().count() >= nodes.len()
    };
    known_labels(model).is_some_and(|known| known.least == *shape)
        && model.network.node_sets().all(half)
}

/// A small network of few layers can afford trials at any number of blocks that it is likely to have.
fn trial_budget(model: &Model) -> f64 {
    let layers = model.counting_terms().len().max(1) as f64;
    // Sites have had no search on hard labels.
    let most = CHEAP_SWEEP * if model.network.relation.has_sites() { 4.0 } else { 1.0 };
    if layers * model.sweep_work(1) < most {
        4.0 * CHEAP_SWEEP
    } else {
        0.0
    }
}

/// Leaves one fit of each shape, in the order of those that were asked for, or else the smaller first.
pub fn keep_best(shapes: &[Shape], fits: &mut Vec<Estimate>) {
    // Bounds with effects can differ only by how far those were shrunk, which the evidence allows for.
    let merit = |fit: &Estimate| {
        if fit.is_corrected() || shapes.is_empty() {
            fit.evidence
        } else {
            fit.bound
        }
    };
    fits.sort_by(|a, b| a.shape().cmp(b.shape()).then(merit(b).total_cmp(&merit(a))));
    fits.dedup_by(|a, b| a.shape() == b.shape());
    fits.sort_by_key(|fit| shapes.iter().position(|shape| shape == fit.shape()));
    // A fit with a block that describes nothing must not win, unless there is no other.
    let whole = fits.iter().filter(|fit| !fit.tau.is_degenerate());
    let whole = whole.map(|fit| fit.evidence).reduce(f64::max).unwrap_or(f64::MAX);
    fits.retain(|fit| !shapes.is_empty() || fit.evidence <= whole);
}

/// The best hard labels alone.
pub fn hard_labels(model: &Model, goal: &Goal) -> Memberships {
    let spectra = &Spectra::new(model, goal.settings.seed);
    let hard = &Hard::new(model, goal.most, goal.settings);
    // One at a time, since each keeps every thread busy.
    let found = (1..=goal.settings.restarts.unwrap_or(1))
        .map(|it| goal.search(spectra, it).explored(hard, None));
    found.reduce(|best, next| next.or(best)).expect("a search").tau
}

/// A rough fit of at most `most` blocks in a set: EM from the spectrum, less the needless blocks.
pub fn coarse(model: &Model, most: usize, settings: &Settings) -> Estimate {
    if most <= 1 {
        return model.finished(&mut model.one_block(), settings);
    }
    let goal = Goal { shapes: &[], most, settings, hopeless: f64::MIN };
    let spectra = &Spectra::new(model, settings.seed);
    let soft = goal.soft(model, Merit::Evidence);
    let mut search = goal.search(spectra, 0);
    let fit = pruned(&soft, search.spectral(&soft, spectra.suggested_blocks()));
    // The starts of sites know only degrees.
    search.floor = model.one_block().evidence();
    soft.finished(if model.network.relation.has_separate_sites() {
        search.improved(&soft, fit)
    } else {
        fit
    })
}

/// From a fit of the pairs alone, one of a `model` that has attributes too. `hints` are coordinates from those.
pub fn with_attributes(
    model: &Model,
    from: &Estimate,
    hints: &Arc<[Embedding]>,
    goal: &Goal,
) -> Estimate {
    let spectra = &Spectra::new(model, goal.settings.seed).with(usize::MAX, hints.clone());
    let mut search = goal.search(spectra, from.tau.blocks());
    let few = from.tau.blocks() <= MANY_BLOCKS;
    let merit = if goal.shapes.is_empty() && few { Merit::Evidence } else { Merit::Bound };
    let soft = Soft { splits: false, ..goal.soft(model, merit) };
    let starts = spectra.starts(from.shape(), 0..2 * usize::from(few), &mut search.random);
    let mut best = soft.refined([vec![from.tau.clone()], starts].concat());
    if hints.is_empty() || !few {
        best.fit.tree = from.tree.clone();
    }
    if merit == Merit::Bound {
        return soft.finished(best);
    }
    // Splits do not see the attributes, so further blocks come from the hints.
    (search.floor, search.budgets[0]) =
        (model.one_block().evidence(), if hints.is_empty() { 0.0 } else { f64::MAX });
    let best = search.improved(&soft, best);
    goal.with_free_offsets(search, best.fit)
}
