//! Rows of several names and lists of keys, numbered as one sequence.

use nfer_base::interval::Symbol;

use crate::forward::rows::Rows;

/// Rows that share a name and keys.
#[derive(Debug)]
pub struct NamedRows {
    pub name: Symbol,
    pub rows: Rows,
}

/// Tables in order of name. A row's *place* counts through them all.
#[derive(Debug)]
pub struct Tables {
    tables: Vec<NamedRows>,
    /// The place after each table's last row.
    ends: Vec<usize>,
}

impl Tables {
    pub fn new(mut tables: Vec<NamedRows>) -> Tables {
        tables.retain(|table| !table.rows.words.is_empty());
        tables.sort_by(|a, b| a.name.cmp(&b.name));
        let mut total = 0;
        let ends = tables.iter().map(|table| {
            total += table.rows.len() as usize;
            total
        });
        Tables { ends: ends.collect(), tables }
    }

    pub fn iter(&self) -> std::slice::Iter<'_, NamedRows> {
        self.tables.iter()
    }

    /// The tables of each name in turn.
    pub fn by_name(&self) -> impl Iterator<Item = &[NamedRows]> {
        self.tables.chunk_by(|a, b| a.name == b.name)
    }

    pub fn row_count(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    /// The number of the table that holds a place, and of the row within it.
    #[inline]
    pub fn locate(&self, place: u32) -> (usize, u32) {
        let table = self.ends.partition_point(|&end| end <= place as usize);
        (table, place - table.checked_sub(1).map_or(0, |before| self.ends[before] as u32))
    }

    #[inline]
    pub fn table(&self, number: usize) -> &NamedRows {
        &self.tables[number]
    }

    #[inline]
    pub fn get(&self, place: u32) -> (&NamedRows, &[u64]) {
        let (table, row) = self.locate(place);
        (&self.tables[table], self.tables[table].rows.get(row))
    }
}
