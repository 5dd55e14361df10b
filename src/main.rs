#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod heap;

fn main() -> std::process::ExitCode {
    ccbtd::cli::main(|_threads| {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        heap::prepare(_threads);
    })
}
