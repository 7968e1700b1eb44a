//! A seeded mutator over every reader. No input may panic, crash or hang.
//!
//! `FUZZ_SECONDS` sets a time for each reader in place of the usual few rounds, and `FUZZ_SEED` the seed.
//! An input that fails is kept under `target/tmp`; small ones that once failed are in `tests/fuzzed`.

use crate::common::{Scratch, command, example, files, project};
use crate::sections::{Section, bytes, sections};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::fs;
use std::process::Stdio;
use std::time::{Duration, Instant};

const ROUNDS: usize = 60;
const HANG: Duration = Duration::from_secs(30);
const PIECES: &str = "( ) , = $ $END / * ** ' \" - . 0 1 9 -1 99999999999999999999 1E308 1.E-320 NaN 0. 5H E+ & ! % < ; : \n \t é \u{2212} .EQ. D( X(0) END CALL T1 999 1P A";

fn mutate(mut bytes: Vec<u8>, other: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
    let mut below = |limit: usize| random.next_u32() as usize % limit.max(1);
    let pieces: Vec<&str> = PIECES.split(' ').collect();
    for _ in 0..=below(3) {
        let at = below(bytes.len());
        let short = at..bytes.len().min(at + 1 + below(6));
        let line_at = |bytes: &[u8], at: usize| {
            let start = bytes[..at].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
            start..bytes[at..].iter().position(|&byte| byte == b'\n').map_or(bytes.len(), |end| at + end + 1)
        };
        let digits = (at..bytes.len()).find(|&k| bytes[k].is_ascii_digit()).map_or(at..at, |k| k..k + 1);
        let (range, new): (_, Vec<u8>) = match below(12) {
            0 => (short, Vec::new()),
            1 => (at..at, pieces[below(pieces.len())].into()),
            2 => (short, pieces[below(pieces.len())].into()),
            3 => (at..bytes.len().min(at + 1), vec![below(256) as u8]),
            4 => (line_at(&bytes, at), Vec::new()),
            5 | 6 => (
                line_at(&bytes, at).start..line_at(&bytes, at).start,
                other[line_at(other, below(other.len()))].into(),
            ),
            7 if below(4) == 0 => (at..bytes.len(), Vec::new()),
            8 => (at..at, bytes[short].repeat(1 << below(8))),
            9 => (digits, pieces[below(pieces.len())].into()),
            _ => (digits, vec![b"0019 -"[below(6)]]),
        };
        bytes.splice(range, new);
    }
    bytes
}

/// Runs a command on the file `input`, and says what went wrong.
fn fault(scratch: &Scratch, arguments: &str, input: &[u8]) -> Option<String> {
    scratch.write("input", input);
    let errors = fs::File::create(scratch.path().join("stderr")).unwrap();
    let mut child = command(scratch.path(), arguments).stdout(Stdio::null()).stderr(errors).spawn().unwrap();
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() && start.elapsed() < HANG {
        std::thread::sleep(Duration::from_micros(500));
    }
    child.kill().unwrap();
    let status = child.wait().unwrap();
    (!matches!(status.code(), Some(0..=2)))
        .then(|| format!("{arguments}: {status}: {:.300}", scratch.read("stderr")))
}

