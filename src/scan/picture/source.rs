//! The pages of an image file or a PDF, each as a picture where there is one.

use super::tools::Bench;
use crate::diagnostic::{Diagnostic, Result};
use image::{DynamicImage, GrayImage, ImageDecoder, ImageError, ImageReader, Limits};
use std::io::Cursor;

const IMAGES: [&[u8]; 10] =
    [b"\x89PNG", b"\xFF\xD8\xFF", b"II*\0", b"MM\0*", b"GIF8", b"RIFF", JPEG_2000, b"P4\n", b"P5\n", b"P6\n"];
const JPEG_2000: &[u8] = b"\0\0\0\x0CjP";
const MOST_PIXELS: u64 = 100_000_000;
const MOST_PAGES: usize = 2000;
/// A PDF's page with no picture is drawn at this resolution, if it has fewer letters and digits than these.
const USUAL_DPI: f64 = 300.0;
const LEAST_TEXT: usize = 40;
/// The share of a PDF's page that its pictures must cover for it to be a scan.
const LEAST_COVER: f64 = 0.15;

pub enum PageContent {
    Picture(GrayImage),
    Text(String),
}

enum PageOrigin {
    Image,
    /// The place of its directory in a TIFF.
    Directory(u32),
    /// A PDF's page, to be drawn at this resolution.
    Drawn(f64),
    Text(String),
}

pub struct ScanFile {
    pub bench: Bench,
    bytes: Vec<u8>,
    pages: Vec<PageOrigin>,
}

pub fn has_pictures(bytes: &[u8]) -> bool {
    let is_bitmap = bytes.starts_with(b"BM") && bytes.get(6..10) == Some(&[0; 4]);
    bytes.starts_with(b"%PDF") || is_bitmap || IMAGES.iter().any(|magic| bytes.starts_with(magic))
}

fn check_size(name: &str, width: u64, height: u64) -> Result<()> {
    if width.saturating_mul(height) <= MOST_PIXELS {
        return Ok(());
    }
    let cause = format!(
        "{name} has a picture of {width} by {height}, which passes the limit of {} million pixels",
        MOST_PIXELS / 1_000_000
    );
    Err(Diagnostic::error(cause, "scale it down: 300 dots to the inch are enough"))
}

/// Any other image is one page, and so is a TIFF of which the decoder must say what is wrong.
fn image_pages(name: &str, bytes: &[u8]) -> Result<Vec<PageOrigin>> {
    let Ok(mut decoder) = tiff::decoder::Decoder::new(Cursor::new(bytes)) else {
        return Ok(vec![PageOrigin::Image]);
    };
    let mut pages = Vec::new();
    while pages.len() <= MOST_PAGES {
        let offset = decoder.ifd_pointer().and_then(|pointer| pointer.0.try_into().ok());
        pages.push(offset.map_or(PageOrigin::Image, PageOrigin::Directory));
        if !decoder.more_images() {
            break;
        }
        decoder.next_image().map_err(|error| {
            let cause = format!("page {} of {name} is cut short or cannot be read: {error}", pages.len() + 1);
            Diagnostic::error(cause, "check that the file is whole, or save its pages as PNG")
        })?;
    }
    Ok(pages)
}

/// One row of `pdfimages -list`.
struct Embedded {
    page: usize,
    size: [f64; 2],
    dpi: [f64; 2],
}

impl Embedded {
    fn parse(row: &str) -> Option<Self> {
        let fields: Vec<&str> = row.split_whitespace().collect();
        let [page, _, _, width, height, .., across, down, _, _] = fields[..] else { return None };
        let pair =
            |a: &str, b: &str| Some([a.parse::<f64>().ok()?.max(1.0), b.parse::<f64>().ok()?.max(1.0)]);
        Some(Self { page: page.parse().ok()?, size: pair(width, height)?, dpi: pair(across, down)? })
    }

    fn square_inches(&self) -> f64 {
        self.size[0] / self.dpi[0] * self.size[1] / self.dpi[1]
    }
}

/// A scanned page is drawn at its picture's own resolution. Its text layer is someone's OCR, and is not used.
fn pdf_pages(bench: &Bench) -> Result<Vec<PageOrigin>> {
    let last = (MOST_PAGES + 1).to_string();
    let sizes = bench.text("pdfinfo", &["-l", &last, "scan"])?;
    let square_inches = |row: &str| match row.split_whitespace().collect::<Vec<_>>()[..] {
        ["Page", _, "size:", width, "x", height, ..] => {
            Some(width.parse::<f64>().ok()? * height.parse::<f64>().ok()? / (72.0 * 72.0))
        }
        _ => None,
    };
    let pictures: Vec<Embedded> = bench
        .text("pdfimages", &["-l", &last, "-list", "scan"])?
        .lines()
        .filter_map(Embedded::parse)
        .collect();
    pictures
        .iter()
        .try_for_each(|picture| check_size(&bench.name, picture.size[0] as u64, picture.size[1] as u64))?;
    let layer = bench.text("pdftotext", &["-l", &last, "-layout", "scan", "-"])?;
    let mut texts = layer.split('\x0c');
    let page = |(area, number): (f64, usize)| {
        let text = texts.next().unwrap_or("");
        let on_page = || pictures.iter().filter(|picture| picture.page == number);
        let covered: f64 = on_page().map(Embedded::square_inches).sum();
        let large = on_page().filter(|picture| picture.square_inches() >= LEAST_COVER * area);
        let largest = on_page().max_by(|a, b| a.square_inches().total_cmp(&b.square_inches()));
        let dpi = match large.chain(largest).flat_map(|picture| picture.dpi).reduce(f64::max) {
            Some(dpi) if covered >= LEAST_COVER * area => dpi,
            _ if text.chars().filter(|c| c.is_alphanumeric()).count() >= LEAST_TEXT => {
                return PageOrigin::Text(text.into());
            }
            _ => USUAL_DPI,
        };
        PageOrigin::Drawn(dpi.min((MOST_PIXELS as f64 / 2.0 / area).sqrt()))
    };
    Ok(sizes.lines().filter_map(square_inches).zip(1..).map(page).collect())
}

