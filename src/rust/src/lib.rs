//! The boundary with R. Each entry point converts its arguments, calls the core and converts the
//! answer. Failures go back as data: R words them, and no error holds text of the user's.

mod allocator;
mod block_model;
mod blocks;
mod covariates;
mod fit;
mod input;
mod jumps;
mod links;
mod network;
mod output;
mod posterior;
mod predict;
mod run;
mod text;

use extendr_api::prelude::*;

extendr_module! {
    mod varsbm;
    use blocks;
    use fit;
    use jumps;
    use links;
    use network;
    use posterior;
    use predict;
    use text;
}
