//! A simulated page is read with no Tesseract. Its place is taken by a reader that knows the page's true words, and
//! gets one character in seven wrong.

use super::tools::OcrWord;
use super::*;
use crate::scan::{Class, compare};
use image::{GrayImage, Luma, imageops};
use imageproc::geometric_transformations::{Border, Interpolation, rotate_about_center};

const PAGE: &[u8] = include_bytes!("../../../tests/scans/page.png");
const LISTING: &str = include_str!("../../../tests/scans/page.lst");

impl PageProgress for () {
    fn start(&self, _: &'static str, _: usize) {}
    fn advance(&self, _: usize) {}
}

/// Lays the true words over the runs of cells, line by line.
fn poor_reader(picture: &GrayImage) -> Result<Vec<OcrWord>> {
    let (cells, _) = segmentation::cells(picture, &components::find(picture));
    let runs = cells.chunk_by(|last, next| next.blanks == 0 && next.row == last.row);
    let mut count = 0;
    let word = |(run, text): (&[segmentation::GlyphCell], &str)| {
        let misread = |c: char| {
            count += 1;
            if count % 7 == 0 { char::from(b'0' + (count % 10) as u8) } else { c }
        };
        let [left, right] = [run[0].x - 5.0, run[run.len() - 1].x + 5.0];
        OcrWord { text: text.chars().map(misread).collect(), left, right, middle: run[0].y, confidence: 90.0 }
    };
    Ok(runs.zip(LISTING.split_whitespace()).map(word).collect())
}

fn upright() -> GrayImage {
    page::unpacked(PAGE)
}

fn read(picture: GrayImage, listing: &str, tolerance: Tolerance) -> Scan {
    Scan::read_closely(
        vec![Page::read(picture, &poor_reader).unwrap()],
        &MarkStream::new(listing),
        tolerance,
        &(),
    )
}

/// The numbers that are confirmed, and those that differ.
fn counts(picture: GrayImage, listing: &str, tolerance: Tolerance) -> [usize; 2] {
    let scan = read(picture, listing, tolerance);
    let comparison = compare(listing, &scan, tolerance);
    [comparison.confirmed(), comparison.count(Class::Differ)]
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn a_page_is_read_in_any_turn_and_any_light() {
    let skewed =
        rotate_about_center(&upright(), 0.05, Interpolation::Bilinear, Border::Constant(Luma([255])));
    let shaded = GrayImage::from_fn(skewed.width(), skewed.height(), |x, y| {
        Luma([(u32::from(skewed[(x, y)][0]) * (x + skewed.width()) / (2 * skewed.width())) as u8])
    });
    let mut negative = imageops::rotate270(&upright());
    imageops::invert(&mut negative);
    for (index, picture) in
        [imageops::rotate90(&upright()), imageops::rotate180(&shaded), negative].into_iter().enumerate()
    {
        assert_eq!(counts(picture, LISTING, Tolerance::default()), [64, 0], "{index}");
    }
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn a_changed_digit_sign_or_power_is_caught_within_the_tolerance() {
    let changed = LISTING
        .replace("3.16228E+00", "3.16928E+00")
        .replace("-4.16147E-01", " 4.16147E-01")
        .replace("2.00855E+01", "2.00855E+04")
        .replace("1.48413E+02", "1.48413E-02")
        .replace("1.41421E+00", "1.41422E+00");
    assert_eq!(counts(upright(), &changed, Tolerance::default()), [60, 4]);
    assert_eq!(counts(upright(), &changed, Tolerance { rtol: 0.01, atol: 0.0 }), [61, 3]);
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn a_digit_that_is_wrong_throughout_does_not_vouch_for_itself() {
    let has_three = |number: &&str| {
        number.contains('E') && number.contains('.') && number[..number.len() - 5].contains('3')
    };
    let wrong = |number: &str| if has_three(&number) { number.replacen('3', "8", 1) } else { number.into() };
    let changed: String =
        LISTING.lines().map(|line| line.split(' ').map(wrong).collect::<Vec<_>>().join(" ") + "\n").collect();
    let count = LISTING.split_whitespace().filter(has_three).count();
    assert_eq!(counts(upright(), &changed, Tolerance::default()), [64 - count, count]);
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn the_html_shows_the_spot_of_a_difference() {
    let changed = LISTING.replace("3.16228E+00", "3.16928E+00");
    let scan = read(upright(), &changed, Tolerance::default());
    assert_eq!(
        compare(&changed, &scan, Tolerance::default()).html("ours", "page", false).matches("<img ").count(),
        1
    );
    // The spot has each of the number's characters, which are all tall but the point, and no other.
    let at = scan.text.find("3.16228E+00").unwrap();
    let spot =
        page::unpacked(&scan.confidence.cut_out(std::slice::from_ref(&(at..at + 11))).remove(0).unwrap());
    assert_eq!(
        components::find(&spot).iter().filter(|component| component.is_tall(deskew::HEIGHT)).count(),
        "316228E+00".len()
    );
}

fn sheets(bytes: Vec<u8>) -> Result<Vec<(u32, u32)>> {
    let source = ScanFile::open("scan", bytes)?;
    let size = |index| {
        Ok(if let PageContent::Picture(picture) = source.sheet(index)? {
            picture.dimensions()
        } else {
            (0, 0)
        })
    };
    (0..source.page_count()).map(size).collect()
}

#[test]
fn a_photographs_turn_and_each_page_of_a_tiff_are_taken() {
    use image::ImageEncoder;
    let mut jpeg = Vec::new();
    let mut encoder = image::codecs::jpeg::JpegEncoder::new(&mut jpeg);
    // One directory, with the orientation 6: a quarter turn.
    encoder
        .set_exif_metadata(b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0".to_vec())
        .unwrap();
    encoder.write_image(&[255; 8 * 24], 8, 24, image::ExtendedColorType::L8).unwrap();
    assert_eq!(sheets(jpeg).unwrap(), [(24, 8)]);
    let mut tiff = std::io::Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut tiff).unwrap();
    for width in [3, 5] {
        encoder
            .write_image::<tiff::encoder::colortype::Gray8>(width, 2, &vec![255; 2 * width as usize])
            .unwrap();
    }
    assert_eq!(sheets(tiff.into_inner()).unwrap(), [(3, 2), (5, 2)]);
}

#[test]
fn a_picture_past_the_limit_is_refused_by_its_header() {
    let error = sheets(b"P5\n20000 20000\n255\n".to_vec()).unwrap_err();
    assert!(error.cause.contains("passes the limit of 100 million pixels"), "{error}");
}

#[test]
fn only_the_pages_that_have_the_listing_are_read_closely() {
    let page = |text: &str| Page {
        text: text.into(),
        cells: vec![segmentation::GlyphCell { x: 0.0, y: 0.0, width: 1.0, row: 0, blanks: 0 }],
        ..Page::default()
    };
    let pages = ["FOREWORD 1962", "TABLE 1\n7.7123 8.9134 9.9911", LISTING, "REFERENCES"].map(page);
    assert_eq!(pages_that_matter(&MarkStream::new(LISTING), &pages, Tolerance::default()), [2]);
}

#[test]
fn a_picture_of_one_pixel_has_no_ink() {
    assert!(crate::scan::picture::components::label(&image::GrayImage::new(1, 1)).0.is_empty());
}