fn fuzz(name: &str, seeds: Vec<Vec<u8>>, commands: &[&str]) {
    let setting = |name: &str| std::env::var(name).ok().and_then(|text| text.parse::<u64>().ok());
    let scratch = fixtures();
    let mut random = ChaCha8Rng::seed_from_u64(setting("FUZZ_SEED").unwrap_or(1));
    let start = Instant::now();
    let mut faults = Vec::new();
    let mut rounds = 0;
    while setting("FUZZ_SECONDS").map_or(rounds < ROUNDS, |seconds| start.elapsed().as_secs() < seconds)
        && faults.len() < 10
    {
        let [seed, other, choice] =
            [seeds.len(), seeds.len(), commands.len()].map(|limit| random.next_u32() as usize % limit);
        let input = mutate(seeds[seed].clone(), &seeds[other], &mut random);
        if let Some(fault) = fault(&scratch, commands[choice], &input) {
            let kept = format!("{}/{name}-{rounds}", env!("CARGO_TARGET_TMPDIR"));
            fs::write(&kept, input).unwrap();
            faults.push(format!("{kept}: {fault}"));
        }
        rounds += 1;
    }
    println!("{name}: {rounds} inputs");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn fixtures() -> Scratch {
    let listing = |deck: &str| deckfit::Deck::from_bytes("deck", example(deck)).run().unwrap().listing();
    Scratch::with(&[
        ("exp", " $EXP TERMS=1 $END"),
        ("line", " $BARIEAU $END\n $START A=1., B=1. $END\n$MODEL\n Y = A + B*T"),
        ("xy", " $BARIEAU $END\n $START A=1., B=1. $END\n$MODEL\n Y = A + B*X"),
        ("mafia", example("starters/mafia.deck").split("\n$TABLE").next().unwrap()),
        ("tst", &example("sensor.TST")),
        ("listing", &(listing("tanks.deck") + &listing("drag-job.deck"))),
    ])
}

fn decks(names: &str) -> Vec<Vec<u8>> {
    names.split(' ').map(|name| example(&format!("{name}.deck")).into()).collect()
}

const RUN: &[&str] = &[
    "run input --time-limit 0.3 --html page --tape tape",
    "run input --time-limit 0.3 --method modern",
    "run input --time-limit 0.3 --method published",
    "check input",
];

#[test]
fn cards() {
    fuzz("cards", decks("tanks starters/matexp-cards pipe logistic sensitivity"), RUN);
}

#[test]
fn namelist() {
    fuzz(
        "namelist",
        decks(
            "burn burnett drag starters/barieau starters/chloe starters/exp starters/mafia starters/matexp doses heater subjects",
        ),
        RUN,
    );
}

#[test]
fn format() {
    let formats = [
        "1X,I5,2(F8.2,1PE12.4),G10.3/L2,A4",
        "T5,3HABC,'IT''S',2(I2,3X,2(D9.1,:)),TL3,SP,I4.2",
        "-2PF10.0,BZ,BN,E12.3E3,2/,A",
    ];
    let job = |format: &str| {
        format!("      READ (5,1,ERR=2) I,A,B\n    2 PRINT 1,I,A,B,1.E300,-0.\n    1 FORMAT({format})\n      END\n$DATA\n 12 3.5 1.E+2 T\n\n\n\n").into()
    };
    fuzz("format", formats.map(job).into(), &RUN[..1]);
}

#[test]
fn fortran() {
    let programs = files("tests/fortran", "f").into_iter().map(|path| fs::read(path).unwrap());
    fuzz("fortran", programs.chain(decks("drag-job")).collect(), &RUN[..1]);
}

#[test]
fn dialects() {
    let machines = ["", "--machine ibm360", "--machine cdc", "--machine univac", "--machine dec"];
    let commands = machines.map(|machine| format!("run input --time-limit 0.3 --include . {machine}"));
    fuzz("dialects", case_decks(), &commands.each_ref().map(String::as_str));
}

#[test]
fn models() {
    let models = [
        "INTEGER N\nN = 2\nY = 0\nDO I = 1, N\n Y = Y*X + B(I)\nEND DO\nIF (X > 2) THEN\n Y = Y + G(X)\nELSE IF (X < 1) THEN\n Y = -Y\nEND IF\nFUNCTION G(U)\n G = ABS(U)**B(1)\nEND",
        "DIMENSION W(3), V(3)\nDATA W, V /1,2,3,3*0/\nF(U) = MAX(U, 1)/2\nK = 1\n10 V(K) = F(X*K)*B(2)\nK = K + 1\nIF (K - 3) 10, 10, 20\n20 0 = Y - INTERP(X, W, V) - B(1)",
        "COMPLEX Z\nCOMMON /C/ Q\nCALL S(B, Q)\nZ = CMPLX(Q, X)\nY = CABS(CSQRT(Z)/(1,2)) + &\n GAMMA(X)\nSUBROUTINE S(P, R)\nDIMENSION P(2)\nR = P(1) + P(2)**3\nRETURN\nEND",
    ];
    let deck = |model: &str| {
        format!(" $BARIEAU $END\n $START B=1,2 $END\n$MODEL\n{model}\n$TABLE\nX Y\n.5 1\n1 2\n2 2\n3 5\n")
            .into()
    };
    fuzz("models", models.map(deck).into(), RUN);
}

#[test]
fn tables() {
    let tables = [
        "Run 7\nT;Y (mV);Note\ns;mV;\n0,0;9,1;\"a;b\"\n1,0;5,2;\n2,0;3;\n3,0;NA;\n4,0;1,6;\n5,0;1,3;\n",
        "T,Y\n2020-01-31 23:59:58,9\n2020-01-31 23:59:59.5,5\n2020-02-01T00:00:01Z,3\n2020-02-01 00:00:02,2\n2020-02-01 00:00:09,1\n",
        "# T Y\n0 9.D0\n1\t5\n2 .3+01\n3 2\n4 1.5\n",
        "    1 9.0 0. 0.0\n    2 5.0 0. 1.0\n    3 3.0 0. 2.0\n    4 2.0 0. 3.0\n    5 1.6 0. 4.0\n    6 1.3 0. 5.0\n    7 1.2 0. 6.0\n",
    ];
    fuzz(
        "tables",
        tables.map(Vec::from).into(),
        &[
            "run exp --data input --plot plot",
            "run line --data input",
            "run tst --data input",
            "check exp --data input",
        ],
    );
}

#[test]
fn tapes() {
    let scratch =
        Scratch::with(&[("table", example("starters/mafia.deck").split("$TABLE\n").last().unwrap())]);
    let make = |options: &str| {
        scratch.ok(&format!("tape make table tape {options}"));
        fs::read(scratch.path().join("tape")).unwrap()
    };
    let seeds = [
        "",
        "--container simh --words pdp10",
        "--container simh --words ibm360",
        "--container p7b --words ibm7094",
    ]
    .map(make);
    let runs = [
        "run mafia --data input --time-limit 0.3",
        "run mafia --data input --words ibm7094 --time-limit 0.3",
        "run input",
    ];
    fuzz(
        "tapes",
        seeds.into(),
        &[
            &runs[..],
            &["tape list input", "tape dump input", "tape dump input --words pdp10 --skip-words 1 --json -"],
        ]
        .concat(),
    );
}

/// The files of the cases, which are in every container and hold every kind of line.
#[test]
fn instruments() {
    let workbooks = ["xlsx", "xls", "ods"].iter().flat_map(|kind| files("tests/tables", kind));
    let mut seeds: Vec<_> = workbooks.map(|path| fs::read(path).unwrap()).collect();
    seeds.extend(["tables", "clocks"].into_iter().flat_map(case_data));
    fuzz("instruments", seeds, &["run xy --data input", "run exp --data input", "check xy --data input"]);
}

#[test]
fn reels() {
    let commands = [
        "tape list input",
        "tape dump input",
        "tape dump input --words cdc --skip-words 1",
        "tape dump input --words vaxd --record-bytes 8",
        "run exp --data input",
        "run exp --data input --words ibm360",
        "run exp --data input --words ibm7094 --tape-file 2",
    ];
    fuzz("reels", case_data("tapes"), &commands);
}

#[test]
fn scans() {
    let listing = fixtures().read("listing");
    let squeezed: String = listing
        .lines()
        .map(|line| {
            line.split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .replace("E+", "£ ")
                .replace("0.000£ 00", "0.")
                + "\n"
        })
        .collect();
    fuzz(
        "scans",
        vec![listing.into(), squeezed.into()],
        &["diff listing input --html page", "diff input listing --json - --rtol 0.1"],
    );
}

/// Small pictures with no type on them, so that Tesseract is not needed.
#[test]
fn pictures() {
    let picture = |header: &str, bytes: usize| [header.as_bytes(), &vec![200; bytes]].concat();
    fuzz(
        "pictures",
        vec![picture("P5\n12 9\n255\n", 108), picture("P4\n16 5\n", 10), picture("P6\n1 1\n255\n", 3)],
        &["diff listing input --html page"],
    );
}

#[test]
#[cfg_attr(debug_assertions, ignore = "slow unless optimised")]
fn inputs_that_once_failed() {
    let scratch = fixtures();
    for path in fs::read_dir(project("tests/fuzzed")).unwrap().map(|entry| entry.unwrap().path()) {
        for arguments in RUN.iter().chain(&[
            "run exp --data input",
            "run line --data input",
            "tape dump input",
            "diff listing input --html page",
            "diff input listing --json -",
        ]) {
            assert_eq!(fault(&scratch, arguments, &fs::read(&path).unwrap()), None, "{path:?}");
        }
    }
}

/// Every FORTRAN deck, as a seed for the mutator.
fn case_decks() -> Vec<Vec<u8>> {
    let all = files("tests/cases", "txt").into_iter().flat_map(|path| sections(&path));
    let is_job = |section: &Section| section.body.contains("END") && !section.body.contains("$END");
    all.filter(|section| section.keyword == "file" && is_job(section)).map(|file| file.body.into()).collect()
}

/// The files of one case that are not decks, as seeds too.
fn case_data(case: &str) -> Vec<Vec<u8>> {
    let contents = |section: Section| match section.keyword.as_str() {
        "hex" => Some(bytes(&section.body)),
        "file" if !section.argument.ends_with(".deck") => Some(section.body.into()),
        _ => None,
    };
    sections(&project(&format!("tests/cases/{case}.txt"))).into_iter().filter_map(contents).collect()
}
