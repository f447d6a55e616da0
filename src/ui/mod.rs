pub fn run(_a: Option<std::path::PathBuf>, _d: bool) -> crate::error::Result<()> {
    Ok(())
}
