//! Finds a case's table, in `--data`, in the file that the deck names or in the deck itself.

use crate::card::format::Format;
use crate::card::{Input, to_latin1};
use crate::deck::Setting;
use crate::deck::syntax::groups::CaseDeck;
use crate::deck::syntax::values::Values;
use crate::diagnostic::{Log, Result};
use crate::table::{ClockForm, Data, DateOrder, Fields, Layout, Table};

/// The variables that say where a table is and how to read it.
pub const TABLE_NAMES: &[&str] =
    &["FILE", "COLUMNS", "FORMAT", "SKIP", "DECIMAL", "DATES", "CLOCK", "SHEET", "MISSING"];

/// The data that are not in the deck, if the command line or `values` name any.
pub fn outside(values: &Values, setting: &Setting, log: &mut Log) -> Result<Option<Data>> {
    let Some(file) = values.text("FILE")?.filter(|_| setting.data.is_none()) else {
        return Ok(setting.data.clone());
    };
    named_file(&file, values, setting, log).map(Some)
}

fn named_file(file: &str, values: &Values, setting: &Setting, log: &mut Log) -> Result<Data> {
    let path = setting.folder.join(file);
    let input = Input::read(&path)
        .map_err(|error| values.error("FILE", error.cause, "FILE is relative to the deck's folder"))?;
    log.opened(path);
    Data::new(input, &setting.options.tape, log)
}

/// As [`outside`], for each of several names in FILE. There is one entry at least.
pub fn all_outside(values: &Values, setting: &Setting, log: &mut Log) -> Result<Vec<Option<Data>>> {
    let files = values.texts("FILE")?;
    if files.is_empty() || setting.data.is_some() {
        return Ok(vec![setting.data.clone()]);
    }
    files.iter().map(|file| named_file(file, values, setting, log).map(Some)).collect()
}

/// The numbers in MISSING, or none of them for the word NONE.
fn sentinels(values: &Values) -> Result<Option<Vec<f64>>> {
    let Some(variable) = values.get("MISSING") else { return Ok(None) };
    variable
        .reals()
        .map(Some)
        .or_else(|error| values.choice("MISSING", &[("NONE", ())]).map(|_| Some(Vec::new())).or(Err(error)))
}

pub fn layout(values: &Values) -> Result<Layout> {
    let columns = values.texts("COLUMNS")?;
    let mut fields = None;
    if let (Some(text), Some(variable)) = (values.text("FORMAT")?, values.get("FORMAT")) {
        let parsed = Format::parse(&to_latin1(&text))
            .map_err(|fault| values.error("FORMAT", fault.cause, "write it as in FORMAT='(2F10.3)'"))?;
        if columns.is_empty() {
            return Err(values.error(
                "FORMAT",
                "FORMAT needs the names of its fields",
                "add COLUMNS='X','Y'",
            ));
        }
        fields = Some(Fields { format: parsed.into(), place: variable.place.clone() });
    }
    Ok(Layout {
        columns,
        fields,
        skip: values.count("SKIP", 0..=1_000_000)?.unwrap_or(0),
        decimal: values.choice("DECIMAL", &[(".", b'.'), (",", b',')])?,
        dates: values
            .choice("DATES", &[("DMY", DateOrder::Dmy), ("MDY", DateOrder::Mdy), ("YMD", DateOrder::Ymd)])?,
        clock: values.choice(
            "CLOCK",
            &[
                ("HH:MM", ClockForm::HoursMinutes),
                ("MM:SS", ClockForm::MinutesSeconds),
                ("24H", ClockForm::WholeDay),
            ],
        )?,
        sheet: values.text("SHEET")?,
        sentinels: sentinels(values)?,
    })
}

/// The case's table: `outside` if there is one, or else its `$TABLE`.
pub fn open(outside: Option<Data>, deck: &CaseDeck, values: &Values, log: &mut Log) -> Result<Table> {
    match (outside, &deck.table) {
        (Some(data), _) => data.table(&layout(values)?, log),
        (None, Some(extent)) => Table::open(extent, &layout(values)?, log),
        (None, None) => Err(values.error(
            "",
            "the case has no readings",
            "add a $TABLE section, FILE='name', or --data FILE",
        )),
    }
}

/// Takes for the table's header the line that has most of a model's `names`, and spreads it out if it is long.
pub fn prepare(table: &mut Table, names: &[&str], values: &Values, log: &mut Log) -> Result<()> {
    let long: Vec<String> = [values.text("NAMES")?, values.text("VALUES")?].into_iter().flatten().collect();
    table.prefer(&names.iter().copied().chain(long.iter().map(String::as_str)).collect::<Vec<_>>());
    match (named_column(table, values, "NAMES")?, named_column(table, values, "VALUES")?) {
        (None, None) => Ok(()),
        (Some(names), Some(readings)) if names != readings => table.pivot(names, readings, log),
        (names, _) => Err(values.error(
            if names.is_some() { "NAMES" } else { "VALUES" },
            "a long table needs one column of NAMES and another of VALUES",
            "give both, as in NAMES='species', VALUES='conc'",
        )),
    }
}

/// The column that a variable such as X names, if the deck gives it.
pub fn named_column(table: &Table, values: &Values, variable: &str) -> Result<Option<usize>> {
    match (values.text(variable)?, values.get(variable)) {
        (Some(name), Some(variable)) => table.require(&name, &variable.place).map(Some),
        _ => Ok(None),
    }
}
