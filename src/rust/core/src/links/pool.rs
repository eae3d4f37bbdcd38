//! The blocks that other sites share. A site with few links cannot show its own, but can be placed among those.

use super::ensemble::{work_of, LARGE_WORK};
use crate::blocks::{estimate_blocks, BlockModel, Family, Layer, Request};
use crate::data::{Network, Shape};
use crate::limits::MANY_BLOCKS;
use crate::model::Settings;

pub struct Pool {
    sites: Vec<Network>,
    pub shape: Shape,
    /// By site.
    labels: Vec<Vec<usize>>,
}

/// The sites as one network, and the positions there of each one's nodes.
fn joined(sites: &[Network]) -> (Network, Vec<Vec<usize>>) {
    let sets = sites[0].sets().map(|set, _| sites.iter().map(|it| it.sets().count(set)).sum());
    let mut free = Vec::from_iter(sets.sets().map(|set| sets.range(set)));
    let mut place = |set: usize| free[set].next().expect("a position");
    let positions: Vec<Vec<usize>> =
        sites.iter().map(|it| it.sets().owners().into_iter().map(&mut place).collect()).collect();
    let parts = Vec::from_iter(sites.iter().cloned().zip(positions.clone()));
    (Network::placed(sets, &parts), positions)
}

impl Pool {
    /// Of the first sites, as many as are quick to fit.
    pub fn new(others: impl Iterator<Item = Network>, seed: u64) -> Option<Pool> {
        let mut work = 0;
        let quick = others.take_while(|site| {
            work += work_of(site);
            5 * work < LARGE_WORK
        });
        let sites = Vec::from_iter(quick.map(|it| it.presences().into_owned()));
        let (all, positions) = sites.iter().any(|it| it.edges() > 0.0).then(|| joined(&sites))?;
        let request =
            Request { corrected: Some(false), most_blocks: MANY_BLOCKS, ..Request::default() };
        let layers = [Layer::plain(&all, Family::BERNOULLI)];
        let found = estimate_blocks(&layers, &request, &Settings { seed, ..Settings::default() });
        let BlockModel { blocks, tau } = found.best_model(0);
        let all = tau.labels();
        let labels = positions.iter().map(|own| own.iter().map(|&it| all[it]).collect()).collect();
        Some(Pool { sites, shape: blocks.shape.clone(), labels })
    }

    /// Its sites and then this one, as `joined` gives them.
    pub fn with_site(&self, site: &Network) -> (Network, Vec<Vec<usize>>) {
        joined(&Vec::from_iter(self.sites.iter().chain([site]).cloned()))
    }

    /// The labels at those positions, if the last site has its `own`.
    pub fn labels(&self, positions: &[Vec<usize>], own: Vec<usize>) -> Vec<usize> {
        let labels = self.labels.iter().flatten().copied().chain(own);
        let mut all = vec![0; positions.iter().map(Vec::len).sum()];
        positions.iter().flatten().zip(labels).for_each(|(&node, label)| all[node] = label);
        all
    }
}
