//! Random walks from one node, pushed along the links with a fixed budget of work for each step.
//!
//! A step spends its budget on the nodes that hold most mass for each of their links. The cost of a
//! walk therefore depends neither on the size of the network nor on its hubs.

use std::borrow::Cow;

use crate::data::{Adjacency, Mask, Network};

/// The most steps that are pushed. A pair's features add one more, from the far end.
pub const MOST_STEPS: usize = 11;

/// Networks of at least this mean degree are crossed in fewer steps.
const DENSE_DEGREE: f64 = 6.0;
const DENSE_STEPS: usize = 5;

/// The second step finds shared neighbours, which matter most, so it gets this many budgets.
const SECOND_STEP: usize = 4;

/// Priorities are ranked by the leading bits of their floating-point form: half a doubling each.
const RANK_SHIFT: u32 = 22;
const RANKS: usize = 256;

/// How far walks go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reach {
    pub steps: usize,
    /// The links that one step may follow.
    pub budget: usize,
}

impl Reach {
    /// A walk starts from each node, and for a full matrix of predictions from each end of each edge.
    pub fn suited_to(network: &Network) -> Reach {
        let (nodes, ends) = (network.nodes() as f64, 2.0 * network.edges());
        Reach {
            steps: if ends < DENSE_DEGREE * nodes { MOST_STEPS } else { DENSE_STEPS },
            budget: (1.5e7 / nodes).min(4e8 / ends).clamp(120.0, 2e4) as usize,
        }
    }
}

/// The edges with their direction ignored.
pub struct Links<'a> {
    pub network: &'a Network,
    pub lists: Cow<'a, Adjacency>,
    /// If the edges have counts, the logarithm of 1 plus each link's.
    weights: Vec<f64>,
    pub reach: Reach,
}

impl<'a> Links<'a> {
    pub fn new(network: &'a Network, reach: Reach) -> Links<'a> {
        let lists = network.neighbours();
        let weights = match network.values(0) {
            None => Vec::new(),
            Some(_) if network.directed() => {
                lists.map_entries(|a, b| (network.value(a, b) + network.value(b, a)).ln_1p())
            }
            Some(values) => values.iter().map(|value| value.ln_1p()).collect(),
        };
        Links { network, lists, weights, reach }
    }

    /// The weight of the node's link at this place in its list; 0 if the edges have no counts.
    #[inline(always)]
    pub fn weight(&self, node: usize, place: usize) -> f32 {
        self.weights.get(self.lists.span(node).start + place).map_or(0.0, |&weight| weight as f32)
    }

    /// Whether two nodes with no link make a missing pair, given whether the mask has `listed` them.
    pub fn is_open(&self, from: usize, to: usize, listed: bool) -> bool {
        let network = self.network;
        match network.mask() {
            Mask::MissingListed => listed,
            Mask::NonEdgesListed => !listed,
            _ => network.is_hidden(0, from) && network.is_hidden(network.opposite(0), to),
        }
    }

    /// Whether a node has so many links that its walk ends after one step.
    pub fn is_hub(&self, degree: usize) -> bool {
        degree > SECOND_STEP * self.reach.budget
    }
}

/// What a walk knows of a node that it has reached.
#[derive(Clone, Copy, Default)]
pub struct Spot {
    pub node: u32,
    pub degree: f32,
    /// The chance of being here after 1, 2, … steps.
    pub mass: [f32; MOST_STEPS],
    /// The weight of its link with the source.
    pub weight: f32,
    /// Over the neighbours that it shares with the source: their number; the sum of one over the root
    /// of their degrees; and that sum with each term times the weights of its two links.
    pub shared: f32,
    pub damped: f32,
    pub weighted: f32,
}

impl Spot {
    pub fn is_neighbour(&self) -> bool {
        self.mass[0] > 0.0
    }
}

pub struct Walk<'a> {
    pub links: &'a Links<'a>,
    /// Each node's place in `spots`, or 0 if it has not been reached.
    places: Vec<u32>,
    /// A blank, the source, its neighbours, and then the other nodes reached.
    spots: Vec<Spot>,
    /// The two ends of a link that the walk may not follow.
    barred: [u32; 2],
    /// By place: the node, and the mass that the current step brings. Both have room for all nodes.
    nodes: Vec<u32>,
    arriving: Vec<f32>,
    /// The places in use. Within a step, some of them have no spot yet.
    used: usize,
}

