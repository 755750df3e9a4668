//! Values in the forms that C can hold on to.

use libc::c_char;
use std::ffi::CString;
use std::ptr;

/// Up to three values, then zeros.
pub(super) fn padded<T: Copy + Default>(values: &[T]) -> [T; 3] {
    std::array::from_fn(|axis| values.get(axis).copied().unwrap_or_default())
}

pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

/// Owns the strings and lists that a struct lent to C points to. They stay where they are when this moves.
#[derive(Default)]
pub(super) struct Strings {
    texts: Vec<CString>,
    lists: Vec<Vec<*const c_char>>,
    numbers: Vec<Vec<usize>>,
}

impl Strings {
    pub fn text(&mut self, text: &str) -> *const c_char {
        self.texts.push(c_string(text));
        self.texts[self.texts.len() - 1].as_ptr()
    }

    /// A list of numbers, and its length.
    pub fn numbers(&mut self, numbers: Vec<usize>) -> (*const usize, usize) {
        let lent = (numbers.as_ptr(), numbers.len());
        self.numbers.push(numbers);
        lent
    }

    /// A list that ends in NULL.
    pub fn list(&mut self, texts: impl IntoIterator<Item = impl AsRef<str>>) -> *const *const c_char {
        let list = texts.into_iter().map(|text| self.text(text.as_ref())).chain([ptr::null()]).collect();
        self.lists.push(list);
        self.lists[self.lists.len() - 1].as_ptr()
    }
}
