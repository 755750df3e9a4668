//! The `convexcut` command.

fn main() {}
