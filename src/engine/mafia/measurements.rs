//! The records that a case uses, on its own time base.

use super::atad::Atad;
use super::sizes::Sizes;
use crate::diagnostic::{Diagnostic, Log, Result, brief, count};
use crate::table::{Intake, Omission, Table, is_left_out};

/// Times this close are the same (equation 1.4-55).
pub const SAME_TIME: f64 = 1e-4;

/// The records from the first that is used to BURN.
pub struct Measurements {
    /// TIME, which starts at zero, and the range time at which it does.
    pub times: Vec<f64>,
    pub origin: f64,
    /// A column for each measurement, with NaN for a missing reading.
    pub columns: Vec<Vec<f64>>,
    pub rows: Vec<u32>,
    pub intake: Intake,
}

fn check_width(table: &Table, sizes: Sizes, log: &mut Log) -> Result<()> {
    let width = sizes.measurements + 1;
    let shape = format!(
        "{} has {}, where the time and MD4 = {} readings make {width}",
        table.name,
        count(table.width(), "column"),
        sizes.measurements
    );
    if table.width() < width {
        return Err(Diagnostic::error(shape, "correct MD4 or the data"));
    } else if table.width() > width {
        log.push(Diagnostic::warning(shape, "the rest are not read; on a tape, check --skip-words"));
    }
    Ok(())
}

/// TIME at each record up to BURN, counted from the first.
fn times(table: &Table, range_times: &[f64], rows: &[u32], burn: f64) -> Result<Vec<f64>> {
    let mut times = Vec::new();
    for (index, &time) in range_times.iter().enumerate() {
        let before = range_times[index.saturating_sub(1)];
        if time.is_nan() || time < before {
            let cause = if time.is_nan() {
                "this record has no time".into()
            } else {
                format!("the time steps back, from {before} to {time}")
            };
            let remedy = "put the records in order of time, or start after this one with LF(5)";
            return Err(table.fault(rows[index], cause, remedy));
        }
        if time - range_times[0] > burn + SAME_TIME {
            break;
        }
        times.push(time - range_times[0]);
    }
    Ok(times)
}

/// `skipped` is LF(5).
pub fn read(
    table: &Table,
    atad: &Atad,
    sizes: Sizes,
    skipped: usize,
    burn: f64,
    log: &mut Log,
) -> Result<Measurements> {
    check_width(table, sizes, log)?;
    let mut readings = table.read(&(0..=sizes.measurements).collect::<Vec<_>>(), log)?;
    let all = readings.columns.remove(0);
    let rows = &readings.rows;
    let origin = *all.get(skipped).ok_or_else(|| {
        atad.values.error(
            "LF",
            format!("LF(5) skips {skipped} records, and {} has {}", table.name, all.len()),
            "skip fewer",
        )
    })?;
    let times = times(table, &all[skipped..], &rows[skipped..], burn)?;
    let used = skipped..skipped + times.len();
    if used.end == all.len() && times[times.len() - 1] < burn - SAME_TIME {
        let cause = format!(
            "the data end at TIME = {}, before BURN = {}",
            brief(times[times.len() - 1]),
            brief(burn)
        );
        return Err(table.fault(
            rows[used.end - 1],
            cause,
            format!("shorten BURN; TIME counts from the first record used, at {origin}"),
        ));
    }
    let columns: Vec<Vec<f64>> =
        readings.columns.iter().map(|column| column[used.clone()].to_vec()).collect();
    let missing =
        columns.iter().flatten().filter(|reading| reading.is_nan() && !is_left_out(**reading)).count();
    if missing > 0 {
        log.push(Diagnostic::warning(
            format!("{} left out of {}", count(missing, "missing reading"), table.name),
            "",
        ));
    }
    let mut omissions = readings.omissions;
    let is_missing =
        |&row: &usize| columns.iter().any(|column| column[row].is_nan() && !is_left_out(column[row]));
    omissions.extend(
        (0..times.len())
            .find(is_missing)
            .map(|first| Omission::new(missing, "missing reading", "", rows[skipped + first])),
    );
    for (unused, why) in [(0..skipped, "that LF(5) skips"), (used.end..all.len(), "after BURN")] {
        omissions.extend(
            (!unused.is_empty()).then(|| Omission::new(unused.len(), "row", why, rows[unused.start])),
        );
    }
    let all_used = [&all[used.clone()]].into_iter().chain(columns.iter().map(Vec::as_slice));
    let extents = all_used.enumerate().map(|(column, values)| table.extent(column, values)).collect();
    let intake = Intake {
        file: table.name.to_string(),
        rows: readings.all_rows,
        used_rows: times.len(),
        omissions,
        extents,
        observed: Vec::new(),
    };
    Ok(Measurements { times, origin, columns, rows: rows[used].to_vec(), intake })
}