/// On white paper, where it is transparent.
fn grey(picture: DynamicImage) -> GrayImage {
    if !picture.has_alpha() {
        return picture.into_luma8();
    }
    let clear = picture.into_luma_alpha8();
    imageproc::map::map_pixels(&clear, |pixel| {
        image::Luma([255 - (u16::from(255 - pixel[0]) * u16::from(pixel[1]) / 255) as u8])
    })
}

impl ScanFile {
    pub fn open(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let bench = Bench::new(name)?;
        let pages = if bytes.starts_with(b"%PDF") {
            bench.put("scan", &bytes)?;
            pdf_pages(&bench)?
        } else {
            image_pages(name, &bytes)?
        };
        if pages.len() > MOST_PAGES {
            return Err(Diagnostic::error(
                format!("{name} passes the limit of {MOST_PAGES} pages"),
                "compare it in parts",
            ));
        }
        Ok(Self { bench, bytes, pages })
    }

    pub fn page_count(&self) -> usize {
        self.pages.len()
    }

    fn decode(&self, bytes: &[u8], index: usize) -> Result<PageContent> {
        let name = &self.bench.name;
        let unreadable = |error: ImageError| {
            Diagnostic::error(
                format!("{name} cannot be read as an image: {error}"),
                "check that the file is whole, or save it as PNG",
            )
        };
        let mut reader = ImageReader::new(Cursor::new(bytes))
            .with_guessed_format()
            .map_err(|error| unreadable(error.into()))?;
        let mut limits = Limits::default();
        limits.max_alloc = Some(16 * MOST_PIXELS);
        reader.limits(limits);
        let mut decoder = match reader.into_decoder() {
            Err(ImageError::Unsupported(_)) => return self.as_text(bytes, index),
            other => other.map_err(unreadable)?,
        };
        let (width, height) = decoder.dimensions();
        check_size(name, width.into(), height.into())?;
        let turn = decoder.orientation().map_err(unreadable)?;
        let mut picture = match DynamicImage::from_decoder(decoder) {
            Err(ImageError::Unsupported(_)) => return self.as_text(bytes, index),
            other => DynamicImage::from(grey(other.map_err(unreadable)?)),
        };
        picture.apply_orientation(turn);
        Ok(PageContent::Picture(picture.into_luma8()))
    }

    /// Tesseract reads some rare kinds of image that we cannot, such as JPEG 2000.
    fn as_text(&self, bytes: &[u8], index: usize) -> Result<PageContent> {
        let header = bytes.windows(12).take(1024).find(|header| header.starts_with(b"ihdr"));
        if let Some(header) = header.filter(|_| bytes.starts_with(JPEG_2000)) {
            let size = |field: &[u8]| field.iter().fold(0, |size, &byte| size << 8 | u64::from(byte));
            check_size(&self.bench.name, size(&header[8..]), size(&header[4..8]))?;
        }
        let file = format!("{index}.image");
        self.bench.put(&file, bytes)?;
        let text =
            self.bench.text("tesseract", &[&file, "stdout", "--psm", "6", "-c", "tessedit_page_number=0"])?;
        Ok(PageContent::Text(text.replace('\x0c', "")))
    }

    pub fn sheet(&self, index: usize) -> Result<PageContent> {
        match &self.pages[index] {
            PageOrigin::Text(text) => Ok(PageContent::Text(text.clone())),
            PageOrigin::Image => self.decode(&self.bytes, index),
            // The decoder takes the directory that the header names.
            PageOrigin::Directory(offset) => {
                let field =
                    if self.bytes.starts_with(b"II") { offset.to_le_bytes() } else { offset.to_be_bytes() };
                self.decode(&[&self.bytes[..4], &field, &self.bytes[8..]].concat(), index)
            }
            PageOrigin::Drawn(dpi) => {
                let page = (index + 1).to_string();
                let drawn = self
                    .bench
                    .run("pdftoppm", &["-r", &dpi.to_string(), "-gray", "-f", &page, "-l", &page, "scan"])?;
                self.decode(&drawn, index)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tiff::encoder::{TiffEncoder, colortype::Gray8};

    #[test]
    fn a_tiff_whose_last_page_is_cut_is_refused() {
        let mut file = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut file).unwrap();
        (0..3).for_each(|_| encoder.write_image::<Gray8>(8, 8, &[255; 64]).unwrap());
        let whole = file.into_inner();
        assert_eq!(image_pages("a.tif", &whole).unwrap().len(), 3);
        let error = image_pages("a.tif", &whole[..whole.len() - 100]).err().unwrap();
        assert!(error.cause.starts_with("page 3 of a.tif is cut short"), "{error}");
    }
}
