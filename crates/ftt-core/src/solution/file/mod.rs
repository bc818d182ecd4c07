//! Model files. `docs/models.md` describes the layout, which later releases must keep reading.

mod charts;
mod container;
mod header;
mod read;
mod write;
