use super::*;
use crate::testing::assert_tables_near;

fn table(rows: [[f64; 3]; 4]) -> Table {
    Table::from_fn(4, 3, |node, block| rows[node][block])
}

#[test]
fn a_block_that_would_lose_its_nodes_only_just_keeps_them() {
    let earlier = Table::indicators(&[0, 0, 1, 2], 3);
    // Block 2 has no node, and once it has its own back, block 1 has none.
    let drawn = table([[0.9, 0.1, 0.0], [0.8, 0.2, 0.0], [0.6, 0.4, 0.0], [0.0, 0.7, 0.3]]);
    let kept = table([[0.9, 0.1, 0.0], [0.8, 0.2, 0.0], [0.48, 0.52, 0.0], [0.0, 0.49, 0.51]]);
    assert_tables_near(&with_same_blocks(drawn, &earlier), &kept, 1e-12);
}

#[test]
fn blocks_that_a_run_has_joined_share_their_nodes_by_their_sizes() {
    let run = table([[0.9, 0.0, 0.1], [0.8, 0.1, 0.1], [0.6, 0.0, 0.4], [0.3, 0.0, 0.7]]);
    let shared = table([[0.6, 0.3, 0.1], [0.6, 0.3, 0.1], [0.4, 0.2, 0.4], [0.2, 0.1, 0.7]]);
    assert_tables_near(&shared_with_lost(run.clone(), &[0, 0, 1, 2]), &shared, 1e-12);
    assert_eq!(shared_with_lost(run.clone(), &[0, 0, 2, 2]), run);
}

#[test]
fn blocks_are_matched_within_their_modes_and_keep_their_numbers_in_a_tie() {
    assert_eq!(
        matching(&[1, 1, 0, 4, 2, 2], &[0, 0, 1, 2, 4, 4], &[2, 3].into(), &[]),
        [1, 0, 4, 3, 2]
    );
    assert_eq!(matching(&[0, 2], &[0, 2], &[2, 2].into(), &[]), [0, 1, 2, 3]);
}
