//! The values that one NAMELIST group has been given, case after case, and typed access to them.

use crate::card::namelist::{Constant, Entry, Group, Item, Subscript};
use crate::diagnostic::{Diagnostic, Log, Place, Result, suggestion};
use std::ops::RangeInclusive;

const MOST_ELEMENTS: usize = 100_000;
/// The room for each column of `$MATEXP`'s matrices, whose elements keep their places when NE changes.
pub const COLUMN: usize = 100;

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub place: Place,
    pub elements: Vec<Option<Item>>,
    pub subscripted: bool,
}

impl Variable {
    pub fn is_array(&self) -> bool {
        self.subscripted || self.elements.len() > 1
    }

    /// The elements that have a value, each with its index from 0.
    pub fn given(&self) -> impl Iterator<Item = (usize, &Item)> {
        self.elements.iter().enumerate().filter_map(|(index, item)| Some((index, item.as_ref()?)))
    }

    /// Every element, none of which may be left out.
    pub fn items(&self) -> Result<Vec<&Item>> {
        let gap = |i: usize| {
            self.place
                .error(format!("{}({}) has no value", self.name, i + 1), "give every element up to the last")
        };
        self.elements.iter().enumerate().map(|(i, item)| item.as_ref().ok_or_else(|| gap(i))).collect()
    }

    pub fn real(&self, item: &Item) -> Result<f64> {
        item.constant.real().ok_or_else(|| self.mistyped(item, "a number, such as 1.5"))
    }

    pub fn reals(&self) -> Result<Vec<f64>> {
        self.items()?.into_iter().map(|item| self.real(item)).collect()
    }

    pub fn text(&self, item: &Item) -> Result<String> {
        match &item.constant {
            Constant::Text(text) => Ok(text.trim().into()),
            _ => Err(self.mistyped(item, "text in quotes")),
        }
    }

    fn mistyped(&self, item: &Item, wanted: &str) -> Diagnostic {
        item.place.error(format!("{} cannot take this value", self.name), format!("give it {wanted}"))
    }

    pub fn single(&self) -> Result<&Item> {
        match self.given().last() {
            Some((0, item)) => Ok(item),
            last => Err(last.map_or(&self.place, |(_, item)| &item.place).error(
                format!("{} takes one value", self.name),
                "write a decimal point, not a comma, and NAME= before each further value",
            )),
        }
    }
}

/// An entry's values, each with its offset. Where a group `takes_nulls`, `A=,` is one null and `A=3*` three.
fn values(entry: &Entry, takes_nulls: bool) -> Result<Vec<(usize, Item)>> {
    let given: Vec<(usize, Item)> =
        entry.values().take(MOST_ELEMENTS + 1).map(|(offset, item)| (offset, item.clone())).collect();
    if !given.is_empty() {
        return Ok(given);
    }
    if !takes_nulls {
        return Err(entry
            .place
            .error(format!("{} is given no value", entry.name), "give it one, or leave it out"));
    }
    let count = entry.items.first().map_or(1, |item| item.repeat).min(MOST_ELEMENTS + 1);
    let null = Item { repeat: count, constant: Constant::Null, place: entry.place.clone() };
    Ok(std::iter::repeat_n(null, count).enumerate().collect())
}

/// Turns the values' offsets into their places. A list runs down the columns of a matrix of this `order`.
fn place(entry: &Entry, mut values: Vec<(usize, Item)>, order: Option<usize>) -> Result<Vec<(usize, Item)>> {
    let name = &entry.name;
    let first = match (&entry.subscripts[..], order) {
        ([], _) => 0,
        (&[Subscript::At(index)], None) if index > 0 => index as usize - 1,
        (&[Subscript::At(row), Subscript::At(column)], Some(order))
            if [row, column].iter().all(|at| (1..=order as i64).contains(at)) =>
        {
            (column as usize - 1) * order + row as usize - 1
        }
        (_, Some(order)) => {
            let cause = format!("{name} has two subscripts, each from 1 to NE = {order}");
            return Err(entry.place.error(cause, format!("write {name}(1,2)=..., or raise NE")));
        }
        (_, None) => {
            let cause = format!("{name} has one subscript, which counts from 1");
            return Err(entry.place.error(cause, format!("write {name}(1)=...")));
        }
    };
    for (offset, _) in &mut values {
        let index = first + *offset;
        *offset = order.map_or(index, |order| index / order * COLUMN + index % order);
    }
    Ok(values)
}

#[derive(Clone, Debug, Default)]
pub struct Values {
    /// Where the group last opened.
    pub place: Option<Place>,
    pub variables: Vec<Variable>,
}

