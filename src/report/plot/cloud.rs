//! Many points in few marks. No point is dropped: each lies on a mark, so a lone spike among a million still shows.

use super::scene::Point;

/// So many points are drawn one by one.
const FEW: usize = 2000;

/// The places of a grid with this pitch that are nearest to a point, column by column.
fn cells(points: &[Point], pitch: f64) -> Vec<[i32; 2]> {
    let mut all: Vec<[i32; 2]> =
        points.iter().map(|point| point.map(|coordinate| (coordinate / pitch).round() as i32)).collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// Dots, and upright lines where they touch. The grid is made coarser until there are at `most` so many.
pub fn dots(points: &[Point], most: usize) -> Vec<Vec<Point>> {
    if points.len() <= FEW.min(most) {
        return points.iter().map(|&point| vec![point]).collect();
    }
    let mut pitch = 1.0;
    loop {
        let place = |cell: [i32; 2]| cell.map(|coordinate| f64::from(coordinate) * pitch);
        let line = |run: &[[i32; 2]]| match *run {
            [first, .., last] => vec![place(first), place(last)],
            _ => vec![place(run[0])],
        };
        let runs: Vec<_> =
            cells(points, pitch).chunk_by(|a, b| a[0] == b[0] && b[1] - a[1] <= 2).map(line).collect();
        if runs.len() <= most || pitch > 16.0 {
            return runs;
        }
        pitch *= 2.0;
    }
}

/// At `most` so many of the places, with one near to each.
pub fn spaced(points: Vec<Point>, most: usize) -> Vec<Point> {
    let thinned = |pitch: f64| {
        cells(&points, pitch)
            .iter()
            .map(|cell| cell.map(|coordinate| f64::from(coordinate) * pitch))
            .collect()
    };
    let coarser = (points.len() > most).then(|| (1..8).map(|power| thinned(f64::from(1 << power))));
    coarser.and_then(|mut all| all.find(|kept: &Vec<Point>| kept.len() <= most)).unwrap_or(points)
}

/// A line with only the first, the highest, the lowest and the last of its points in each column of pixels.
pub fn line(points: Vec<Point>) -> Vec<Point> {
    if points.len() <= FEW {
        return points;
    }
    let extremes = |column: &[Point]| {
        let by_height = |a: &usize, b: &usize| column[*a][1].total_cmp(&column[*b][1]);
        let all = 0..column.len();
        let mut kept: Vec<usize> =
            [Some(0), all.clone().min_by(by_height), all.clone().max_by(by_height), all.last()]
                .into_iter()
                .flatten()
                .collect();
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().map(|index| column[index]).collect::<Vec<_>>()
    };
    points.chunk_by(|a, b| a[0].round() == b[0].round()).flat_map(extremes).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_spike_outlasts_the_thinning() {
        let mut points: Vec<Point> =
            (0..200_000).map(|k| [f64::from(k) / 300.0, 100.0 + f64::from(k % 41)]).collect();
        points[30_000][1] = 20.0;
        points[30_001][1] = 60.0;
        let marks = dots(&points, 5000);
        assert!(
            marks.len() < 700 && marks.contains(&vec![[100.0, 20.0]]) && marks.contains(&vec![[100.0, 60.0]])
        );
        let joined = line(points);
        assert!(joined.len() < 2700 && joined.contains(&[100.0, 20.0]));
    }
}
