//! The rows of a table as columns of numbers or of text.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};

use super::integers::{leading_integer, leading_rows};

use super::records::{after_mark, count, Flaw, Records};
use crate::task;

pub struct Layout<'a> {
    pub separator: u8,
    pub longest: usize,
    /// The lines of the rows, and in order those among them to pass over.
    pub lines: RangeInclusive<u32>,
    pub skipped: &'a [u32],
    /// A row has at least this many fields, and nothing in those past the last column.
    pub least: usize,
    /// For each column, whether it may hold ids, which only plain integers can stand for.
    pub ids: &'a [bool],
}

#[derive(Debug, PartialEq)]
pub enum Column {
    Integers(Vec<i32>),
    Reals(Vec<f64>),
    /// A code from 1 for each row, and the distinct texts, each followed by a 0.
    Texts(Vec<u32>, Vec<u8>),
}

#[derive(Debug, Default, PartialEq)]
pub struct Body {
    pub columns: Vec<Column>,
    /// The lines of the rows, as runs.
    pub lines: Vec<Range<u32>>,
    /// The last lines, if they fill only their first field. Those that are too short are not rows.
    pub tail: Vec<u32>,
}

/// The first line that is neither a row nor a comment.
pub type Fault = (u32, Flaw);

/// Calls `take` with the line and the fields of each row while it returns true. Gives the `tail`.
fn each_row<'a>(
    mut records: Records<'a>,
    layout: &Layout,
    mut take: impl FnMut(u32, &[Cow<'a, [u8]>]) -> bool,
) -> Result<Vec<u32>, Fault> {
    let width = layout.ids.len();
    let (mut tail, mut short) = (Vec::new(), None);
    while records.advance() && records.line <= *layout.lines.end() {
        let Records { line, text, ref fields, flaw, .. } = records;
        task::checkpoint_at(line as usize);
        let used = fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1);
        let fits = fields.len() >= layout.least && used <= width;
        // A name can start with a mark, as in #rstats or "# 7", so such a line is a row if it fits.
        // But a spreadsheet also quotes a comment, which fills only its first cell.
        let named = |rest: &[u8]| {
            !matches!(rest, [] | [b' ' | b'\t', ..])
                || flaw.is_none() && used >= width.min(2) && text.trim_ascii().starts_with(b"\"")
        };
        let comment = matches!(flaw, None | Some(Flaw::Quote))
            && after_mark(text).is_some_and(|rest| !(fits && named(rest)));
        if comment || layout.skipped.binary_search(&line).is_ok() {
            continue;
        }
        if let Some(flaw) = flaw.or((used > 1 && !fits).then_some(Flaw::Ragged)) {
            return Err(short.unwrap_or((line, flaw)));
        }
        if used == 1 && width > 1 {
            tail.push(line);
            short = short.or((!fits).then_some((line, Flaw::Ragged)));
        } else if used > 0 {
            short.map_or(Ok(()), Err)?;
            tail.clear();
        }
        if fits && !take(line, fields) {
            break;
        }
    }
    Ok(tail)
}

fn add_lines(runs: &mut Vec<Range<u32>>, lines: Range<u32>) {
    match runs.last_mut() {
        Some(run) if run.end == lines.start => run.end = lines.end,
        _ => runs.push(lines),
    }
}

/// Adds a field to the column, which becomes `None` if it must be text. `decimal` records whether a
/// field has shown that points do not group thousands, as they may in 1.250.
fn push_number(column: &mut Option<Column>, field: &[u8], is_id: bool, decimal: &mut bool) {
    let integer = leading_integer(field).and_then(|(value, rest)| rest.is_empty().then_some(value));
    match (&mut *column, integer) {
        (Some(Column::Integers(values)), Some(value)) => values.push(value),
        (Some(Column::Integers(values)), None) if !is_id => {
            *column = Some(Column::Reals(values.iter().map(|&value| value.into()).collect()));
            push_number(column, field, is_id, decimal);
        }
        (Some(Column::Reals(values)), Some(value)) => values.push(value.into()),
        (Some(Column::Reals(values)), None) if field == b"NA" => values.push(f64::NAN),
        (Some(Column::Reals(values)), None) => {
            let point = field.iter().position(|&byte| byte == b'.');
            *decimal |= point.is_some_and(|at| field.len() - at != 4 || field.starts_with(b"0."));
            let value = std::str::from_utf8(field).ok().and_then(|text| text.parse::<f64>().ok());
            match value.filter(|value| value.is_finite()) {
                Some(value) => values.push(value),
                None => *column = None,
            }
        }
        _ => *column = None,
    }
}

/// One pass reads the columns of numbers. If there are others, a second reads those as text.
pub fn read_columns(text: &[u8], layout: &Layout) -> Result<Body, Fault> {
    let width = layout.ids.len();
    let mut records = Records::new(text, layout.separator, layout.longest);
    while records.lines_read + 1 < *layout.lines.start() && records.advance() {}
    let top = records.clone();
    let breaks = count(text, b'\n').max(count(text, b'\r'));
    let most = breaks.min(text.len() / layout.least).min(*layout.lines.end() as usize) + 1;
    task::require_memory((text.len() + most * (8 + 16 * width)) as f64);
    let all = layout.skipped.is_empty() && *layout.lines.end() == u32::MAX;
    let (integers, bytes) =
        leading_rows(if all { records.rest } else { &[] }, layout.separator, width);
    let mut lines = Vec::new();
    if bytes > 0 {
        records.rest = &records.rest[bytes..];
        records.lines_read += integers[0].len() as u32;
        lines.push(top.lines_read + 1..records.lines_read + 1);
    }
    let mut numbers: Vec<_> =
        integers.into_iter().map(|values| (Some(Column::Integers(values)), false)).collect();
    let mut tail = each_row(records, layout, |line, fields| {
        add_lines(&mut lines, line..line + 1);
        for (at, (column, decimal)) in numbers.iter_mut().enumerate() {
            push_number(column, fields.get(at).map_or(&[], |field| field), layout.ids[at], decimal);
        }
        numbers.iter().any(|(column, _)| column.is_some())
    })?;
    let certain = |(column, decimal): (Option<Column>, bool)| {
        column.filter(|column| decimal || matches!(column, Column::Integers(_)))
    };
    let mut columns: Vec<Option<Column>> = numbers.into_iter().map(certain).collect();
    let mut levels = vec![HashMap::new(); width];
    if columns.contains(&None) {
        lines.clear();
        columns.iter_mut().for_each(|it| _ = it.get_or_insert(Column::Texts(vec![], vec![])));
        tail = each_row(top, layout, |line, fields| {
            add_lines(&mut lines, line..line + 1);
            for (at, column) in columns.iter_mut().enumerate() {
                let Some(Column::Texts(codes, distinct)) = column else { continue };
                let next = levels[at].len() as u32 + 1;
                let level = levels[at].entry(fields.get(at).cloned().unwrap_or_default());
                codes.push(*level.or_insert_with_key(|text: &Cow<[u8]>| {
                    distinct.extend(text.iter().chain(&[0]));
                    next
                }));
            }
            true
        })?;
    }
    Ok(Body { columns: columns.into_iter().flatten().collect(), lines, tail })
}
