//! Entry points that split a file's bytes. Texts go back as bytes too, each followed by a 0.

use std::borrow::Cow;

use varsbm_core::text::{read_columns, Column, Layout, Records};
use varsbm_core::Error;

use crate::input::Input;
use crate::output::{bytes, counts, integers, list_of, reals, record, Output};

/// A sample of wide lines ends at this many bytes, once it has `LEAST_SAMPLED` lines.
const SAMPLED_BYTES: usize = 200_000;
const LEAST_SAMPLED: usize = 10;

/// The whole text: `held`, unless that is only the start of the file at `layout$path`.
pub fn whole(held: &Input, layout: &Input) -> Result<Cow<'static, [u8]>, Error> {
    let Some(path) = layout.get("path") else { return Ok(held.bytes().into()) };
    let read = std::fs::read(path.text()).map(Cow::from);
    read.map_err(|error| Error::Internal(format!("the file was lost: {}", error.kind())))
}

/// The first `most` records that are not blank, from the line `first` on: for each its line, its
/// flaw, its number of fields, and among `texts` its own text and then its fields.
pub fn records(text: &[u8], layout: &Input) -> Output {
    let [separator, longest, first, most] =
        ["separator", "longest", "first", "most"].map(|name| layout[name].count());
    let mut records = Records::new(text, separator as u8, longest);
    let (mut lines, mut widths, mut flaws, mut texts) = (vec![], vec![], vec![], vec![]);
    while lines.len() < most
        && (texts.len() < SAMPLED_BYTES || lines.len() < LEAST_SAMPLED)
        && records.advance()
    {
        let Records { line, text, ref fields, flaw, .. } = records;
        if line as usize >= first && !text.trim_ascii().is_empty() {
            lines.push(line);
            widths.push(fields.len() as u32);
            flaws.push(flaw.map_or(String::new(), |it| format!("{it:?}")));
            for text in [text].into_iter().chain(fields.iter().map(|field| &**field)) {
                texts.extend(text.iter().filter(|&&byte| byte != 0).chain(&[0]));
            }
        }
    }
    let (lines, widths) = (integers(lines), integers(widths));
    record!(lines = lines, counts = widths, flaws = flaws, texts = bytes(texts))
}

fn column_to_r(column: Column) -> Output {
    match column {
        // The cast reuses the vector's memory.
        Column::Integers(values) => integers(values.into_iter().map(|it| it as u32).collect()),
        Column::Reals(values) => reals(values),
        Column::Texts(codes, texts) => list_of([integers(codes), bytes(texts)], |it| it),
    }
}

/// A table's `columns`, the `starts` and `counts` of the runs of lines that hold its rows, and its
/// `tail`; or the line of its `fault`.
pub fn columns(text: &[u8], layout: &Input) -> Output {
    let layout = Layout {
        separator: layout["separator"].count() as u8,
        longest: layout["longest"].count(),
        lines: layout["first"].number() as u32..=layout["last"].number() as u32,
        skipped: &layout["skipped"].integers().iter().map(|&it| it as u32).collect::<Vec<_>>(),
        least: layout["least"].count(),
        ids: &layout["ids"].integers().iter().map(|&id| id > 0).collect::<Vec<_>>(),
    };
    match read_columns(text, &layout) {
        Ok(body) => record!(
            columns = list_of(body.columns, column_to_r),
            starts = counts(&body.lines, |run| run.start),
            counts = counts(&body.lines, |run| run.end - run.start),
            tail = integers(body.tail)
        ),
        Err((line, _)) => record!(fault = f64::from(line)),
    }
}
