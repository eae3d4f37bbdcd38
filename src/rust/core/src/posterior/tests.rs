use super::*;

#[test]
fn a_block_that_would_lose_its_nodes_keeps_their_memberships() {
    let table = |rows: [[f64; 3]; 4]| Table::from_fn(4, 3, |node, block| rows[node][block]);
    let earlier = Table::indicators(&[0, 0, 1, 2], 3);
    // Block 2 has no node, and once it has its own back, block 1 has none.
    let drawn = table([[0.9, 0.1, 0.0], [0.8, 0.2, 0.0], [0.6, 0.4, 0.0], [0.0, 0.7, 0.3]]);
    let kept = table([[0.9, 0.1, 0.0], [0.8, 0.2, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
    assert_eq!(with_same_blocks(drawn, &earlier), kept);
}

#[test]
fn blocks_are_matched_within_their_modes_and_keep_their_numbers_in_a_tie() {
    assert_eq!(matching(&[1, 1, 0, 4, 2, 2], &[0, 0, 1, 2, 4, 4], [2, 3]), [1, 0, 4, 3, 2]);
    assert_eq!(matching(&[0, 2], &[0, 2], [2, 2]), [0, 1, 2, 3]);
}
