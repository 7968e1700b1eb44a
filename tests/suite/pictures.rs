//! Plots, read back from their SVG. The readings are simulated.

use crate::common::{self, Scratch, jitter};

const LINE: &str = " $START A=1., B=1. $END\n$MODEL\n Y = A + B*X\n";

fn table(names: &str, rows: impl IntoIterator<Item = Vec<f64>>) -> String {
    common::table(names, rows).replace("$TABLE\n", "").replace(' ', ",")
}

fn plot(deck: &str, data: &str, flags: &str) -> String {
    let scratch = Scratch::with(&[("deck", deck), ("data.csv", data)]);
    scratch.ok(&format!("run deck --data data.csv -o listing --plot p.svg {flags}"));
    scratch.read("p.svg")
}

fn texts(svg: &str) -> Vec<&str> {
    svg.lines().filter_map(|line| line.strip_suffix("</text>")?.rsplit('>').next()).collect()
}

/// The numbers of each stroke in the first path that has this in it.
fn strokes(svg: &str, style: &str) -> Vec<Vec<f64>> {
    let mut paths =
        svg.lines().filter(|line| line.contains(style)).filter_map(|line| line.split(" d=\"").nth(1));
    let numbers =
        |stroke: &str| stroke.split([' ', 'h', 'V', '"']).filter_map(|word| word.parse().ok()).collect();
    paths.find(|path| path.len() > 40).unwrap().split('M').skip(1).map(numbers).collect()
}

#[test]
fn sigmas_outliers_and_readings_left_out_are_marked_and_units_named() {
    let row =
        |k: u32| vec![k.into(), f64::from(2 * k) + 0.3 * jitter(k) + if k == 17 { 9.0 } else { 0.0 }, 0.5];
    let data = table("x,y,dy\n(min),(kPa),(kPa)", (0..40).map(row));
    let svg = plot(&format!(" $BARIEAU FROM=3. $END\n $SIGMA Y='DY' $END\n{LINE}"), &data, "");
    for text in ["x (min)", "y (kPa)", "±1 sigma", "95% band", "outlier", "left out"] {
        assert!(texts(&svg).contains(&text), "{text} in {:?}", texts(&svg));
    }
    // Each has one more in the legend, and the outlier is among the residuals too.
    assert_eq!([svg.matches("r=\"6.5\"").count(), svg.matches("r=\"2.7\"").count()], [3, 4]);
    let dots = strokes(&svg, "stroke-width=\"5.5\"");
    let bars = strokes(&svg, "opacity=\"0.6\"");
    let pixels_per_unit = (dots[0][1] - dots[36][1]) / (row(39)[1] - row(3)[1]);
    assert!(bars.len() == 37 && bars.iter().all(|bar| (bar[1] - bar[2] - pixels_per_unit).abs() < 0.02));
}

#[test]
fn a_power_law_is_straight_on_logarithmic_axes() {
    let data =
        table("x,y", (-4..=6).map(|k| 10f64.powf(f64::from(k) / 2.0)).map(|x| vec![x, 3.0 * x.sqrt()]));
    let svg = plot(" $BARIEAU $END\n $START A=1., B=1. $END\n$MODEL\n Y = A*X**B\n", &data, "--log xy");
    let curve = &strokes(&svg, "stroke=\"#d62728\"")[0];
    let points: Vec<&[f64]> = curve.chunks(2).collect();
    let [first, last] = [points[0], points[points.len() - 1]];
    let slope = (last[1] - first[1]) / (last[0] - first[0]);
    assert!(points.iter().all(|point| (point[1] - first[1] - slope * (point[0] - first[0])).abs() < 0.02));
    assert!(points.windows(2).all(|step| step[1][0] - step[0][0] < 5.0));
    assert_eq!(texts(&svg).iter().rev().filter(|text| ["0.01", "0.1", "1000"].contains(text)).count(), 3);
}

#[test]
fn what_has_no_logarithm_is_owned_up_to() {
    let data = "x,y\n0,1.1\n1,1.9\n2,3.1\n4,5\n";
    let deck = format!(" $BARIEAU $END\n{LINE}");
    assert!(plot(&deck, data, "--log x").contains("Not shown: 1 fitted reading with no logarithm."));
    let idle = Scratch::with(&[("deck", &deck)]).run("run deck --log y");
    assert!(idle.exit == 2 && idle.stderr.contains("add --plot or --html"));
}

#[test]
fn dates_are_shown_as_dates() {
    let rows: String = (0..9)
        .map(|k| {
            format!(
                "2024-02-{} {:02}:30+02:00,{}\n",
                28 + (k + 20) / 24,
                (k + 20) % 24,
                f64::from(k) + jitter(k)
            )
        })
        .collect();
    let svg = plot(&format!(" $BARIEAU $END\n{LINE}"), &format!("x,y\n{rows}"), "");
    assert!(
        texts(&svg).join(" ").contains("21:00 2024-02-28 22:00 23:00 00:00 2024-02-29 01:00"),
        "{:?}",
        texts(&svg)
    );
}

