//! Array shapes, and the addresses that COMMON and EQUIVALENCE imply.

use crate::diagnostic::{Diagnostic, Result};
use crate::fortran::Language;
use crate::fortran::ir::{Op, Operand, Slot, integer};
use crate::fortran::lower::Compiler;
use crate::fortran::lower::expr::value::{Address, Base};
use crate::fortran::lower::scope::{Area, Dimension, Scope, SymbolKind};
use crate::fortran::pointer::PER_WORD;
use crate::fortran::syntax::{Expr, Form, Level, Type};
use crate::process::memory;
use std::collections::BTreeMap;

const MOST_WORDS: usize = 30_000_000;
const MOST_MODEL_WORDS: usize = 200_000;
/// Spare words on both sides of an array, so that running just past it spoils nothing.
const MARGIN: usize = 4;
/// What a word costs while the job runs: its initial value, its present one, and the tables about it.
const RUNNING_BYTES: usize = 24;
/// Memory is asked for each time that the storage has grown by so much.
const PROBED_WORDS: usize = 1 << 18;

impl Compiler<'_> {
    pub fn allocate(&mut self, length: usize) -> Result<Slot> {
        let most = if self.language == Language::Job { MOST_WORDS } else { MOST_MODEL_WORDS };
        if length > 2 && self.code().words.len().saturating_add(length) > most {
            return Err(Diagnostic::error(
                format!("the arrays pass the storage limit of {most} words"),
                "make them smaller",
            ));
        }
        let before = self.code().words.len();
        if (before + length) / PROBED_WORDS > before / PROBED_WORDS
            && !memory::has_room((before + length) * RUNNING_BYTES)
        {
            let cause = format!("there is not memory enough for {} words of storage", before + length);
            return Err(Diagnostic::error(cause, "make the arrays smaller, or give the job more memory"));
        }
        let margin = if length > 2 && self.language == Language::Job { MARGIN } else { 0 };
        Ok([margin, length, margin].map(|length| if length > 0 { self.code().storage(length) } else { 0 })[1])
    }

    /// Evaluates an array's bounds: now if they are constants, or else by instructions.
    pub fn evaluate_shape(&mut self, name: &str) -> Result<Vec<Dimension>> {
        let symbol = self.scope.symbol(name).clone();
        let Some(site) = symbol.declared_at else { return Ok(symbol.shape) };
        let statement = std::mem::replace(&mut self.text, site.text);
        let shape = symbol.bounds.iter().map(|(lower, upper)| {
            let lower = lower.as_ref().map_or(Ok(Operand::whole(1)), |lower| self.subscript(lower))?;
            let last = if matches!(upper.form, Form::Star) && symbol.is_dummy {
                lower
            } else {
                self.subscript(upper)?
            };
            let before = self.code().binary(Op::ISubtract, lower, Operand::whole(1));
            let extent = self.code().binary(Op::ISubtract, last, before);
            match extent.constant().map(integer) {
                None if !symbol.is_dummy => self.error(
                    upper.span,
                    format!("{name} is not an argument, so its size must be a constant"),
                    "give it a fixed size",
                ),
                Some(..=0) => {
                    self.error(upper.span, format!("{name} has no elements"), "raise its upper bound")
                }
                _ => Ok(Dimension { lower, extent }),
            }
        });
        let shape = shape.collect();
        self.text = statement;
        shape
    }

    /// Storage for text, with room for a margin however short the text is.
    pub fn allocate_bytes(&mut self, bytes: usize) -> Result<Slot> {
        self.allocate(bytes.div_ceil(PER_WORD).max(3))
    }

    /// The words that a variable of fixed size takes.
    pub fn size(&mut self, name: &str) -> usize {
        self.bytes(name).div_ceil(PER_WORD)
    }

    pub fn bytes(&mut self, name: &str) -> usize {
        let each = self.scope.data_type(name).map_or(PER_WORD, Type::bytes);
        let extents = self
            .scope
            .symbol(name)
            .shape
            .iter()
            .map(|dimension| dimension.extent.constant().map_or(1, integer) as usize);
        extents.fold(each, usize::saturating_mul).min(1 << 40)
    }

    /// Fixes the unit's shapes, and each variable's offset in its area.
    pub fn lay_out(&mut self) {
        let arrays: Vec<String> = self
            .scope
            .symbols
            .iter()
            .filter(|(_, s)| s.is_array() && !s.is_dummy)
            .map(|(name, _)| name.clone())
            .collect();
        for name in arrays {
            let shape = self.evaluate_shape(&name);
            let one = Dimension { lower: Operand::whole(1), extent: Operand::whole(1) };
            let rank = self.scope.symbol(&name).bounds.len();
            self.scope.symbol(&name).shape = self.log.keep(shape).unwrap_or(vec![one; rank]);
        }
        for (block, members) in std::mem::take(&mut self.scope.commons) {
            let areas = &mut self.scope.areas;
            let area =
                areas.iter().position(|area| area.common.as_ref() == Some(&block)).unwrap_or(areas.len());
            areas.resize_with(areas.len().max(area + 1), || Area {
                common: Some(block.clone()),
                ..Area::default()
            });
            for (name, site) in members {
                let end = self.scope.areas[area].length;
                let offset = if self.is_in_bytes(&name.text) { end } else { end.next_multiple_of(PER_WORD) };
                if !self.put_in_area(&name.text, area, offset) {
                    self.log.push(site.place().error(
                        format!("{} is an argument or is in COMMON already", name.text),
                        "take it out of this list",
                    ));
                }
            }
        }
        for (text, group) in std::mem::take(&mut self.scope.equivalences) {
            self.text = text;
            let joined = group.iter().skip(1).try_for_each(|other| self.equate(&group[0], other));
            self.log.keep(joined);
        }
    }

    fn is_in_bytes(&self, name: &str) -> bool {
        self.scope.data_type(name).is_some_and(Type::is_in_bytes)
    }

    fn put_in_area(&mut self, name: &str, area: usize, offset: usize) -> bool {
        let size = self.bytes(name);
        let site = self.site(self.text.whole());
        let symbol = self.scope.symbol(name);
        if symbol.is_dummy || !matches!(symbol.role, SymbolKind::Unplaced) {
            return false;
        }
        symbol.role = SymbolKind::InArea(area, offset);
        symbol.set_at = Some(site);
        self.scope.areas[area].length = self.scope.areas[area].length.max(offset + size);
        if !self.is_in_bytes(name) {
            self.scope.areas[area].anchor.get_or_insert(offset);
        }
        true
    }

    /// The area of an EQUIVALENCE item, and its offset there. One subscript may stand for several.
    fn locate(&mut self, item: &Expr) -> Result<(usize, i64)> {
        let (name, subscripts) = match &item.form {
            Form::Substring(whole, ends) => {
                let first = ends[0].as_ref().map_or(Ok(1), |first| self.whole_constant(first))?;
                return self.locate(whole).map(|(area, offset)| (area, offset + first.clamp(1, 1 << 40) - 1));
            }
            Form::Name(name) => (name, &[][..]),
            Form::Apply(name, subscripts) => (name, &subscripts[..]),
            _ => return self.error(item.span, "EQUIVALENCE joins variables and array elements", "name one"),
        };
        self.scope.areas.push(Area::default());
        self.put_in_area(&name.text, self.scope.areas.len() - 1, 0);
        let index = if subscripts.is_empty() { Operand::ZERO } else { self.element_index(name, subscripts)? };
        match (&self.scope.symbol(&name.text).role, index.constant().map(integer)) {
            (&SymbolKind::InArea(area, offset), Some(index)) if index.unsigned_abs() < 1 << 40 => {
                let unit = if self.is_in_bytes(&name.text) { 1 } else { PER_WORD as i64 };
                Ok((area, offset as i64 + index * unit))
            }
            _ => self.error(
                item.span,
                "this cannot be in an EQUIVALENCE",
                "name no argument, and use constant subscripts",
            ),
        }
    }

    fn equate(&mut self, first: &Expr, second: &Expr) -> Result<()> {
        let mut kept = self.locate(first)?;
        let mut moved = self.locate(second)?;
        let is_common = |(area, _): (usize, i64)| self.scope.areas[area].common.is_some();
        if is_common(moved) || (!is_common(kept) && moved.1 > kept.1) {
            std::mem::swap(&mut kept, &mut moved);
        }
        if kept == moved {
            return Ok(());
        }
        let Some(shift) =
            usize::try_from(kept.1 - moved.1).ok().filter(|_| kept.0 != moved.0 && !is_common(moved))
        else {
            let cause = "this EQUIVALENCE contradicts the storage laid out so far, or reaches before the start of a COMMON block";
            return self.error(second.span, cause, "check its subscripts and the COMMON lists");
        };
        for symbol in self.scope.symbols.values_mut() {
            if let SymbolKind::InArea(area, offset) = symbol.role
                && area == moved.0
            {
                symbol.role = SymbolKind::InArea(kept.0, offset + shift);
            }
        }
        let moved = std::mem::take(&mut self.scope.areas[moved.0]);
        let kept = &mut self.scope.areas[kept.0];
        kept.length = kept.length.max(moved.length + shift);
        kept.anchor = kept.anchor.or(moved.anchor.map(|anchor| anchor + shift));
        Ok(())
    }

    /// Allocates each COMMON block at the greatest length that any unit gives it. A block belongs to the
    /// overlay nearest the root that names it.
    pub fn place_commons(&mut self, scopes: &[Scope], blank_words: usize) -> Result<()> {
        let blank = (String::new(), Level::default());
        let mut lengths = BTreeMap::from([(blank.clone(), blank_words.max(1))]);
        let mut scopes: Vec<&Scope> = scopes.iter().collect();
        scopes.sort_by_key(|scope| scope.overlay);
        for scope in scopes {
            for area in &scope.areas {
                let Some(name) = &area.common else { continue };
                let key = holder(name, scope.overlay, |key| lengths.contains_key(key));
                let length = lengths.entry(key).or_insert(1);
                *length = area.length.div_ceil(PER_WORD).max(*length);
            }
        }
        for (key, length) in lengths {
            let first_word = self.code().words.len();
            let start = self.allocate(length)?;
            self.add_to_overlay(key.1, first_word);
            self.commons.insert(key, start);
        }
        self.program.blank_common = self.commons[&blank] as usize;
        Ok(())
    }

    /// The address of an area's first byte.
    fn place_area(&mut self, area: Area) -> Result<usize> {
        if let Some(name) = area.common {
            let key = holder(&name, self.scope.overlay, |key| self.commons.contains_key(key));
            return Ok(self.commons[&key] as usize * PER_WORD);
        }
        let padding = area.anchor.map_or(0, |anchor| anchor.next_multiple_of(PER_WORD) - anchor);
        Ok(self.allocate((padding + area.length).div_ceil(PER_WORD))? as usize * PER_WORD + padding)
    }

    pub fn place_areas(&mut self) {
        let mut starts = Vec::new();
        for area in std::mem::take(&mut self.scope.areas) {
            let start = self.place_area(area);
            starts.push(self.log.keep(start));
        }
        for symbol in self.scope.symbols.values_mut() {
            if let SymbolKind::InArea(area, offset) = symbol.role {
                let address = starts[area].map(|start| Address::new(Base::at_byte(start + offset)));
                symbol.role = address.map_or(SymbolKind::Unplaced, SymbolKind::At);
            }
        }
    }
}

/// A COMMON block's name, with the overlay that holds it for a unit at this level.
fn holder(name: &str, level: Level, exists: impl Fn(&(String, Level)) -> bool) -> (String, Level) {
    level
        .path()
        .into_iter()
        .map(|level| (name.to_string(), level))
        .find(exists)
        .unwrap_or((name.into(), level))
}
