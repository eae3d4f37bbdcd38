//! The entry points, by the names under which `call_rust()` asks for them.

use varsbm_core::blocks::harmful_misfit;
use varsbm_core::posterior::is_uncertain;
use varsbm_core::{misclassified, with_merge, Error};

use crate::block_model::read_model;
use crate::blocks::{self, misfit_to_r, with_layers};
use crate::input::Input;
use crate::links::{self, with_links};
use crate::misssbm::{self, fits, with_imputer};
use crate::network::{self, read_network};
use crate::output::{compressed, matrix, optional, reals, Output};
use crate::text;
use crate::values::{self, with_values};

pub fn call(entry: &str, arguments: &[&Input]) -> Result<Output, Error> {
    Ok(match (entry, arguments) {
        ("records", [held, layout]) => text::records(&text::whole(held, layout)?, layout),
        ("columns", [held, layout]) => text::columns(&text::whole(held, layout)?, layout),

        ("network", [source, observation]) => network::build(source, observation)?,
        ("placed", [parts]) => network::network_to_r(read_network(parts)),
        ("missing_pairs", [network]) => compressed(read_network(network).missing_lists()),
        ("observed_pairs", [network]) => network::observed_pairs(network),
        ("pair_values", [network, pairs]) => network::pair_values(network, pairs),
        // The number of distinct ordered pairs, loops apart.
        ("count_ordered", [pairs, n]) => (pairs.lists(n.count(), true).entries() as f64).into(),

        ("estimate_blocks", [layers, request, control]) => blocks::fit(layers, request, control),
        ("harmful_misfit", [layers, request, control]) => {
            with_layers(layers, request, |all, it| {
                misfit_to_r(harmful_misfit(&all[0], &it, &misssbm::read_settings(control)))
            })
        }
        ("check_fit", [layers, request]) => blocks::check_fit(layers, request),
        ("predict_blocks", [model, pairs, quantity]) => blocks::predict(model, pairs, quantity),
        ("rank_blocks", [model, network, request]) => links::ranked(request, |among, length| {
            read_model(model).top(&read_network(network), among, length)
        }),
        ("partners", [network, request]) => links::partners(network, request),
        ("block_means", [network, model]) => blocks::means(network, model),
        ("plug_in_fit", [network, model]) => blocks::plug_in(network, model),
        ("cell_posteriors", [model, network]) => blocks::cell_posteriors(model, network),
        ("slope_errors", [model, network, weights, reach]) => {
            blocks::slope_errors(model, network, weights.reals(), reach.number())
        }
        ("draw_blocks", [model]) => blocks::draw(model),

        ("labels_are_uncertain", [tau]) => is_uncertain(&tau.table().into()).into(),
        ("sample_blocks", [layers, request]) => blocks::sample(layers, request, false),
        ("sample_models", [layers, request]) => blocks::sample(layers, request, true),
        ("sample_fit", [model, request]) => misssbm::sample(model, request),
        ("misclassified", [labels, truth]) => {
            (misclassified(&labels.positions(), &truth.positions())? as i32).into()
        }

        ("search", [model, blocks, starts, control]) => fits(model, control, |model, control| {
            model.search(misssbm::read_targets(blocks, starts), control)
        }),
        ("find_blocks", [model, most, control]) => {
            fits(model, control, |model, control| model.find_blocks(most.count(), control))
        }
        ("refit", [model, starts, control]) => fits(model, control, |model, control| {
            model.refit(starts.items().map(Input::table).collect(), &control.settings)
        }),
        ("choose", [fits, capped]) => misssbm::choice(fits, capped.flag()),
        ("criteria", [fit]) => with_imputer(fit, misssbm::criteria),
        ("impute", [fit]) => with_imputer(fit, |it| network::valued(it.impute())),
        ("node_terms", [fit]) => {
            with_imputer(fit, |it| optional(it.mask.node_terms.as_ref(), matrix))
        }
        ("predict_by_design", [fit, pairs]) => {
            with_imputer(fit, |it| reals(it.predict(pairs.pairs().0, pairs.pairs().1)))
        }
        ("rank_by_design", [fit, request]) => {
            with_imputer(fit, |it| links::ranked(request, |among, length| it.top(among, length)))
        }
        ("split", [network, tau, request]) => misssbm::splits(network, tau, request),
        ("merge_order", [network, tau]) => misssbm::merge_order(network, tau),
        ("merged", [tau, lower, higher]) => {
            let blocks = [lower, higher].map(|block| block.count() - 1);
            matrix(&with_merge(&tau.table().into(), blocks).to_table())
        }

        ("estimate_links", [network, request]) => links::estimate(network, request),
        ("predict_links", [state, pairs]) => links::predict(state, pairs),
        ("rank_links", [state, request]) => {
            with_links(state, |it| links::ranked(request, |among, length| it.top(among, length)))
        }
        ("estimate_values", [network, request]) => values::estimate(network, request),
        ("predict_values", [state, pairs]) => with_values(state, |it| {
            reals(it.predict(&pairs.pair_list(), pairs.get("deviations").map(Input::number)))
        }),
        ("rank_values", [state, request]) => {
            with_values(state, |it| links::ranked(request, |among, length| it.top(among, length)))
        }
        ("impute_network", [network, request]) => values::imputed(network, request),
        ("hold_out", [network, request]) => links::hold_out(network, request),
        ("score", [chances, edges, weights]) => links::scores(chances, edges, weights.reals()),
        _ => panic!("an unknown entry point"),
    })
}
