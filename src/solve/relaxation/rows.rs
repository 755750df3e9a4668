//! Sparse inequalities `sum(weight * column) >= lower`, each with its multiplier.

/// One column of a row, with its coefficient.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub column: u32,
    pub weight: f32,
}

/// One inequality, whose terms are `start..end` of [`Rows::terms`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Row {
    pub start: u32,
    pub end: u32,
    /// The right-hand side.
    pub lower: f32,
    /// The rounds since the multiplier was last above zero.
    pub idle: u32,
    /// The row's Lagrange multiplier, times the step of the first-order method.
    pub multiplier: f64,
    /// The mean of the multiplier over the sweeps of a round.
    pub mean: f64,
}

/// A list of inequalities. A new one is built by adding terms to the *open row*, and then closing that with
/// [`Self::at_least`].
#[derive(Clone, Default)]
pub(crate) struct Rows {
    pub rows: Vec<Row>,
    pub terms: Vec<Term>,
    /// The constant on the left side of the open row.
    constant: f32,
}

impl Rows {
    pub fn with_capacity(rows: usize, terms: usize) -> Self {
        Self { rows: Vec::with_capacity(rows), terms: Vec::with_capacity(terms), constant: 0.0 }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The terms of one of these rows.
    pub fn of(&self, row: &Row) -> &[Term] {
        &self.terms[row.start as usize..row.end as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Row, &[Term])> {
        self.rows.iter().map(|row| (row, self.of(row)))
    }

    /// Adds a term to the open row.
    pub fn add(&mut self, column: usize, weight: f32) {
        self.terms.push(Term { column: column as u32, weight });
    }

    /// Adds a constant to the left side of the open row.
    pub fn add_constant(&mut self, constant: f32) {
        self.constant += constant;
    }

    /// Closes the open row, as the inequality that its sum is at least `lower`.
    pub fn at_least(&mut self, lower: f32) {
        let lower = lower - std::mem::take(&mut self.constant);
        self.push(&Row { lower, ..Row::default() }, &[]);
    }

    /// Adds `terms` to the open row, and closes it with the right-hand side and multipliers of `row`.
    pub fn push(&mut self, row: &Row, terms: &[Term]) {
        let start = self.rows.last().map_or(0, |last| last.end);
        self.terms.extend_from_slice(terms);
        self.rows.push(Row { start, end: self.terms.len() as u32, ..*row });
    }

    /// Removes the last row.
    pub fn pop(&mut self) {
        if let Some(row) = self.rows.pop() {
            self.terms.truncate(row.start as usize);
        }
    }
}
