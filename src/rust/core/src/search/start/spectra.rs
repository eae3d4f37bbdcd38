//! The embeddings that a search has needed so far.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::spectral::Embedding;
use crate::data::Shape;
use crate::limits::FEW_BLOCKS;
use crate::model::pairs::Memberships;
use crate::model::Model;
use crate::numeric::{Random, LANES};

pub struct Spectra<'a> {
    pub model: &'a Model<'a>,
    seed: u64,
    /// Whether the first were given.
    given: bool,
    /// Each with the most blocks that it serves.
    made: Mutex<Vec<(usize, Arc<[Embedding]>)>>,
}

impl<'a> Spectra<'a> {
    pub fn new(model: &'a Model<'a>, seed: u64) -> Spectra<'a> {
        Spectra { model, seed, given: false, made: Mutex::default() }
    }

    /// These serve for any number of blocks up to `most`.
    pub fn with(self, most: usize, embeddings: Arc<[Embedding]>) -> Spectra<'a> {
        Spectra { given: true, made: Mutex::new(vec![(most, embeddings)]), ..self }
    }

    /// One for each term, until one shows blocks. Splits then find what the later terms add. Layers can
    /// show together what none shows alone, so one of their sum comes first.
    pub fn of_terms(&self, blocks: usize) -> Arc<[Embedding]> {
        let (model, mut found) = (self.model, Vec::<Embedding>::new());
        // The leading vectors of sites each describe one site.
        if model.network.relation.has_separate_sites() {
            return [Embedding::of_degrees(model.network)].into();
        }
        let pooled = Some(model.counting_terms()).filter(|terms| terms.len() > 1);
        for terms in pooled.into_iter().chain((0..model.terms.len()).map(|term| vec![term])) {
            if !found.last().is_some_and(Embedding::is_clear) {
                found.push(Embedding::new(model, &terms, blocks, self.seed));
            }
        }
        found.into()
    }

    /// Those that were given, or else the narrowest that serve this many blocks. Widths double.
    fn serving(&self, blocks: usize) -> Arc<[Embedding]> {
        let width = blocks.next_power_of_two().max(LANES).min(self.model.network.nodes());
        let made = || self.made.lock().expect("no thread panics while it holds the lock");
        let given = |&(at, (most, _)): &(usize, &(usize, _))| {
            *most == width || at == 0 && self.given && *most >= blocks
        };
        let found = made().iter().enumerate().find(given).map(|(_, (_, found))| found.clone());
        found.unwrap_or_else(|| {
            // The lock is not held meanwhile: a thread that waits on its own loop may take up a restart.
            let found = self.of_terms(width);
            made().push((width, found.clone()));
            found
        })
    }

    /// The blocks that the narrowest suggest for each set.
    pub fn suggested_blocks(&self) -> usize {
        self.serving(FEW_BLOCKS).iter().map(Embedding::suggested_blocks).fold(1, usize::max)
    }

    /// Labels from each embedding, for each of these attempts. Attempts take turns at comparing nodes by angle.
    pub fn starts(
        &self,
        shape: &Shape,
        attempts: Range<usize>,
        random: &mut Random,
    ) -> Vec<Memberships> {
        if shape.most() == 1 {
            return vec![Memberships::one_block(self.model.network.sets())];
        }
        // Where node effects multiply, the length of a node's coordinates says nothing of its block.
        let embeddings = self.serving(shape.most());
        let first = usize::from(self.model.statistics().effects_on(0, false).is_some());
        let starts = attempts.flat_map(|at| embeddings.iter().map(move |it| (it, first + at)));
        starts.map(|(it, attempt)| it.cluster(shape, attempt % 2 == 1, random)).collect()
    }
}
