use super::*;
use clap::ValueEnum;

fn image(container: Container, records: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes, container, records.iter().cloned()).unwrap();
    bytes
}

#[test]
fn words_have_their_manuals_values() {
    let frames =
        |octal: u64| (0..6).rev().map(|frame| (octal >> (6 * frame)) as u8 & 0x3F).collect::<Vec<_>>();
    let known = [
        (Words::Ibm7094, frames(0o206520000000), 42.0),
        (Words::Ibm7094, frames(0o601440000000), -1.125),
        (Words::Univac1108, frames(0o576337777777), -1.125),
        (Words::Pdp10, vec![0xBF, 0x38, 0, 0, 0], -1.125),
        (Words::Ibm360, vec![0xC2, 0x76, 0xA0, 0], -118.625),
        (Words::Ibm360D, vec![0x41, 0x10, 0, 0, 0, 0, 0, 0x10], 1.0 + 16.0 * f64::EPSILON),
        (Words::Vax, vec![0x80, 0x40, 0, 0], 1.0),
        (Words::Vax, vec![0x20, 0xC1, 1, 0], -2.5 - 2f64.powi(-22)),
        (Words::VaxD, vec![0x80, 0x40, 0, 0, 1, 0, 0, 0], 1.0 + 2f64.powi(-39)),
        (Words::VaxG, vec![0x18, 0xC0, 0, 0, 0, 0, 0, 0], -1.5),
        (Words::Cdc, vec![0o17, 0o20, 0o40, 0, 0, 0, 0, 0, 0, 0], 1.0),
        (Words::Cdc, vec![0o57, 0o75, 0o37, 0o77, 0o77, 0o77, 0o77, 0o77, 0o77, 0o77], -(2f64.powi(49))),
    ];
    for (words, bytes, value) in known {
        assert_eq!((words.real(&bytes), words.encode(value).unwrap()), (value, bytes), "{words}");
    }
}

#[test]
fn every_container_and_word_format_is_recognised() {
    let rows: Vec<Vec<f64>> =
        (1..40).map(|k| vec![f64::from(k), -3.7 * f64::from(k).sqrt(), 15000.0 / f64::from(k)]).collect();
    for (&container, &words) in
        Container::value_variants().iter().flat_map(|c| Words::value_variants().iter().map(move |w| (c, w)))
    {
        if container == Container::P7b && !words.is_in_frames() {
            continue;
        }
        let records: Vec<Vec<u8>> =
            rows.iter().map(|row| row.iter().flat_map(|&x| words.encode(x).unwrap()).collect()).collect();
        let tape = Tape::recognise("t", &image(container, &records)).unwrap();
        let likely = tape.likely_words(&tape.contents(0, &Choice::default()).unwrap(), 0);
        // G's words are tamer still when they are read as D's.
        assert_eq!(
            (tape.container, likely),
            (container, Some(if words == Words::VaxG { Words::VaxD } else { words }))
        );
        assert!(tape.text(0, &Choice::default()).is_none());
        let read =
            tape.rows(&Choice { words: Some(words), ..Choice::default() }, 0, &mut Log::default()).unwrap();
        assert!(read.iter().flatten().zip(rows.iter().flatten()).all(|(a, b)| (a / b - 1.0).abs() < 1e-6));
    }
}

#[test]
fn damage_is_named_by_file_and_record() {
    let sound = image(Container::Gfortran, &[vec![1; 8], vec![2; 8]]);
    let changed = |changes: &[(usize, u8)]| {
        let mut bytes = sound.clone();
        changes.iter().for_each(|&(at, byte)| bytes[at] = byte);
        bytes
    };
    let faults = [
        (sound[..30].to_vec(), "is cut"),
        (changed(&[(28, 9)]), "has lengths"),
        (changed(&[(19, 0x7F)]), "is cut"),
        (changed(&[(19, 0x80), (31, 0x80)]), "is flagged"),
    ];
    for (bytes, words) in faults {
        let error = Tape::recognise("t", &bytes)
            .unwrap()
            .rows(&Choice::default(), 0, &mut Log::default())
            .unwrap_err();
        assert!(error.cause.starts_with(&format!("t: file 1, record 2 {words}")), "{error}");
    }
}

#[test]
fn bcd_cards_are_read() {
    let mut card = vec![0o20; 84];
    card[6..12].copy_from_slice(&[0o61, 0o13, 0o22, 0o34, 0o12, 0o74]);
    let cards =
        Tape::recognise("t", &image(Container::P7b, &[card])).unwrap().text(0, &Choice::default()).unwrap();
    assert_eq!((cards.text.as_str(), cards.code), ("      A=S(0)\n", "BCD"));
}