#[test]
fn experiments_share_a_panel_and_have_their_own_colours() {
    let data = table(
        "x,y,run",
        (0..30)
            .map(|k| vec![(k / 3).into(), f64::from(k / 3 + 5 * (k % 3)) + jitter(k), (701 + k % 3).into()]),
    );
    let svg = plot(&format!(" $BARIEAU BY='RUN', EACH='A' $END\n{LINE}"), &data, "");
    assert!(
        texts(&svg).join(" ").contains("701.0 702.0 703.0 calculated")
            && svg.matches(">residual<").count() == 1
    );
    for colour in ["#1f77b4", "#ff7f0e", "#2ca02c"] {
        assert_eq!(strokes(&svg, &format!("{colour}\" stroke-width=\"5.5")).len(), 10);
    }
}

#[test]
fn a_long_record_gives_a_small_file_with_every_spike() {
    let spike = |k: u32| if k % 20_000 == 7 { 50.0 + f64::from(k / 20_000) } else { 0.0 };
    let data = table("x,y", (0..200_000).map(|k| vec![k.into(), jitter(k % 50_001) + spike(k)]));
    let svg = plot(&format!(" $BARIEAU $END\n{LINE}"), &data, "");
    let high = strokes(&svg, "stroke-width=\"2.6\"").iter().filter(|mark| mark[1] < 200.0).count();
    assert!(svg.len() < 200_000 && high == 10, "{} {high}", svg.len());
}

#[test]
fn a_png_has_its_letters_and_its_curve() {
    let scratch = Scratch::with(&[("deck", " $NOISY $END")]);
    scratch.ok("run deck --plot p.PNG");
    let picture =
        image::load_from_memory(&std::fs::read(scratch.path().join("p.PNG")).unwrap()).unwrap().into_rgb8();
    let count = |colour: [u8; 3], rows: u32| {
        picture.enumerate_pixels().filter(|(_, y, own)| *y < rows && own.0 == colour).count()
    };
    assert_eq!(picture.width(), 1720);
    assert!(count([34, 34, 34], 70) > 300 && count([214, 39, 40], u32::MAX) > 1500);
}

#[test]
fn a_fit_of_logarithms_is_drawn_on_a_logarithmic_axis() {
    let data = table("x,y", (0..7).map(|k| vec![k.into(), (f64::from(k) + 0.1 * jitter(k)).exp()]));
    let svg = plot(" $BARIEAU LOG='Y' $END\n $START A=1., B=1. $END\n$MODEL\n Y = A*EXP(B*X)\n", &data, "");
    assert!(texts(&svg).join(" ").contains("1 2 5 10 20 50 100 200 500 y"), "{:?}", texts(&svg));
}

#[test]
fn a_history_is_drawn_between_its_printed_times() {
    let group = " $MATEXP NE=2, T=.01, TMAX=6., PLTINC=3., A(1,2)=1., A(2,1)=-1., XIC=1., 0. $END\n";
    let control = format!(
        " 2    1   {:>10}{:>10}{:>10}{:>10}{:>10} 3 1 4 401 0 0   1.0",
        "1.E-10", "0.", ".01", "6.", "2.995"
    );
    let cards = format!("{control}\n  1  2         1.0  2  1        -1.0\n\n 1  1         1.0\n\n");
    for deck in [group, &cards] {
        let scratch = Scratch::with(&[("deck", deck)]);
        scratch.ok("run deck --plot p.svg");
        let curve = strokes(&scratch.read("p.svg"), "stroke-width=\"1.7\"").remove(0);
        let points: Vec<&[f64]> = curve.chunks(2).collect();
        let lowest = points.iter().map(|point| point[1]).fold(0.0, f64::max);
        let time = |point: &[f64]| 6.0 * (point[0] - curve[0]) / (curve[curve.len() - 2] - curve[0]);
        let value = |point: &[f64]| 1.0 - 2.0 * (point[1] - curve[1]) / (lowest - curve[1]);
        assert!(
            points.len() > 500 && points.iter().all(|point| (value(point) - time(point).cos()).abs() < 1e-3)
        );
    }
}

#[test]
fn a_fast_wave_is_drawn_to_its_full_height_all_along() {
    let data =
        table("x,y", (0..=12_000).map(|k| vec![k.into(), (f64::from(k) * std::f64::consts::PI / 5.0).cos()]));
    let svg = plot(" $BARIEAU $END\n $START A=2. $END\n$MODEL\n Y = A*COS(X*PI/5)\n", &data, "");
    let heights: Vec<f64> = strokes(&svg, "stroke=\"#d62728\"")[0].chunks(2).map(|point| point[1]).collect();
    assert!(heights.iter().filter(|&&height| height > heights[0] + 300.0).count() > 600);
}
