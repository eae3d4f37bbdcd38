use rand::seq::IndexedRandom;

use super::*;
use crate::numeric::random_for;

fn records(text: &str, separator: u8) -> Vec<(u32, Vec<String>, Option<Flaw>)> {
    let (mut records, mut found) = (Records::new(text.as_bytes(), separator, 40), Vec::new());
    while records.advance() {
        let fields = records.fields.iter().map(|field| String::from_utf8_lossy(field).into());
        found.push((records.line, fields.collect(), records.flaw));
    }
    found
}

fn layout(separator: u8, ids: &[bool]) -> Layout<'_> {
    Layout { separator, longest: 40, lines: 1..=u32::MAX, skipped: &[], least: ids.len(), ids }
}

fn body(text: &str) -> Result<Body, (u32, Flaw)> {
    read_columns(text.as_bytes(), &layout(b',', &[true, false]))
}

fn lines(body: &Body) -> Vec<u32> {
    body.lines.iter().cloned().flatten().collect()
}

#[test]
fn quotes_hold_separators_quotes_and_line_breaks() {
    for (text, separator, fields) in [
        (r#" a b , "c,d" ,"#, b',', &["a b", "c,d", ""][..]),
        (r#""say ""hi""","\"hi\" there","c:\""#, b',', &[r#"say "hi""#, r#""hi" there"#, r"c:\"]),
        ("\"Weird Al\" Y\t5\" disk", b'\t', &["\"Weird Al\" Y", "5\" disk"]),
        ("\"two\r\nlines\",b", b',', &["two lines", "b"]),
        (" 1\t \"a b\"  3 # why", b' ', &["1", "a b", "3"]),
    ] {
        assert_eq!(
            records(text, separator),
            [(1, fields.iter().map(|&f| f.into()).collect(), None)]
        );
    }
}

#[test]
fn every_line_end_counts_once() {
    for end in ["\n", "\r", "\r\n", "\r\r\n"] {
        let text = ["1,2", "", "\"a", "b\",3", "# \"c", "4,5", ""].join(end);
        assert_eq!(lines(&body(&text).unwrap()), [1, 3, 6]);
    }
}

#[test]
fn the_first_damaged_line_is_named() {
    let long = "x".repeat(41);
    for (line, flaw) in [
        ("\"a,b", Flaw::Quote),
        ("\"a,b\nc,d\ne\",f", Flaw::Quote),
        ("\"a,\"b\"", Flaw::Quote),
        ("a,b,c", Flaw::Ragged),
        ("a", Flaw::Ragged),
        ("a,\0b", Flaw::Binary),
        (&long, Flaw::Long),
    ] {
        assert_eq!(body(&format!("1,2\n{line}\n\"3\",4\n5,6,7")), Err((2, flaw)), "{line}");
    }
    assert_eq!(
        body("1,2,,\n3,\nnote\n").map(|body| (lines(&body), body.tail)),
        Ok((vec![1, 2], vec![2, 3]))
    );
}

#[test]
fn a_column_is_numbers_only_if_nothing_is_lost() {
    let columns = |text| body(text).unwrap().columns;
    let texts = |distinct: &str| Column::Texts(vec![1, 2], distinct.into());
    assert_eq!(
        columns("-7,1\n0,2.5"),
        [Column::Integers(vec![-7, 0]), Column::Reals(vec![1.0, 2.5])]
    );
    assert_eq!(columns("7,3\n007,1.250"), [texts("7\x00007\0"), texts("3\x001.250\0")]);
    assert_eq!(columns("1,0.5\n+1,inf"), [texts("1\0+1\0"), texts("0.5\0inf\0")]);
    assert_eq!(columns("1.1,\n2147483648,1")[0], texts("1.1\x002147483648\0"));
}

#[test]
fn an_integer_of_any_length_ends_at_any_other_byte() {
    for digits in
        (1..=10).flat_map(|length| [&"2147483647"[..length], &"1999999999"[10 - length..]])
    {
        for end in (0..=255u8).filter(|byte| !byte.is_ascii_digit()) {
            let rest = [end, b'9', 0xff, b'1', b'2', b'3', b'4', b'5'];
            let text = [digits.as_bytes(), &rest].concat();
            assert_eq!(
                integers::leading_integer(&text),
                Some((digits.parse().unwrap(), &rest[..]))
            );
        }
    }
}

#[test]
fn lines_of_integers_are_read_as_any_others_are() {
    let mut random = random_for(2, 0);
    let fields = ["0", "7", "-3", "2147483647", "-2147483648", "-0", "07", "12345678901234567890"];
    for _ in 0..2000 {
        let mut draw = || fields.choose(&mut random).unwrap();
        let lines: Vec<_> = (0..3).map(|_| format!("{},{}", draw(), draw())).collect();
        // A space at the end changes no field, but sends a line the long way.
        let read = |end| format!("{:?}", body(&(lines.join(end) + end)));
        assert_eq!([read("\n"), read("\r\n")], [read(" \n"), read(" \n")]);
    }
    let part = Layout { lines: 2..=4, skipped: &[3], ..layout(b',', &[true]) };
    let body = read_columns(b"1\n2\n3\n4\n5\n", &part).unwrap();
    assert_eq!((lines(&body), body.columns), (vec![2, 4], vec![Column::Integers(vec![2, 4])]));
}

#[test]
fn a_long_list_of_integers_loses_nothing_around_another_kind_of_line() {
    let rows = |range: std::ops::Range<i32>| -> String {
        range.map(|row| [row.to_string(), (-row).to_string()].join(",") + "\n").collect()
    };
    let (before, after) = (rows(0..200_000), rows(200_000..400_000));
    let found = body(&format!("{before}# a comment\n{after}")).unwrap();
    assert_eq!(found.lines, [1..200_001, 200_002..400_002]);
    let column = |sign: i32| Column::Integers((0..400_000).map(|row| sign * row).collect());
    assert!(found.columns == [column(1), column(-1)]);
    assert_eq!(body(&format!("{before}1,2,3\n{after}")), Err((200_001, Flaw::Ragged)));
}

#[test]
fn levels_are_numbered_as_they_first_appear() {
    let texts: Vec<String> =
        (0..30_000).map(|row| "n".repeat(row % 3) + &(row % 5000).to_string()).collect();
    let body = read_columns(texts.join("\n").as_bytes(), &layout(b',', &[true])).unwrap();
    let Some(Column::Texts(codes, distinct)) = body.columns.into_iter().next() else {
        panic!("texts")
    };
    assert!(codes.into_iter().eq((1..=15_000).chain(1..=15_000)));
    assert_eq!(distinct, (texts[..15_000].join("\0") + "\0").into_bytes());
}

#[test]
fn any_bytes_give_a_table_or_a_fault() {
    let mut random = random_for(1, 0);
    let mut tables = 0;
    for _ in 0..50_000 {
        let text: Vec<u8> =
            (0..12).map(|_| *b"11a.-,,, \t\"\\#\n\r\0".choose(&mut random).unwrap()).collect();
        let separator = *b", \t".choose(&mut random).unwrap();
        let Ok(body) = read_columns(&text, &layout(separator, &[true, false])) else { continue };
        let rows = |column: &Column| match column {
            Column::Integers(values) => values.len(),
            Column::Reals(values) => values.len(),
            Column::Texts(codes, _) => codes.len(),
        };
        assert_eq!(body.columns.iter().map(rows).collect::<Vec<_>>(), [lines(&body).len(); 2]);
        tables += 1;
    }
    assert!(tables > 1000);
}
