//! Relations in which only nodes of one site make pairs. One that merely lacks some nodes has one site.

use std::ops::Range;
use std::sync::Arc;

use super::{Adjacency, Mask, Network, Relation, Shape, Side};

/// The range in which some nodes lie, and their number.
pub type Span = (Range<usize>, usize);

#[derive(Debug, PartialEq, Eq)]
pub struct Sites {
    /// `None` for a node that is absent.
    of_nodes: Vec<Option<u32>>,
    /// By site, its rows and its columns. Those of different sites do not mingle.
    spans: Vec<[Span; 2]>,
}

impl Relation {
    /// `None` if the node is absent.
    #[inline(always)]
    pub fn site_of(&self, node: usize) -> Option<usize> {
        self.sites.as_ref().map_or(Some(0), |it| it.of_nodes[node].map(|site| site as usize))
    }

    pub fn site_count(&self) -> usize {
        self.sites.as_ref().map_or(1, |it| it.spans.len())
    }

    pub fn has_sites(&self) -> bool {
        self.site_count() > 1
    }

    /// Whether it has sites that nothing but their shared means ties together.
    pub fn has_separate_sites(&self) -> bool {
        self.has_sites() && self.waves.is_none()
    }

    /// The site of a node of a relation that has several, even if the node is absent from its wave.
    #[inline(always)]
    pub fn home(&self, node: usize) -> usize {
        self.waves.as_ref().map_or_else(|| self.site_of(node).expect("a site"), |it| it.times[node])
    }

    /// The same sites, from which the nodes that are not `present` are absent.
    pub fn among(&self, present: &[bool]) -> Relation {
        let kept = |(node, &present): (usize, &bool)| self.site_of(node).filter(|_| present);
        let of_nodes = present.iter().enumerate().map(kept).map(|it| Some(it? as u32)).collect();
        let counted = |(nodes, _): Span| (nodes.clone(), nodes.filter(|&it| present[it]).count());
        let spans = (0..self.site_count()).map(|it| [0, 1].map(|end| counted(self.span(it, end))));
        Relation {
            sites: Some(Arc::new(Sites { of_nodes, spans: spans.collect() })),
            ..self.clone()
        }
    }

    /// A site's rows at 0, and its columns at 1.
    #[inline(always)]
    pub fn span(&self, site: usize, end: usize) -> Span {
        let all = || (self.nodes(end), self.nodes(end).len());
        self.sites.as_ref().map_or_else(all, |it| it.spans[site][end].clone())
    }

    /// The nodes that this one makes a pair with, and within one set also itself.
    #[inline(always)]
    pub fn partner_span(&self, node: usize) -> Span {
        let end = self.ends.iter().position(|&set| set == self.sets.set_of(node));
        end.zip(self.site_of(node)).map_or((0..0, 0), |(end, site)| self.span(site, 1 - end))
    }
}

impl Network {
    /// Networks among these sets, as the sites of one. Each comes with the position of each of its nodes.
    /// They must agree in their direction, and in the sets that they join.
    pub fn placed(sets: Shape, parts: &[(Network, Vec<usize>)]) -> Network {
        let (first, mut homes) = (&parts[0].0, vec![None; sets.total()]);
        for (site, (_, positions)) in parts.iter().enumerate() {
            positions.iter().enumerate().for_each(|(own, &node)| homes[node] = Some((site, own)));
        }
        let spans_of = |(part, positions): &(Network, Vec<usize>)| {
            let mut spans = [0, 1].map(|end| {
                let own = positions[part.relation.nodes(end)].iter().copied();
                (
                    own.clone().fold(usize::MAX, usize::min)..own.clone().fold(0, usize::max) + 1,
                    own.len(),
                )
            });
            spans.sort_by_key(|span| span.0.start);
            spans
        };
        let spans: Vec<[Span; 2]> = parts.iter().map(spans_of).collect();
        let ends = spans[0].each_ref().map(|span| sets.set_of(span.0.start));
        let whole = (0..2).all(|end| spans[0][end].1 == sets.count(ends[end]));
        let of_nodes = homes.iter().map(|home| home.map(|it| it.0 as u32)).collect();
        let sites = (!whole).then(|| Arc::new(Sites { of_nodes, spans }));
        let lists = |append: &(dyn Fn(&Network, usize, &mut Vec<u32>) + Sync)| {
            Adjacency::from_lists(homes.len(), |node, list| {
                let (Some((site, own)), start) = (homes[node], list.len()) else { return };
                append(&parts[site].0, own, list);
                list[start..].iter_mut().for_each(|it| *it = parts[site].1[*it as usize] as u32);
                list[start..].sort_unstable();
            })
        };
        let (received, mask) = (first.opposite(0), joint_mask(parts));
        let edges = lists(&|part, node, list| list.extend(part.sides[received].edges.of(node)));
        let listed = lists(&|part, node, list| match mask {
            Mask::MissingListed => part.append_missing(received, node, part.nodes(), list),
            Mask::NonEdgesListed => part.append_non_edges(received, node, part.nodes(), list),
            _ => {}
        });
        let value = |to: usize, from: usize| {
            homes[from].zip(homes[to]).map_or(0.0, |(from, to)| parts[from.0].0.value(from.1, to.1))
        };
        let valued = parts.iter().any(|it| it.0.values(0).is_some());
        let values = if valued { edges.map_entries(value) } else { Vec::new() };
        let relation = Relation { sets, ends, sites, waves: None };
        Network::new(relation, first.directed(), Side { edges, listed }, mask).with_values(values)
    }
}

/// By nodes if every part that misses a pair has such a mask, and otherwise the shorter list.
fn joint_mask(parts: &[(Network, Vec<usize>)]) -> Mask {
    let hidden = |(part, positions): &(Network, Vec<usize>)| {
        let own = part.hidden.iter().zip(positions).filter(|it| *it.0);
        own.map(|it| *it.1 as u32).collect::<Vec<_>>()
    };
    let mut hidden: Vec<u32> = parts.iter().flat_map(hidden).collect();
    hidden.sort_unstable();
    let masks = || parts.iter().filter(|it| it.0.missing_pairs() > 0.0).map(|it| it.0.mask());
    let excess: f64 =
        parts.iter().map(|(it, _)| it.missing_pairs() - it.observed_pairs() + it.edges()).sum();
    match masks().next() {
        Some(_) if masks().all(|it| matches!(it, Mask::HiddenNodes(_))) => {
            Mask::HiddenNodes(hidden)
        }
        Some(_) if masks().all(|it| matches!(it, Mask::HiddenSenders(_))) => {
            Mask::HiddenSenders(hidden)
        }
        _ if excess > 0.0 => Mask::NonEdgesListed,
        _ => Mask::MissingListed,
    }
}
