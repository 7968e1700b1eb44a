//! The controls of OPEN, CLOSE and INQUIRE.

use crate::diagnostic::{Result, suggestion};
use crate::fortran::ir::program::Specifier;
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::value::Use;
use crate::fortran::syntax::{InputOutput, Name, Verb};

/// What OPEN and CLOSE act on, and what INQUIRE answers.
const GIVEN: &str = "FILE STATUS ACCESS FORM RECL BLANK POSITION MAXREC ASSOCIATEVARIABLE";
const ANSWERED: &str = "FILE EXIST OPENED NUMBER NAMED NAME ACCESS SEQUENTIAL DIRECT FORM FORMATTED UNFORMATTED RECL \
                        NEXTREC BLANK CARRIAGECONTROL ORGANIZATION RECORDTYPE KEYED";
/// These arrange a real disk, or guard it.
const WITHOUT_EFFECT: &str = "ACTION BLOCKSIZE BUFFERCOUNT BUFL CARRIAGECONTROL DEFAULTFILE DEVICE EXTENDSIZE INITIALSIZE MODE \
                              NOSPANBLOCKS ORGANIZATION READONLY RECORDTYPE SHARE SHARED";
/// DEC's words, with the standard's.
const SYNONYMS: [(&str, &str); 5] = [
    ("NAME", "FILE"),
    ("TYPE", "STATUS"),
    ("RECORDSIZE", "RECL"),
    ("DISPOSE", "DISPOSE"),
    ("DISP", "DISPOSE"),
];

impl Compiler<'_> {
    /// The control's standard name. Nothing if it has no effect.
    fn keyword(&self, key: &Name, verb: Verb) -> Result<Option<&'static str>> {
        let known = if verb == Verb::Inquire { ANSWERED } else { GIVEN };
        let synonym = SYNONYMS.iter().find(|pair| pair.0 == key.text).map(|pair| pair.1);
        match known.split(' ').find(|word| *word == key.text).or(synonym) {
            None if verb == Verb::Inquire || WITHOUT_EFFECT.split(' ').all(|word| word != key.text) => {
                let remedy = suggestion(&key.text, known.split(' ')).unwrap_or("remove it".into());
                self.error(key.span, format!("the control {} is not supported", key.text), remedy)
            }
            found => Ok(found),
        }
    }

    pub fn specifiers(&mut self, io: &InputOutput) -> Result<Vec<Specifier>> {
        let mut specifiers = Vec::new();
        for (key, value) in &io.specifiers {
            let Some(keyword) = self.keyword(key, io.verb)? else { continue };
            let Some(value) = value else {
                return self.error(key.span, format!("{keyword} needs a value"), "add = and the value");
            };
            let is_set = keyword == "ASSOCIATEVARIABLE" || (io.verb == Verb::Inquire && keyword != "FILE");
            specifiers.push((
                keyword,
                if is_set { self.whole_argument(value, Use::Pass)? } else { self.text_run(value)? },
            ));
        }
        Ok(specifiers)
    }
}