impl<'a> Walk<'a> {
    pub fn new(links: &'a Links<'a>) -> Walk<'a> {
        let (count, spots) = (links.lists.nodes(), vec![Spot::default()]);
        let (nodes, arriving) = (vec![0; count + 1], vec![0.0; count + 1]);
        Walk {
            links,
            places: vec![0; count],
            spots,
            barred: [u32::MAX; 2],
            nodes,
            arriving,
            used: 1,
        }
    }

    /// A blank if the node was not reached.
    #[inline(always)]
    pub fn at(&self, node: u32) -> &Spot {
        &self.spots[self.places[node as usize] as usize]
    }

    /// The nodes reached other than the source, its neighbours first.
    pub fn reached(&self) -> &[Spot] {
        &self.spots[2..]
    }

    /// Walks from the source, as if it had no link with `without`.
    pub fn start(&mut self, source: u32, without: Option<u32>) {
        crate::task::checkpoint();
        self.spots.drain(1..).for_each(|spot| self.places[spot.node as usize] = 0);
        (self.used, self.barred) = (1, without.map_or([u32::MAX; 2], |other| [source, other]));
        let (links, neighbours) = (self.links, self.links.lists.of(source as usize));
        self.send(0.0, &[source], u32::MAX);
        self.send(0.0, neighbours, self.barred[1]);
        self.add_spots();
        let share = 1.0 / self.spots[1].degree;
        for (index, &node) in neighbours.iter().enumerate().filter(|it| Some(*it.1) != without) {
            let spot = &mut self.spots[self.places[node as usize] as usize];
            (spot.mass[0], spot.weight) = (share, links.weight(source as usize, index));
        }
        if !links.is_hub(self.spots[1].degree as usize) {
            (1..links.reach.steps).for_each(|step| self.push(step));
        }
    }

    /// Brings this mass to each partner but the barred one, and gives new ones a place. Walks spend most
    /// of their time here, so all else is left to `add_spots` and `count_shared`.
    #[inline(always)]
    fn send(&mut self, mass: f32, partners: &[u32], barred: u32) {
        let (places, nodes, arriving) =
            (&mut self.places[..], &mut self.nodes[..], &mut self.arriving[..]);
        let mut used = self.used;
        for &partner in partners.iter().filter(|&&partner| partner != barred) {
            let place = &mut places[partner as usize];
            if *place == 0 {
                (*place, nodes[used]) = (used as u32, partner);
                used += 1;
            }
            arriving[*place as usize] += mass;
        }
        self.used = used;
    }

    fn add_spots(&mut self) {
        let (lists, barred) = (&self.links.lists, self.barred);
        let spot = |&node: &u32| {
            let degree = lists.of(node as usize).len() - usize::from(barred.contains(&node));
            Spot { node, degree: degree as f32, ..Spot::default() }
        };
        self.spots.extend(self.nodes[self.spots.len()..self.used].iter().map(spot));
    }

    /// Counts the source's neighbour at this place as one that it shares with each of that one's partners.
    fn count_shared(&mut self, place: usize, barred: u32) {
        self.add_spots();
        let (links, Spot { node, degree, weight, .. }) = (self.links, self.spots[place]);
        let (partners, damping) = (links.lists.of(node as usize), 1.0 / degree.sqrt());
        for (index, &partner) in partners.iter().enumerate().filter(|it| *it.1 != barred) {
            let spot = &mut self.spots[self.places[partner as usize] as usize];
            spot.shared += 1.0;
            spot.damped += damping;
            spot.weighted += damping * weight * links.weight(node as usize, index);
        }
    }

    /// Fills `mass[step]` from the step before.
    fn push(&mut self, step: usize) {
        let links = self.links;
        let sent = |spot: &Spot| spot.mass[step - 1] / spot.degree;
        let rank = |spot: &Spot| (sent(spot).to_bits() >> RANK_SHIFT) as usize % RANKS;
        let holds_mass = |spot: &Spot| spot.mass[step - 1] > 0.0;
        // The work that each rank asks for, and then the work that it is allowed.
        let mut work = [0; RANKS];
        for spot in self.spots.iter().filter(|spot| holds_mass(spot)) {
            work[rank(spot)] += spot.degree as usize;
        }
        let mut left = links.reach.budget * if step == 1 { SECOND_STEP } else { 1 };
        for work in work.iter_mut().rev() {
            *work = left.min(*work);
            left -= *work;
        }
        for place in 1..self.spots.len() {
            let spot = &self.spots[place];
            if !holds_mass(spot) || work[rank(spot)] < spot.degree as usize {
                continue;
            }
            work[rank(spot)] -= spot.degree as usize;
            let barred = self.barred.iter().position(|&end| end == spot.node);
            let barred = barred.map_or(u32::MAX, |end| self.barred[1 - end]);
            self.send(sent(spot), links.lists.of(spot.node as usize), barred);
            if step == 1 {
                self.count_shared(place, barred);
            }
        }
        self.add_spots();
        for (spot, arriving) in self.spots.iter_mut().zip(&mut self.arriving) {
            spot.mass[step] = std::mem::take(arriving);
        }
    }

    /// About the chance that a new link of the source would go to this node.
    pub fn nearness(&self, spot: &Spot) -> f64 {
        let longer = &spot.mass[3..self.links.reach.steps];
        let longer = longer.iter().sum::<f32>() / longer.len() as f32;
        f64::from(0.35 * spot.mass[1] + 0.3 * spot.mass[2] + 0.35 * longer)
    }
}

/// What `append` adds for each node in turn, with a walk at its disposal.
pub fn from_each_node<T: Send>(
    links: &Links,
    append: impl Fn(&mut Walk, usize, &mut Vec<T>) + Sync,
) -> Vec<T> {
    // A walk is as large as the network, so there are few runs of nodes.
    let (nodes, size) = (links.lists.nodes(), links.lists.nodes().div_ceil(64));
    let runs = crate::parallel::map((0..nodes).step_by(size), |first| {
        let (mut walk, mut items) = (Walk::new(links), Vec::new());
        for from in first..nodes.min(first + size) {
            crate::task::checkpoint();
            append(&mut walk, from, &mut items);
        }
        items
    });
    runs.into_iter().flatten().collect()
}
