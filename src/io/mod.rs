//! Image files, problem folders, tables, reports and previews.
