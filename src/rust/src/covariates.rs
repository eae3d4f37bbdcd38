//! Covariates, and the nodes' attributes, as R holds them.

use std::sync::Arc;

use varsbm_core::attributes::{Attributes, Column, Traits};
use varsbm_core::links::{Covariate, Known, Likeness, Source};
use varsbm_core::{Covariates, Network, PairColumn, Relation};

use crate::input::Input;
use crate::network::read_compressed;

/// A matrix, a numeric vector, a sparse matrix or a factor. Its values stay in R's memory.
fn read_column(column: &Input) -> PairColumn {
    match *column {
        Input::Reals(values, Some(rows)) => PairColumn::Pairs(values.into(), rows),
        Input::Reals(values, None) => PairColumn::Numbers(values.into()),
        Input::Integers(codes) => PairColumn::Categories(codes.into()),
        _ => PairColumn::Sparse(Arc::new(read_compressed(column)), column["x"].reals().into()),
    }
}

/// `list` may have a list of `covariates`, which are all of pairs if there are two modes. It must then have the
/// number of nodes in each set as `modeSizes`, and can say which two are the `ends` of its pairs.
pub fn read_covariates(list: &Input) -> Option<Covariates> {
    let columns: Vec<PairColumn> = list["covariates"].items().map(read_column).collect();
    let relation = || {
        let across = Relation::across(list["modeSizes"].shape());
        let ends = list.get("ends").map_or(across.ends, |it| [0, 1].map(|end| it.positions()[end]));
        Relation { ends, ..across }
    };
    (!columns.is_empty()).then(|| Covariates::new(relation(), columns))
}

/// One mode's list has its number of `nodes`, a `dense` matrix, and the compressed columns `p`, `i` and
/// `x` of a sparse one. The dense columns come first.
fn read_columns(mode: &Input) -> Vec<Column<'static>> {
    let (places, values) = (mode["i"].integers(), mode["x"].reals());
    let dense = mode["dense"].reals().chunks(mode["nodes"].count());
    let spans = mode["p"].integers().windows(2).map(|ends| ends[0] as usize..ends[1] as usize);
    let sparse = spans.map(|it| Column { nodes: Some(&places[it.clone()]), values: &values[it] });
    dense.map(|values| Column { nodes: None, values }).chain(sparse).collect()
}

/// `list$attributes` is absent, or has an entry or `NULL` for each of this many sets.
pub fn read_attributes(list: &Input, sets: usize) -> Attributes {
    let traits =
        |set: &Input| Some(Arc::new(Traits::new(set.get("nodes")?.count(), &read_columns(set))));
    (0..sets).map(|set| list["attributes"].items().nth(set).and_then(traits)).collect()
}

/// Each of `list$sources` has either a `covariate`, which is a position in `list$covariates`, or a `mode`
/// of `list$attributes`, which begins with "row" or "col", and some of its `columns`.
pub fn read_known(network: &Network, list: &Input) -> Known<'static> {
    let covariates: Vec<&Input> = list["covariates"].items().collect();
    let of_source = |source: &Input| {
        if let Some(at) = source.get("covariate") {
            let column = read_column(covariates[at.count() - 1]);
            return Source::Covariate(Covariate::new(
                network,
                Box::new(move |a, b| column.at(a, b)),
            ));
        }
        let given = &list["attributes"][source["mode"].text()];
        let all = read_columns(given);
        let columns: Vec<_> = source["columns"].positions().iter().map(|&at| all[at]).collect();
        let mode = network.relation.ends[usize::from(source["mode"].text().starts_with("col"))];
        let traits = Traits::new(given["nodes"].count(), &columns);
        let similarities = (given["kind"].text() == "similarities").then(|| given["dense"].reals());
        Source::Attributes(Likeness::new(network, mode, traits, similarities).into())
    };
    Known { sources: list["sources"].items().map(of_source).collect() }
}