impl Values {
    /// Takes in a group. With `overlay`, a short list changes only the elements that it reaches, as in
    /// FORTRAN; without, a list that has no subscript replaces the old one.
    pub fn absorb(&mut self, group: &Group, overlay: bool, log: &mut Log) {
        let takes_nulls = group.name == "START";
        self.place = Some(group.place.clone());
        let own_order =
            group.entries.iter().rfind(|entry| entry.name == "NE").and_then(|entry| entry.items.first());
        let order = own_order.or(self.get("NE").and_then(|order| order.single().ok()));
        let order = order
            .and_then(|item| item.constant.integer())
            .map_or(COLUMN, |n| n.clamp(1, COLUMN as i64) as usize);
        for (index, entry) in group.entries.iter().enumerate() {
            if group.entries[..index].iter().any(|e| e.name == entry.name && e.subscripts == entry.subscripts)
            {
                log.push(
                    entry.place.warning(
                        format!("{} is given twice, and this value stands", entry.name),
                        "remove one",
                    ),
                );
            }
            let is_matrix = group.name == "MATEXP" && ["A", "AI"].contains(&entry.name.as_str());
            let placed = values(entry, takes_nulls)
                .and_then(|values| place(entry, values, is_matrix.then_some(order)));
            let stored = placed.and_then(|values| self.store(entry, &values, overlay, is_matrix, log));
            log.keep(stored);
        }
    }

    fn store(
        &mut self,
        entry: &Entry,
        values: &[(usize, Item)],
        overlay: bool,
        is_matrix: bool,
        log: &mut Log,
    ) -> Result<()> {
        let name = &entry.name;
        let index = self.variables.iter().position(|v| v.name == *name).unwrap_or(self.variables.len());
        if index == self.variables.len() {
            self.variables.push(Variable {
                name: name.clone(),
                place: entry.place.clone(),
                elements: vec![],
                subscripted: false,
            });
        }
        let variable = &mut self.variables[index];
        variable.place = entry.place.clone();
        variable.subscripted |= !entry.subscripts.is_empty();
        if entry.subscripts.is_empty() && !overlay {
            variable.elements.clear();
        }
        for &(element, ref item) in values {
            if element >= MOST_ELEMENTS {
                return Err(item.place.error(
                    format!("{name} passes the limit of {MOST_ELEMENTS} elements"),
                    "check the subscript and the repeat count",
                ));
            }
            variable.elements.resize(variable.elements.len().max(element + 1), None);
            variable.elements[element] = Some(item.clone());
            log.read_as(|| {
                let plain = entry.items.len() == 1 && item.repeat == 1 && entry.subscripts.is_empty();
                let subscript = match (is_matrix, plain) {
                    (true, _) => format!("({},{})", element % COLUMN + 1, element / COLUMN + 1),
                    (false, true) => String::new(),
                    (false, false) => format!("({})", element + 1),
                };
                (item.place.clone(), format!("{name}{subscript} = {}", item.constant))
            });
        }
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }

    /// Notes an error for each name that is in none of the `known` lists.
    pub fn check_names(&self, group: &str, known: &[&[&str]], log: &mut Log) {
        let known = known.concat();
        for variable in self.variables.iter().filter(|v| !known.contains(&v.name.as_str())) {
            let remedy = suggestion(&variable.name, known.iter().copied())
                .unwrap_or(format!("it takes {}", known.join(", ")));
            log.push(variable.place.error(format!("${group} has no variable {}", variable.name), remedy));
        }
    }

    /// An error at a variable, or at the group if the variable is not given.
    pub fn error(&self, name: &str, cause: impl Into<String>, remedy: impl Into<String>) -> Diagnostic {
        let place = self.get(name).map(|variable| &variable.place).or(self.place.as_ref());
        Diagnostic { place: place.cloned().map(Box::new), ..Diagnostic::error(cause, remedy) }
    }

    fn scalar<T>(
        &self,
        name: &str,
        wanted: &str,
        read: impl Fn(&Constant) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(variable) = self.get(name) else { return Ok(None) };
        let item = variable.single()?;
        read(&item.constant).map(Some).ok_or_else(|| variable.mistyped(item, wanted))
    }

    pub fn real(&self, name: &str) -> Result<Option<f64>> {
        self.scalar(name, "a number, such as 1.5", Constant::real)
    }

    pub fn positive(&self, name: &str) -> Result<Option<f64>> {
        self.scalar(name, "a number above zero", |constant| constant.real().filter(|&x| x > 0.0))
    }

    pub fn count(&self, name: &str, range: RangeInclusive<usize>) -> Result<Option<usize>> {
        let wanted = format!("a whole number from {} to {}", range.start(), range.end());
        self.scalar(name, &wanted, |c| usize::try_from(c.integer()?).ok().filter(|n| range.contains(n)))
    }

    pub fn logical(&self, name: &str) -> Result<Option<bool>> {
        self.scalar(name, ".TRUE. or .FALSE.", |c| {
            if let Constant::Logical(truth) = c { Some(*truth) } else { None }
        })
    }

    pub fn text(&self, name: &str) -> Result<Option<String>> {
        self.get(name).map(|variable| variable.text(variable.single()?)).transpose()
    }

    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        self.get(name).map_or(Ok(Vec::new()), |variable| {
            variable.items()?.into_iter().map(|item| variable.text(item)).collect()
        })
    }

    /// The meaning of a quoted word that must be one of `choices`.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        if self.get(name).is_none() {
            return Ok(None);
        }
        let words: Vec<String> = choices.iter().map(|(word, _)| format!("'{word}'")).collect();
        self.scalar(name, &words.join(" or "), |constant| match constant {
            Constant::Text(text) => {
                choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text.trim())).map(|c| c.1)
            }
            _ => None,
        })
    }
}
