//! The axes of the engine's tensors. Each holds its size.

use dfdx::shapes::Dim;

macro_rules! axis {
    ($(#[$doc:meta])* $name:ident $(<$index:ident>)?) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name$(<const $index: usize>)?(pub usize);

        impl$(<const $index: usize>)? Dim for $name$(<$index>)? {
            fn size(&self) -> usize {
                self.0
            }

            fn from_size(size: usize) -> Option<Self> {
                Some(Self(size))
            }
        }
    };
}

axis! {
    /// The points of a batch.
    Points
}
axis! {
    /// The coordinates of a point.
    Inputs
}
axis! {
    /// The units of sine layer 1 or 2. They are as many, so only the types tell their weights from the transpose.
    Width<LAYER>
}
axis! {
    /// The units of the last layer: the entries of a core, row by row.
    Outputs
}
axis! {
    /// The rows of a core.
    LeftRank
}
axis! {
    /// The columns of a core.
    RightRank
}
