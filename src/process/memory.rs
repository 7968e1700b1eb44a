//! Asks for memory before it is needed, since an allocation that fails would abort the process.

/// Whether so many more bytes could be had now.
pub fn has_room(bytes: usize) -> bool {
    std::hint::black_box(Vec::<u8>::new().try_reserve_exact(bytes)).is_ok()
}
