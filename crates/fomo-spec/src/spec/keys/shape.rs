//! How a key is described.

pub type Keys = [SpecKey];

#[derive(Clone, Copy)]
pub struct SpecKey {
    pub name: &'static str,
    pub shape: ValueShape,
    pub example: &'static str,
    pub about: &'static str,
    pub required: bool,
}

#[derive(Clone, Copy)]
pub enum ValueShape {
    Number,
    Text,
    Flag,
    Word(&'static [&'static str]),
    Table(&'static Keys),
    /// A table whose keys the user chooses.
    Named(&'static ValueShape),
    List(&'static ValueShape),
    AnyOf(&'static [ValueShape]),
}

pub const NUMBER_OR_TEXT: ValueShape = ValueShape::AnyOf(&[ValueShape::Number, ValueShape::Text]);

pub const fn key(
    name: &'static str,
    shape: ValueShape,
    example: &'static str,
    about: &'static str,
) -> SpecKey {
    SpecKey { name, shape, example, about, required: false }
}

pub const fn required(
    name: &'static str,
    shape: ValueShape,
    example: &'static str,
    about: &'static str,
) -> SpecKey {
    SpecKey { name, shape, example, about, required: true }
}

/// Stands for each key of the noise but `hurst`. The noises list those themselves.
pub const fn other_noise_keys(shape: ValueShape) -> SpecKey {
    key("", shape, "", "")
}
